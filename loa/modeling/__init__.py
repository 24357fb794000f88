"""`Superstructure`: units and streams that become a plain Pyomo GDP."""
