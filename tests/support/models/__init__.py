"""Models with known answers, and generators of them."""
