# One obstacle, and the limits on moving it. Metres and radians.
# Poses and the axis are in the frame of the message that holds this one.

string id                          # Not empty, unique in the layer, and the same from message to message
geometry_msgs/Pose pose
float64 radius                     # A disc. Leave it zero with a polygon
geometry_msgs/Polygon polygon      # In the obstacle's own frame; may be concave

bool movable true
bool rotatable
float64 weight 1.0                 # Multiplies the cost of moving or removing it
float64 max_displacement           # From where it stands; zero for no limit
geometry_msgs/Vector3 axis         # It slides only along this line; zero for any direction
bool one_way                       # It slides only in the direction of the axis
geometry_msgs/Pose[] placements    # If it moves, it ends at one of these; empty for anywhere
geometry_msgs/Pose[<=1] map_pose   # The map shows it too, here: those cells are free

# For whatever moves the obstacle. They do not change a plan.
float64 mass                       # Kilograms; zero if not known
float64 friction                   # Coefficient of sliding friction on the floor; zero if not known
builtin_interfaces/Time last_seen  # When the pose was measured; zero for the layer's stamp
rcl_interfaces/Parameter[] attributes  # Anything else, such as a class or a grasp point. Passed on unchanged
