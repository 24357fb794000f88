"""Everything that only proposes points: one file for each heuristic, and `table.py`."""
