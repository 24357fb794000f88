"""What solves a model again: its simplest design, marginal values, sweeps and studies."""
