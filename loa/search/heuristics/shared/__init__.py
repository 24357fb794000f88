"""What several heuristics use: structures and their NLPs, neighbourhoods and pools."""
