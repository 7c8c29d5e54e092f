"""The suites of `mod-planner bench`: each a module with `add_arguments(parser)` and `run(args)`."""
