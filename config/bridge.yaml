# ros_gz_bridge, for a world from "mod-planner export". The launch file adds a topic for each reported pose.
# The ROS names are relative, but for the clock, so they follow the bridge's namespace.

- gz_topic_name: /clock
  gz_type_name: gz.msgs.Clock
  direction: GZ_TO_ROS
  ros_topic_name: /clock
  ros_type_name: rosgraph_msgs/msg/Clock

- gz_topic_name: /cmd_vel
  gz_type_name: gz.msgs.Twist
  direction: ROS_TO_GZ
  ros_topic_name: cmd_vel
  ros_type_name: geometry_msgs/msg/Twist

- gz_topic_name: /odom
  gz_type_name: gz.msgs.Odometry
  direction: GZ_TO_ROS
  ros_topic_name: odom
  ros_type_name: nav_msgs/msg/Odometry

- gz_topic_name: /tf
  gz_type_name: gz.msgs.Pose_V
  direction: GZ_TO_ROS
  ros_topic_name: tf
  ros_type_name: tf2_msgs/msg/TFMessage
