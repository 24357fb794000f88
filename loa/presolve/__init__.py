"""Steps that shrink a problem and keep its best points."""
