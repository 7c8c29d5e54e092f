# Every parameter of the planner, at its default. docs/reference/planner-node.md describes them.

# This key matches the node in any namespace. Values given in a launch file override it, since they come later.
/**:
  ros__parameters:
    robot:
      radius: 0.3
      footprint: ""  # Such as "[[0.4, 0.25], [-0.4, 0.25], [-0.4, -0.25], [0.4, -0.25]]"
      clearance: 0.0  # On a real robot, make it cover the errors of tracking and perception.
      preferred_clearance: 0.0  # Such as 0.4, to keep to the middle as Nav2's inflation does.
      allow_reversing: true
      model: holonomic
      manipulation: any
      turning_pushes: false
      shove_mass: 0.0  # mod_executor does not carry out a plan that shoves.
      max_speed: 0.5
      max_acceleration: 0.5
      max_turn_rate: 1.0
      max_turn_acceleration: 2.0
      max_steering: 0.7
      wheelbase: 0.5
    goal_tolerance: 0.0
    lane: ""
    via: ""
    keep_clear: ""
    keep_open: 0.0
    objective: displacement
    weights:
      path: 1.0
      displacement: 10.0
    allow_unknown: false
    lethal_cost_threshold: 0  # 0: the node chooses, and logs its choice.

    method: search
    time_limit: 30.0
    effort: 1
    slices: 0
    horizon: 0
    sides: 0
    warm_start: true

    autostart: true
    map_subscribe_transient_local: true
    input_timeout: 2.0
    obstacle_topics: [movable_obstacles]  # One for each node that publishes obstacles.
    require_obstacles: false  # On a real robot, set it: no plan is then made before perception has spoken.
    obstacles_max_age: 0.0
    costmap_topic: ""  # Such as global_costmap/costmap, to plan round what only the lidar has seen.
    costmap_max_age: 0.0
    costmap_tolerance: 0.1
    keepout_info_topics: ""  # Such as [costmap_filter_info].
    obstacle_tolerance: 0.01
    robot_base_frame: base_link
    robot_pose_max_age: 5.0
    start_tolerance: 0.0
    transform_tolerance: 0.5
    planner_ids: [GridBased]
