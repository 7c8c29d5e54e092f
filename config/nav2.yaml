# Nav2 with mod_planner, for a round robot of 0.3 m radius. The "/**/" keys match in any namespace.

/**/mod_planner:
  ros__parameters:
    autostart: false  # Nav2's lifecycle manager starts it.
    require_obstacles: true  # A plan made before the layer arrives would lead through them.
    obstacles_max_age: 2.0  # Here and below: 0 if your layer is published only when it changes.
    keep_open: 0.5  # Pay up to half as much again to leave no door or aisle plugged.
    goal_tolerance: 0.25  # A goal too near a wall ends at the nearest free spot.
    robot:
      radius: 0.3
      clearance: 0.1  # Covers the controller's tracking error and the goal tolerance below.
      model: differential
      manipulation: push  # "any" if something other than mod_pusher serves displace_obstacle.

/**/mod_executor:
  ros__parameters:
    require_obstacles: true
    obstacles_max_age: 2.0

/**/mod_gazebo_mover:
  ros__parameters:
    require_obstacles: true
    obstacles_max_age: 2.0

/**/mod_pusher:
  ros__parameters:
    require_obstacles: true
    obstacles_max_age: 1.0  # It drives past the collision monitor, so the layer is all that it sees.
    robot:
      radius: 0.3
      model: differential

/**/lifecycle_manager:
  ros__parameters:
    bond_timeout: 10.0

/**/bt_navigator:
  ros__parameters:
    # The launch file sets default_nav_to_pose_bt_xml. NavigateThroughPoses would need planner_server.
    navigators: [navigate_to_pose]
    navigate_to_pose:
      plugin: nav2_bt_navigator::NavigateToPoseNavigator
    wait_for_service_timeout: 30000  # Python nodes start slowly, and a server that is not found aborts the bringup.
    default_cancel_timeout: 2000  # The executor answers a cancel once the robot has been stopped.
    bt_loop_duration: 50
    transform_tolerance: 0.5

/**/controller_server:
  ros__parameters:
    enable_stamped_cmd_vel: false  # As for mod_pusher. Nav2's default is true from Kilted on.
    controller_frequency: 20.0
    failure_tolerance: 0.5
    costmap_update_timeout: 2.0
    min_x_velocity_threshold: 0.001
    min_y_velocity_threshold: 0.001
    min_theta_velocity_threshold: 0.001
    progress_checker_plugins: [progress_checker]
    goal_checker_plugins: [goal_checker]
    controller_plugins: [FollowPath]
    progress_checker:
      plugin: nav2_controller::PoseProgressChecker  # Counts turning on the spot as progress.
      required_movement_radius: 0.2
      required_movement_angle: 0.5
      movement_time_allowance: 10.0
    goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
      xy_goal_tolerance: 0.04  # The stock 0.25 m is too coarse for gaps that were opened just wide enough.
      yaw_goal_tolerance: 0.1
    # Pure pursuit keeps to the planned line, where a sampling controller would trade it against its own costs.
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 0.5
      lookahead_dist: 0.3
      rotate_to_heading_min_angle: 0.3
      rotate_to_heading_angular_vel: 1.0
      max_angular_accel: 3.0
      approach_velocity_scaling_dist: 0.5
      min_approach_linear_velocity: 0.08
      regulated_linear_scaling_min_radius: 1.0
      regulated_linear_scaling_min_speed: 0.15
      use_cost_regulated_linear_velocity_scaling: false
      max_allowed_time_to_collision_up_to_carrot: 0.3
      transform_tolerance: 0.5

/**/local_costmap:
  ros__parameters:
    global_frame: odom
    robot_base_frame: base_link
    rolling_window: true
    width: 3
    height: 3
    resolution: 0.05
    update_frequency: 5.0
    publish_frequency: 2.0
    robot_radius: 0.3
    footprint_padding: 0.0
    transform_tolerance: 0.5
    plugins: [static_layer, inflation_layer]
    static_layer:
      plugin: nav2_costmap_2d::StaticLayer
    inflation_layer:
      plugin: nav2_costmap_2d::InflationLayer
      inflation_radius: 0.5

/**/amcl:
  ros__parameters:
    base_frame_id: base_link
    update_min_d: 0.1
    update_min_a: 0.1
