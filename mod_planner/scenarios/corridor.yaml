# The paper's corridor: five rectangles across a lane. The odd ones slide only down, and the even ones only up.
# The paper prints no coordinates, so these are the project's own.
version: 1
bounds: [0, 0, 18, 8]
robot: {radius: 0.3}
start: [1, 4, 0]
goal: [17, 4, 0]
lane: [[0, 3.5], [18, 3.5], [18, 4.5], [0, 4.5]]
obstacles:
- {id: first, pose: [3.5, 4, 0], size: [1.5, 2], axis: [0, -1], one_way: true}
- {id: second, pose: [6.25, 4, 0], size: [1.5, 2], axis: [0, 1], one_way: true}
- {id: third, pose: [9, 4, 0], size: [1.5, 2], axis: [0, -1], one_way: true}
- {id: fourth, pose: [11.75, 4, 0], size: [1.5, 2], axis: [0, 1], one_way: true}
- {id: fifth, pose: [14.5, 4, 0], size: [1.5, 2], axis: [0, -1], one_way: true}
