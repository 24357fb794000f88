"""What the three Pyomo solvers share: settings, solutions and logs."""
