"""Routes for a disc: a lattice among the fixed things, priced by the movable ones."""
