"""Plain relaxations, one at a time or as a study that compares them."""
