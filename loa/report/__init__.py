"""Logs, tables and plots."""
