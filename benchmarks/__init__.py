"""Timed comparisons. Run them from the top of the repository, on an idle machine."""
