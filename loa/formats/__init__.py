"""Files other than a network's: models by path or name, AMPL's .sol, and saved results."""
