"""The inputs that nodes share: occupancy grids and the obstacle layer."""
