"""The node `mod_tracker`: the obstacle layer, from the robot's own sensors."""
