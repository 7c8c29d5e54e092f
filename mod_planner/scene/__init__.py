"""A request, checked and prepared once for every method."""
