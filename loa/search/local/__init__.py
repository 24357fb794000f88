"""Local search, from any point to a checked local optimum, and the repair of a point."""
