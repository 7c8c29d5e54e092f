"""Run the tracker on a rosbag2 recording. It needs the library `rosbags`, and no ROS."""
