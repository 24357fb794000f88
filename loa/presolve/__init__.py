"""Chains of reductions, which shrink a problem and keep its best points."""
