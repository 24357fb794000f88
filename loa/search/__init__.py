"""The search. `scheduler.py` is its loop, and the folders below hold the tasks that it runs."""
