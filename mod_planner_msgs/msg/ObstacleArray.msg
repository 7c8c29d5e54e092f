# The whole obstacle layer. Each message replaces the one before.

std_msgs/Header header             # An empty frame is the map's
Obstacle[] obstacles
