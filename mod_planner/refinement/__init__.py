"""Convex refinement of a layout, one second-order cone program a step."""
