"""AMPL's .nl format: tokens, grammar, and the Pyomo model that they make."""
