# Three aisles between racks, each blocked. The walkway along the north wall is free, but outside the robot's lane.
version: 1
map: maps/warehouse.yaml
robot: {radius: 0.3, clearance: 0.1, model: differential, max_speed: 0.5, max_turn_rate: 1.0}
start: [1.3, 4.3, 0]
goal: [11.3, 5.6, 0]
lane: [[0.6, 0.6], [11.4, 0.6], [11.4, 2.8], [12.4, 2.8], [12.4, 7.6], [11.4, 7.6], [11.4, 8.2], [0.6, 8.2]]
obstacles:
- {id: pallet_middle, pose: [7.9, 4.3, 0], size: [0.8, 1.0], mass: 15}
- {id: cart_south, pose: [7.9, 1.8, 0], size: [0.6, 0.9], mass: 10}
- {id: pallet_north, pose: [5.0, 6.8, 0], size: [0.8, 1.0], weight: 2, mass: 25}
- {id: cart_north, pose: [7.7, 6.8, 0], size: [0.6, 0.9], mass: 10}
- {id: pallet_dock_1, pose: [1.1, 0.9, 0], size: [1.0, 0.8], weight: 2, mass: 25}
- {id: pallet_dock_2, pose: [10.9, 9.9, 0], size: [0.8, 1.0], weight: 2, mass: 25}
- {id: drum, pose: [1.0, 7.4, 0], radius: 0.3, mass: 12}
