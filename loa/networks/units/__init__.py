"""The units that a network's tables may use: their closed list, and how they are written."""
