"""Valid inequalities that tighten a relaxation beyond its envelopes."""
