"""Linear and piecewise linear relaxations: the hull, envelopes and grids."""
