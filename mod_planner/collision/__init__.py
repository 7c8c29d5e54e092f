"""Shapes, sweeps, walls and the verifier."""
