"""Sequential convex optimisation of a path and its obstacles' moves, one second-order cone program a step."""
