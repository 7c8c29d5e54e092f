cmake_minimum_required(VERSION 3.20)
project(mod_planner_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(nav_msgs REQUIRED)
find_package(rcl_interfaces REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  action/ComputePathWithDisplacements.action
  action/DisplaceObstacle.action
  msg/Displacement.msg
  msg/Obstacle.msg
  msg/ObstacleArray.msg
  msg/ObstacleIds.msg
  msg/PathWithDisplacements.msg
  srv/SetMovable.srv
  DEPENDENCIES builtin_interfaces geometry_msgs nav_msgs rcl_interfaces std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
