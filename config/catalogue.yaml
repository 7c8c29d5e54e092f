# Things that the tracker may meet, and whether the robot may move them. Lengths are in metres, angles in radians.
version: 1

# Classes that mean a person, besides person, human, pedestrian and the like. A person is never movable.
people: [worker]

objects:
- name: carton
  size: [0.6, 0.4]
  classes: [box, carton]    # What a detector calls it.

- name: drum
  radius: 0.29
  classes: [barrel]
  weight: 3                 # Moving it a metre costs three times as much as for a carton.
  max_displacement: 1.5     # From where it was first recognised.

- name: extinguisher
  radius: 0.1
  movable: false

- name: trolley
  size: [0.9, 0.55]
  weight: 2
  tags:                     # TF frames on it, and their poses from the centre of its outline on the floor.
  - {frame: "tag36h11:7", position: [0.45, 0, 0.3], rpy: [1.5708, 0, 1.5708]}
