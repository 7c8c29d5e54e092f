# A whole set of obstacles, by id. Each message replaces the one before.

std_msgs/Header header             # Only the stamp has a meaning
string[] ids
