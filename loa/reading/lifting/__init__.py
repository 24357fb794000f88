"""Gives each nonlinear step of an expression a column and a term."""
