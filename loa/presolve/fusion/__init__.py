"""Replaces the terms of an expression in one variable by one composite term."""
