"""Checks that several tests share."""
