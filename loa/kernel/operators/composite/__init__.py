"""A whole expression in one variable as one operator, with its own range and envelope."""
