"""Univariate operators. Each has a C file for its numbers, and a class for its symbolic forms."""
