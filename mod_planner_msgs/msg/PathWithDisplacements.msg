# A path and what must be done to open it. The path's stamp is unique, and so names the plan.

nav_msgs/Path path
Displacement[] displacements       # In order
string[] removed_ids               # To be taken away before the robot sets off
uint32[] waypoint_indices          # The poses that are the plan's waypoints; the others fill in between them
float64[] times                    # Seconds from the start, one a pose, without the time that moves take
geometry_msgs/Twist[] velocities   # In the robot's frame, one a pose

string status                      # "optimal" or "feasible"
string method
float64 path_length
float64 total_displacement         # Unweighted
float64 cost
float64 lower_bound                # No valid plan costs less; zero for no bound

# What the plan is valid for.
Obstacle[] obstacles               # The whole layer, in the path's frame. Stuck and fixed ones are not movable
float64 robot_radius               # Zero with a footprint
geometry_msgs/Polygon robot_footprint
float64 robot_clearance
