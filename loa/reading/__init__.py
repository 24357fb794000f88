"""From a Pyomo model into a problem, and a point back: checked, named and loaded."""
