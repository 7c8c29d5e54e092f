# One obstacle going in a straight line. Poses are in the path's frame.
# Displacements with one path_index happen together. An obstacle may have several.
# Only with robot.turning_pushes: a push whose poses differ in yaw follows the circular arc between them.

string id
uint32 path_index                  # The robot rests at this pose of the path, or starts its push there
uint32 path_end_index              # Where a push ends; else path_index
geometry_msgs/Pose from_pose
geometry_msgs/Pose to_pose
float64 distance                   # Metres: the translation, plus the turn times the distance to the farthest vertex
geometry_msgs/Pose robot_from_pose # The path's pose at path_index, for a server that has no path
geometry_msgs/Pose robot_to_pose   # The path's pose at path_end_index
Obstacle obstacle                  # Its shape and limits, and its pose before its first move
