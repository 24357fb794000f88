"""Pooling and fuel-gas networks, each with its tables and its builder."""
