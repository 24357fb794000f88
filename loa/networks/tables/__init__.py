"""A network's tables in memory: cells, schemas and their validation."""
