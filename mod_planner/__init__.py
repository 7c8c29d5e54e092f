"""Minimum Obstacle Displacement planning: a path, and the least moving of obstacles that opens it."""
