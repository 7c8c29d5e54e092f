"""A layout as one table of poses, whose rows the constraints and the variables refer to."""

import numpy as np

from mod_planner.refinement.layout import Layout
from mod_planner.scene.planning_scene import PlanningScene

_ORIGIN = np.zeros((1, 3))


class PoseTable:
    """Every pose of a layout in one array: the path, the homes, the tracks, and last the walls' own frame."""

    def __init__(self, scene: PlanningScene, layout: Layout) -> None:
        self.waypoints, tracks = len(layout.path), layout.tracks
        first_leg = self.waypoints + len(scene.homes)
        self.homes = np.arange(self.waypoints, first_leg)
        self.poses = np.concatenate([layout.path, scene.homes, *(track.poses for track in tracks.values()), _ORIGIN])
        self.wall = len(self.poses) - 1
        # A leg is one straight move of one obstacle.
        legs = [
            (number, track.phase + step, step, step == len(track.poses) - 1)
            for number, track in tracks.items()
            for step in range(len(track.poses))
        ]
        self.leg_body, self.leg_phase, step, last = np.array(legs, np.intp).reshape(-1, 4).T.copy()
        self.leg_end = np.arange(first_leg, self.wall)
        self.leg_start = np.where(step == 0, self.waypoints + self.leg_body, self.leg_end - 1)
        self.leg_is_last = last > 0
