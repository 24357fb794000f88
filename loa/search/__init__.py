"""The loops that close the gap."""
