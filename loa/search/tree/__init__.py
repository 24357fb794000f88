"""Spatial branch and bound, and the work at its root, with which every search starts."""
