"""Convex refinement: repeat small steps until a layout is locally cheapest, and nothing overlaps."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from mod_planner.planners.job import Job
from mod_planner.planners.search.contacts import Rows, contact_rows
from mod_planner.planners.search.layout import Layout, Track
from mod_planner.planners.search.mesh import round_corners, straighten
from mod_planner.planners.search.pairs import PoseTable
from mod_planner.planners.search.program import Step, convex_step
from mod_planner.planners.search.scene import Scene

OVERLAP = 2e-4
"""Metres of overlap that a finished layout may hold: well inside the verifier's tolerance."""
_AT_HOME = 2e-5
_ROUGH_TURN, _FINE_TURN = 0.7, 0.2
"""Radians that the path may turn at one waypoint."""


@dataclass(frozen=True)
class Refined:
    """A layout, its cost in metres of path, and what still overlaps if it is `stuck`."""

    layout: Layout
    cost: float
    blockers: dict[int, float] = field(default_factory=dict)
    """Movable obstacles that could not give way, each with its overlap, in the order that the robot meets them."""
    pinch: np.ndarray | None = None
    """Where the robot itself does not fit among fixed things: a pose, its yaw being the direction of travel."""
    stuck: bool = False


def refine(scene: Scene, layout: Layout, job: Job, beat: float = np.inf) -> Refined:
    """Quick, and near enough to compare routes. Gives up early on one that will not cost less than `beat`."""
    return _descend(scene, layout.with_path(round_corners(scene, layout.path, _ROUGH_TURN)), job, 1.0, 3e-3, beat)


def polish(scene: Scene, layout: Layout, job: Job) -> Refined:
    """Smooth the corners, converge, and remove the last overlaps. With the time up, it does only the last."""
    for turn in (2 * _FINE_TURN, _FINE_TURN):
        if not job.expired():
            path = round_corners(scene, straighten(scene, layout), turn)
            layout = _descend(scene, layout.with_path(path), job, 0.4, 3e-4, np.inf).layout
    return settle(scene, layout, job)


def settle(scene: Scene, layout: Layout, job: Job) -> Refined:
    """Take safe steps until nothing overlaps."""
    trust, previous = 0.1 * scene.radius, np.inf
    for attempt in range(12):
        job.expired()
        grown, table, rows = _linearise(scene, layout, trust, safe=True)
        overlap = -rows.gap.min(initial=0)
        if overlap < OVERLAP:
            return Refined(layout, layout.cost(scene))
        step = convex_step(scene, table, rows, trust, exact=True)
        if step is None or (attempt > 3 and overlap > 0.9 * previous):
            break
        layout, previous = _stepped(scene, grown, table, step), overlap
        trust = trust * 2 if step.slack.max() > OVERLAP and step.reach > 0.9 else trust / 2
    return _blame(scene, layout, table, rows, np.maximum(-rows.gap, 0))


def deepest_overlap(scene: Scene, layout: Layout) -> float:
    return float(-contact_rows(scene, PoseTable(scene, layout), 0.01 * scene.radius, safe=True).gap.min(initial=0))


def _descend(scene: Scene, layout: Layout, job: Job, share: float, precision: float, beat: float) -> Refined:
    trust, cost, slack = share * scene.radius, layout.cost(scene), np.inf
    for _ in range(40):
        grown, table, rows = _linearise(scene, layout, trust, safe=False)
        step = convex_step(scene, table, rows, trust, exact=False)
        if step is None:
            overlaps = np.maximum(-rows.gap, 0)
            return _blame(scene, layout, table, rows, overlaps) if overlaps.any() else Refined(layout, cost)
        layout, gain, left = _stepped(scene, grown, table, step), cost - step.cost, float(step.slack.sum())
        overlap, cost = -rows.gap.min(initial=0), step.cost
        if step.slack.max(initial=0) > 5 * OVERLAP:
            if left > slack - 0.05 * min(trust, left * 4):
                if left > 0.3 * trust or trust < 0.03 * scene.radius:
                    return _blame(scene, layout, table, rows, step.slack)
                trust /= 2
        elif job.expired() or (overlap < 0.2 * scene.radius and cost - 2 * abs(gain) > beat) or (abs(gain) < precision * cost and overlap < 0.1 * scene.radius):
            break
        elif step.reach < 0.9 or (gain < 0 and slack < np.inf and overlap < trust):
            trust /= 2
        slack = left
        job.expired()
    return (
        Refined(layout, cost)
        if step.slack.max(initial=0) <= 5 * OVERLAP
        else _blame(scene, layout, table, rows, step.slack)
    )


def _linearise(scene: Scene, layout: Layout, trust: float, safe: bool) -> tuple[Layout, PoseTable, Rows]:
    """Give a track to every obstacle that something is close to, and take the rows."""
    table = PoseTable(scene, layout)
    idle = np.r_[scene.slides, [False] * 3]
    idle[table.leg_body] = False
    near = scene.near_path(layout.path, 0.3 * trust)
    woken = np.unique(near[idle[near]])
    for _ in range(3):
        idle[woken] = False
        tracks = {**layout.tracks, **{int(number): Track(scene.homes[[number]]) for number in woken}}
        layout = Layout(layout.path, tracks)
        table = PoseTable(scene, layout)
        rows = contact_rows(scene, table, 1.2 * trust, safe)
        travel = np.abs(table.poses[rows.rows[:, 1]] - table.poses[rows.rows[:, 0]]).sum(axis=1)
        woken = np.unique(rows.other[idle[rows.other] & (rows.gap < 0.05 * trust) & (travel > 0)])
        if not len(woken):
            break
    return layout, table, rows


def _stepped(scene: Scene, layout: Layout, table: PoseTable, step: Step) -> Layout:
    """The layout after a step, without the obstacles that end up at home."""
    poses, tracks = table.poses + step.change, {}
    away = np.abs(poses[table.leg_end] - scene.homes[table.leg_body]).max(axis=1, initial=0) > _AT_HOME
    first = 0
    for number, track in layout.tracks.items():
        legs = slice(first, first + len(track.poses))
        if away[legs].any():
            tracks[number] = Track(poses[table.leg_end[legs]], track.phase)
        first = legs.stop
    return Layout(poses[: table.waypoints], tracks)


def _blame(scene: Scene, layout: Layout, table: PoseTable, rows: Rows, overlaps: np.ndarray) -> Refined:
    movable, blockers, pinch = np.r_[scene.movable, [False] * 3], defaultdict(float), None
    broken = np.flatnonzero(overlaps > min(OVERLAP, overlaps.max() / 2))
    for row in broken[np.argsort(rows.rows[broken, 0], kind="stable")]:
        mover, other = int(rows.mover[row]), int(rows.other[row])
        culprit = other if movable[other] else mover
        if movable[culprit]:
            blockers[culprit] = max(blockers[culprit], float(overlaps[row]))
        elif pinch is None:
            start, end = table.poses[rows.rows[row, :2], :2]
            pinch = np.r_[start + rows.moment[row] * (end - start), np.arctan2(*(end - start)[::-1])]
    return Refined(layout, layout.cost(scene), dict(blockers), pinch, stuck=True)
