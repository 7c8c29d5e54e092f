"""Convex refinement of a rolling robot's arcs together with the obstacles' tracks.

Each segment of the layout's path stands for an arc. That the robot rolls along it is a few more linear constraints.
"""

import numpy as np

from mod_planner.collision.arc_sweep_kernel import ArcSweep
from mod_planner.collision.arrays import concatenate, spread
from mod_planner.collision.world import WALL
from mod_planner.context import PlanningContext
from mod_planner.graph.hybrid_search import turning_radius
from mod_planner.graph.way import Way
from mod_planner.refinement.contacts import ContactRows
from mod_planner.refinement.convex_step import convex_step
from mod_planner.refinement.layout import Layout, ObstacleTrack
from mod_planner.refinement.refine import after_step, linearise, touched_bodies
from mod_planner.scene.planning_scene import PlanningScene

_SAGITTA = 3e-3
"""About the most metres between an arc and its chord."""
_MOST_TURN = 0.4
"""The most radians that an arc turns."""
_SHORTEST_ARC = 2e-3
"""Metres. A car's arc gets no shorter, or rounding would decide its steering angle."""
_STEERING_SHARE = 0.998
"""The share of a car's tightest curvature that is used. The rest covers the error of linearising."""
_FIRST_TRUST, _SAFE_TRUST = 0.4, 0.02
"""Trust radii, in the robot's radius: the first, and that below which steps only mend what is broken."""
_MOST_STEPS, _MOST_STALLS = 40, 3
"""Convex steps; and steps in a row that mend next to nothing, after which the way is given up."""
_WORTH_A_STEP = 1.5e-3
"""The share of the cost that a step must gain, for the next to be as long."""
_OVERLAP, _SLIP, _PLAY = 1e-4, 1e-4, 2e-7
"""Metres that a finished way may overlap, that it may slip sideways in all, and that one arc may slip in a step."""


def refine_rolling(
    scene: PlanningScene, way: Way, tracks: dict[int, ObstacleTrack], sweep: ArcSweep, context: PlanningContext
) -> tuple[Way, dict[int, ObstacleTrack]] | None:
    """The locally cheapest way and tracks in which nothing overlaps, or None. `sweep` has the tracks' ends."""
    layout = Layout(_waypoints(scene, way, tracks, sweep), tracks)
    gears, arm = _gears(Way.through(layout.path)), scene.shape.reach
    trust, touched, cost, slack, stalls = _FIRST_TRUST * scene.radius, np.zeros(0, int), np.inf, np.inf, 0
    safe = False
    for steps in range(_MOST_STEPS):
        safe = safe or trust < _SAFE_TRUST * scene.radius  # A rough step would undo what the safe ones have mended.
        sagitta = np.abs(Way.through(layout.path).arcs.prod(axis=1)).max() / 8
        grown, table, contacts = linearise(scene, layout, trust + sagitta, touched, safe)
        contacts, rolling = _along_arcs(scene, contacts, layout.path), _rolling_rows(scene, layout.path, gears)
        if safe and _is_finished(scene, layout.path, contacts, rolling):
            return Way.through(layout.path), layout.tracks
        rows = concatenate(contacts, rolling)
        if (step := convex_step(scene, table, rows, trust, safe, arm)) is None:
            return None
        layout, gain, cost = after_step(scene, grown, table, step), cost - step.cost, step.cost
        touched, left = touched_bodies(rows, step), step.slack.sum() * (step.slack.max() > _OVERLAP)
        stalls, slack = (stalls + 1) * (left > 0.9 * slack), left or np.inf
        if stalls == _MOST_STALLS:
            return None
        hurry = context.expired() or steps > _MOST_STEPS - 12
        if left:
            trust *= 2 if safe else 0.7 if stalls else 1
        elif hurry or abs(gain) < _WORTH_A_STEP * cost or step.trust_used < 0.9:
            trust /= 4
        elif gain < 4 * _WORTH_A_STEP * cost:
            trust /= 2
    return None


def _waypoints(scene: PlanningScene, way: Way, tracks: dict[int, ObstacleTrack], sweep: ArcSweep) -> np.ndarray:
    """Poses along the way: close together on its curves, and near where it squeezes or something moves."""
    radius, (distances, turns) = turning_radius(scene.scenario.robot), np.abs(way.arcs.T)
    spacing = max(np.sqrt(8 * _SAGITTA * radius), 0.3 * scene.shape.reach)
    curved = np.maximum(np.sqrt(distances * turns / (8 * _SAGITTA)), turns / _MOST_TURN)
    counts = np.maximum(np.ceil(np.maximum(distances / spacing, curved)), 1).astype(int)
    fine = way.split(counts)
    poses, near = fine.poses, radius + 1.5 * scene.shape.reach
    foci = [(point, near) for point in poses[1:][sweep.blocked(poses, fine.arcs), :2]]
    foci += [(track.poses[-1, :2], near + scene.obstacles[number].shape.reach) for number, track in tracks.items()]
    arc, part = spread(counts)
    strides = counts // np.maximum(np.ceil(curved), 1)
    wanted = np.r_[part % strides[arc] == 0, True]
    for point, reach in foci:
        wanted |= np.hypot(*(poses[:, :2] - point).T) < reach
    return poses[wanted]


