"""The verifier: the one judge of whether a plan is valid."""
