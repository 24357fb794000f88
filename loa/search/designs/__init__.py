"""What heuristics share that need no relaxation: structures, their NLPs and neighbourhoods."""
