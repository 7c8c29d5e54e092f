"""Graphs over free space, and their shortest paths."""
