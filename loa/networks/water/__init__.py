"""Water networks: their tables, treatment models, derived bounds and builder."""
