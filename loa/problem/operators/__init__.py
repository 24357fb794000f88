"""Univariate operators. One class holds the value, domain, range and estimators of each."""
