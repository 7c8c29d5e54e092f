# Two rooms joined by a short passage full of furniture, and by a far doorway with one table in it.
# Pepper takes the passage at the default displacement weight, and the doorway at a weight of 100.
version: 1
bounds: [0, 0, 11, 8.6]
robot:
  radius: 0.3
  clearance: 0.1
  model: holonomic
  max_speed: 0.55
  max_acceleration: 0.55
  max_turn_rate: 2.0
  max_turn_acceleration: 3.0
start: [1.5, 1.0, 0]
goal: [9.5, 1.0, 0]
obstacles:
- {id: wall_passage, pose: [5.5, 1.9, 0], size: [3.4, 0.2], movable: false}
- {id: wall_middle, pose: [5.5, 3.85, 0], size: [0.2, 3.7], movable: false}
- {id: wall_north, pose: [5.5, 8.05, 0], size: [0.2, 1.1], movable: false}
- {id: table_doorway, pose: [5.5, 6.6, 0], radius: 0.4, mass: 10}
- {id: table_west, pose: [4.2, 0.9, 0], radius: 0.33, mass: 8}
- {id: chair_south, pose: [5.5, 0.45, 0], radius: 0.2, mass: 4}
- {id: chair_north, pose: [5.5, 1.35, 0], radius: 0.2, mass: 4}
- {id: table_east, pose: [6.8, 0.9, 0], radius: 0.33, mass: 8}
- {id: table_lounge, pose: [1.4, 6.6, 0], radius: 0.5, mass: 14}
- {id: chair_lounge_1, pose: [0.9, 5.7, 0], radius: 0.2, mass: 4}
- {id: chair_lounge_2, pose: [2.1, 7.4, 0], radius: 0.2, mass: 4}
- {id: table_office, pose: [9.7, 6.4, 0], radius: 0.5, mass: 14}
- {id: chair_office_1, pose: [10.2, 5.5, 0], radius: 0.2, mass: 4}
- {id: chair_office_2, pose: [9.2, 7.3, 0], radius: 0.2, mass: 4}
