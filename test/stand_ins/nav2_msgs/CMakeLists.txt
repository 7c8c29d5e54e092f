cmake_minimum_required(VERSION 3.20)
project(nav2_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(nav_msgs REQUIRED)
find_package(std_msgs REQUIRED)

# From Kilted on, whose nav_msgs is 5.5, the goals come wrapped in a message of their own.
set(through_poses action/ComputePathThroughPoses.action)
if(nav_msgs_VERSION VERSION_GREATER_EQUAL 5.5)
  file(READ ${through_poses} definition)
  string(REPLACE "geometry_msgs/PoseStamped[] goals" "nav_msgs/Goals goals" definition "${definition}")
  file(WRITE ${PROJECT_BINARY_DIR}/kilted/${through_poses} "${definition}")
  set(through_poses ${PROJECT_BINARY_DIR}/kilted:${through_poses})
endif()

rosidl_generate_interfaces(${PROJECT_NAME}
  ${through_poses}
  action/ComputePathToPose.action
  action/FollowPath.action
  msg/CostmapFilterInfo.msg
  srv/ClearEntireCostmap.srv
  DEPENDENCIES builtin_interfaces geometry_msgs nav_msgs std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
