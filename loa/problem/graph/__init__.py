"""What a problem's terms and equalities add up to, when read as a graph."""
