"""Walls from Nav2's global costmap: what only the lidar has seen, and keepout zones."""
