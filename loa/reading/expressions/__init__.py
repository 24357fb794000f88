"""Pyomo's algebra and logic as linear rows over lifted columns."""
