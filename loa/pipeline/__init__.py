"""One solve from a Pyomo model to a plain record. `steps.py` has the steps in order."""
