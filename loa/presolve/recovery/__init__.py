"""Recovers the logic and the structure that flattening a model has hidden."""
