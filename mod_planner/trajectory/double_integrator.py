"""Times and accelerations for the double integrator, which rounds each corner where there is room to."""

import math
from itertools import pairwise

import numpy as np

from mod_planner.collision.lane import segments_in_lane
from mod_planner.collision.sweeps import short_way
from mod_planner.model import Candidate, Scenario
from mod_planner.trajectory.path_builder import CHORD_ERROR, PAUSE, PathBuilder
from mod_planner.trajectory.speed_profile import SegmentLimits, phases, waypoint_speeds, whole_phase
from mod_planner.validation.dynamics import rests, world_at

_TRIES = 4
"""How often a rounded corner that collides is tried, before the robot stops there instead."""
_SHRINK = 3
"""The factor by which a rounded corner shrinks after each collision."""


def time_double_integrator(scenario: Scenario, candidate: Candidate, escape: int | None) -> Candidate:
    """The candidate with rounded corners, times and accelerations.

    The segment `escape` stays whole, and must run straight on into the next.
    """
    path = np.array(candidate.path, float)
    segments = SegmentLimits.of(scenario.robot, short_way(path[:-1], path[1:]), escape)
    corners = _Corners(scenario, candidate, segments, escape)
    cuts, straights = corners.cuts, segments.seconds - corners.cuts[:-1] - corners.cuts[1:]
    caps = np.minimum(1.0, np.sqrt(2 * cuts / np.r_[1.0, segments.blend_seconds, 1.0][: len(path)]))
    if escape is not None:
        caps[escape + 1] = 1.0
    paces, builder = waypoint_speeds(straights, segments.accelerations, caps), PathBuilder(candidate)
    for index, velocity in enumerate(segments.velocities):
        entry, leave = paces[index : index + 2]
        if not velocity.any():
            builder.drive(builder.poses[-1], PAUSE, velocity)
        else:
            run = straights[index], entry, leave
            for seconds, first, last in (
                [whole_phase(*run)] if index == escape else phases(*run, 1.0, segments.accelerations[index])
            ):
                pose = builder.poses[-1] + velocity * seconds * (first + last) / 2
                builder.drive(pose, seconds, velocity * (last - first) / seconds)
        if cuts[index + 1]:
            curve, seconds = corners.curve(index + 1), 2 * cuts[index + 1] / leave
            for pose in curve[1:]:
                builder.drive(
                    pose, seconds / (len(curve) - 1), (segments.velocities[index + 1] - velocity) * leave / seconds
                )
        elif index != escape:
            builder.poses[-1] = candidate.path[index + 1]
        builder.mark(index + 1)
    return builder.finish()


class _Corners:
    """The parabolas that round a path's corners. Each replaces `cuts` seconds, at top speed, on both sides."""

    def __init__(self, scenario: Scenario, candidate: Candidate, segments: SegmentLimits, escape: int | None) -> None:
        self._scenario, self._candidate, self._velocities = scenario, candidate, segments.velocities
        self.cuts = np.zeros(len(candidate.path))
        moving = np.abs(segments.velocities).sum(axis=1) > 0
        room = 0.45 * np.minimum(segments.seconds[:-1], segments.seconds[1:])
        self.cuts[1:-1] = np.minimum(room, np.maximum(segments.blend_seconds / 2, 0.01)) * (moving[:-1] & moving[1:])
        stops = rests(scenario.robot, candidate)
        self.cuts[stops] = 0.0
        self.cuts[: 0 if escape is None else escape + 2] = 0.0
        for first, last in pairwise(stops):
            self._fit(first, [index for index in range(first, last) if self.cuts[index]])

    def curve(self, index: int) -> np.ndarray:
        """The poses along the parabola at a waypoint, at even times."""
        before, after = self.cuts[index] * self._velocities[index - 1 : index + 1]
        bend = math.dist(before[:2], after[:2]) + self._scenario.robot.shape.arm * abs(after[2] - before[2])
        shares = np.linspace(0, 1, 2 + int(math.sqrt(bend / (4 * CHORD_ERROR))))[:, None]
        return self._candidate.path[index] - (1 - shares) ** 2 * before + shares**2 * after

    def _fit(self, stop: int, corners: list[int]) -> None:
        """Shrink the parabolas between two rests until they are clear. Where none is, the robot stops."""
        if not corners:
            return
        robot, world = self._scenario.robot, world_at(self._scenario, self._candidate, stop)
        for _ in range(_TRIES):
            curves = [self.curve(index) for index in corners]
            starts, ends = (np.concatenate([curve[part] for curve in curves]) for part in (np.s_[:-1], np.s_[1:]))
            struck = ~segments_in_lane(self._scenario.lane, starts, ends, CHORD_ERROR)
            struck[world.hit_by(robot.shape, starts, ends, robot.clearance + CHORD_ERROR / 10)[:, 0]] = True
            corners = np.unique(np.repeat(corners, [len(curve) - 1 for curve in curves])[struck]).tolist()
            if not corners:
                return
            self.cuts[corners] /= _SHRINK
        self.cuts[corners] = 0.0
