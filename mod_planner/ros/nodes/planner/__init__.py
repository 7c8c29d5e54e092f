"""The node `mod_planner`, which serves plans."""
