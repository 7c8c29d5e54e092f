"""The mixed-integer program that `exact` and `hs4mod` share. Only the solver's own process imports SCIP."""
