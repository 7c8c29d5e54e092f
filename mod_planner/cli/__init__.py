"""The `mod-planner` command: one module a subcommand."""