def _gears(way: Way) -> np.ndarray:
    """1 or -1 for each arc. A turn on the spot may grow into an arc in the gear before it."""
    moving = np.abs(way.arcs[:, 0]) > 1e-9
    latest = np.maximum.accumulate(np.where(moving, np.arange(len(moving)), moving.argmax()))
    return np.where(way.arcs[latest, 0] < -1e-9, -1.0, 1.0)


def _chords(path: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each segment: the unit vector ahead at its middle, and its metres ahead, metres to the left and turn."""
    steps = np.diff(path, axis=0)
    yaws = path[:-1, 2] + steps[:, 2] / 2
    cos, sin = np.cos(yaws), np.sin(yaws)
    ahead, aside = steps[:, 0] * cos + steps[:, 1] * sin, steps[:, 1] * cos - steps[:, 0] * sin
    return np.column_stack([cos, sin]), ahead, aside, steps[:, 2]


def _along_arcs(scene: PlanningScene, rows: ContactRows, path: np.ndarray) -> ContactRows:
    """Constraints that were found along the chords, tightened where the arc bulges towards the other body."""
    heading, ahead, _, turns = _chords(path)
    bulges, gap = heading[:, ::-1] * (1, -1) * (ahead * turns / 8)[:, None], rows.gap.copy()
    for first, body in ((0, rows.mover), (2, rows.other)):
        segment, after = rows.pose_rows[:, first : first + 2].T
        driving = np.flatnonzero(((body == scene.robot) | (body == scene.centre)) & (after == segment + 1))
        away = rows.gradient[driving, first : first + 2, :2].sum(axis=1)
        gap[driving] += np.minimum((away * bulges[segment[driving]]).sum(axis=1), 0)
    return rows._replace(gap=gap)


def _rolling_rows(scene: PlanningScene, path: np.ndarray, gears: np.ndarray) -> ContactRows:
    """The constraints that each segment is an arc in its gear, near its chord, and within a car's steering."""
    (heading, ahead, aside, turns), robot, count = _chords(path), scene.scenario.robot, len(gears)
    signs = np.array([-1.0, 1.0])[:, None]

    def gradient(direction: np.ndarray, per_yaw: np.ndarray) -> np.ndarray:
        return np.dstack([signs * direction[:, None], np.repeat(per_yaw[:, None, None], 2, axis=1) / 2])

    slip, turning = gradient(heading[:, ::-1] * (-1, 1), -ahead), np.broadcast_to(signs * (0, 0, 1), (count, 2, 3))
    length, lengthening = gears * ahead, gears[:, None, None] * gradient(heading, aside)
    most_turn = np.maximum(np.abs(turns), np.minimum(8 * _SAGITTA / np.maximum(length, 1e-9), _MOST_TURN))
    shortest = np.clip(length, 0, _SHORTEST_ARC) * (robot.model == "car")
    rows = [(length - shortest, lengthening)]
    for side in (1, -1):
        rows += [(_PLAY + side * aside, side * slip), (most_turn + side * turns, side * turning)]
        if robot.model == "car":
            radius = 1 / (_STEERING_SHARE * robot.max_curvature)
            rows.append((length + side * radius * turns, lengthening + side * radius * turning))
    gaps, gradients = (np.concatenate(part) for part in zip(*rows))
    pose_rows = np.tile(np.arange(count)[:, None] + (0, 1, 0, 1), (len(rows), 1))
    bodies = np.full(len(gaps), scene.robot), np.full(len(gaps), WALL)
    return ContactRows(*bodies, pose_rows, np.pad(gradients, ((0, 0), (0, 2), (0, 0))), gaps, np.zeros(len(gaps)))


def _is_finished(scene: PlanningScene, path: np.ndarray, contacts: ContactRows, rolling: ContactRows) -> bool:
    _, ahead, aside, turns = _chords(path)
    steers = (
        scene.scenario.robot.model != "car"
        or (np.abs(turns) <= scene.scenario.robot.max_curvature * np.abs(ahead)).all()
    )
    clear = contacts.gap.min(initial=0) > -_OVERLAP and rolling.gap.min(initial=0) > -_SLIP / 5
    return bool(steers and clear and np.abs(aside).sum() < _SLIP + _PLAY * len(aside))
