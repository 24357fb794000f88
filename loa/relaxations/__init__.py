"""Linear and piecewise linear relaxations."""
