"""The methods, each a `solve` with the signature `job.Method`, and the pipeline that runs them."""
