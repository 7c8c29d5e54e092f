"""Convex refinement: repeat small steps until a layout is locally cheapest, and nothing overlaps."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from mod_planner.collision.arrays import take
from mod_planner.context import PlanningContext
from mod_planner.refinement.contacts import ContactRows, contact_rows
from mod_planner.refinement.convex_step import ConvexStep, convex_step
from mod_planner.refinement.layout import Layout, ObstacleTrack
from mod_planner.refinement.pairs import PoseTable
from mod_planner.refinement.waypoints import round_corners, straighten
from mod_planner.scene.planning_scene import PlanningScene

ALLOWED_OVERLAP = 2e-4
"""Metres of overlap that a finished layout may hold: well inside the verifier's tolerance."""
_AT_HOME = 2e-5
"""Metres or radians from its home within which an obstacle counts as unmoved."""
_MOST_STEPS = 40
"""Convex steps in one descent."""
_WORK_PER_STEP, _WORK_PER_ROW = 3.0, 0.006
"""What a step, and each of its constraints, add to `PlanningScene.work`: about a millisecond a unit."""
_NO_BODIES = np.zeros(0, int)
_ROUGH_TURN, _FINE_TURN = 0.7, 0.2
"""Radians that the path may turn at one waypoint."""


@dataclass(frozen=True)
class RefinedLayout:
    """A layout, its cost in metres of path, and what still overlaps if it is `stuck`."""

    layout: Layout
    cost: float
    blockers: dict[int, float] = field(default_factory=dict)
    """Movable obstacles that could not give way, each with its overlap, in the order that the robot meets them."""
    pinch: np.ndarray | None = None
    """Where the robot itself does not fit among fixed things: a pose, its yaw being the direction of travel."""
    stuck: bool = False


def refine(scene: PlanningScene, layout: Layout, context: PlanningContext, cost_limit: float = np.inf) -> RefinedLayout:
    """Optimise a layout roughly: enough to compare routes. Stops early if it will not get below `cost_limit`."""
    result = _descend(
        scene, layout.with_path(round_corners(scene, layout.path, _ROUGH_TURN)), context, 1.0, 3e-3, cost_limit
    )
    if result.stuck and (result.pinch is not None or max(result.blockers.values(), default=0) < 0.3 * scene.radius):
        # The path may only lack a waypoint at which to bend.
        split = _split_at_contacts(scene, result.layout, overlaps_only=True)
        if len(split.path) > len(result.layout.path):
            return _descend(scene, split, context, 0.5, 3e-3, cost_limit)
    return result


def polish(scene: PlanningScene, layout: Layout, context: PlanningContext) -> RefinedLayout:
    """Smooth the corners, converge, and remove the last overlaps. With the time up, it does only the last."""
    for turn, share in ((2 * _FINE_TURN, 0.3), (_FINE_TURN, 0.12)):
        if not context.expired():
            layout = layout.with_path(round_corners(scene, straighten(scene, layout), turn))
            layout = _descend(scene, _split_at_contacts(scene, layout), context, share, 1e-3, np.inf).layout
    return remove_overlaps(scene, layout, context)


def remove_overlaps(
    scene: PlanningScene, layout: Layout, context: PlanningContext, most_steps: int = 12
) -> RefinedLayout:
    """Take safe steps until nothing overlaps. The result is `stuck` if that fails."""
    overlap, previous, touched = deepest_overlap(scene, layout), np.inf, _NO_BODIES
    trust = min(4 * overlap, 0.1 * scene.radius)
    for steps in itertools.count():
        if overlap < ALLOWED_OVERLAP:
            break
        context.expired()
        grown, table, rows = linearise(scene, layout, trust, touched, safe=True)
        stalled = steps == most_steps or (steps > 3 and overlap > 0.9 * previous)
        if stalled or (step := convex_step(scene, table, rows, trust, exact=True)) is None:
            return _stuck_result(scene, layout, table, rows, np.maximum(-rows.gap, 0))
        layout, previous, touched = after_step(scene, grown, table, step), overlap, touched_bodies(rows, step)
        overlap = deepest_overlap(scene, layout)
        trust = min(trust * 3, scene.radius) if step.slack.max() > ALLOWED_OVERLAP else max(trust / 2, 2 * overlap)
    return RefinedLayout(layout, layout.cost(scene))


def deepest_overlap(scene: PlanningScene, layout: Layout) -> float:
    """Metres by which the layout's worst pair overlaps, or lacks clearance."""
    return float(-contact_rows(scene, PoseTable(scene, layout), 1e-4, safe=True).gap.min(initial=0))


def _split_at_contacts(scene: PlanningScene, layout: Layout, overlaps_only: bool = False) -> Layout:
    """Add a waypoint midway on each segment that touches a moved obstacle there, or overlaps anything."""
    rows, path = contact_rows(scene, PoseTable(scene, layout), 0.01 * scene.radius, safe=False), layout.path
    wanted = rows.gap < -ALLOWED_OVERLAP if overlaps_only else np.isin(rows.other, list(layout.tracks))
    rows = take(rows, (rows.mover == scene.robot) & wanted)
    segment, steps = rows.pose_rows[:, 0], np.diff(path, axis=0)
    lengths = np.hypot(*steps[segment, :2].T)
    midway = np.minimum(rows.moment, 1 - rows.moment) * lengths > 0.3 * scene.radius
    segment, first = np.unique(segment[midway], return_index=True)
    return layout.with_path(
        np.insert(path, segment + 1, path[segment] + rows.moment[midway][first, None] * steps[segment], 0)
    )


def _descend(
    scene: PlanningScene, layout: Layout, context: PlanningContext, share: float, precision: float, cost_limit: float
) -> RefinedLayout:
    """Take steps from a trust radius of `share` robot radii, until one gains less than `precision` of the cost."""
    trust, cost, slack, touched = share * scene.radius, np.inf, np.inf, _NO_BODIES
    for steps_left in reversed(range(_MOST_STEPS)):
        grown, table, rows = linearise(scene, layout, trust, touched, safe=False)
        step = convex_step(scene, table, rows, trust, exact=False)
        overlap = -rows.gap.min(initial=0)
        if step is None:
            overlaps = np.maximum(-rows.gap, 0)
            return (
                _stuck_result(scene, layout, table, rows, overlaps)
                if overlap > ALLOWED_OVERLAP
                else RefinedLayout(layout, layout.cost(scene))
            )
        layout, gain, cost = after_step(scene, grown, table, step), cost - step.cost, step.cost
        touched, left = touched_bodies(rows, step), float(step.slack.sum())
        if step.slack.max(initial=0) > 5 * ALLOWED_OVERLAP:
            stalled = slack > ALLOWED_OVERLAP and left > slack - 0.05 * min(trust, left * 4)
            jammed = stalled and not _still_but_movable(scene, table)[touched].any()
            if not steps_left or context.expired() or (jammed and (left > 0.3 * trust or trust < 0.1 * scene.radius)):
                return _stuck_result(scene, layout, table, rows, step.slack)
            trust /= 2 if jammed else 1
        else:
            converged = abs(gain) < precision * cost or cost - 2 * abs(gain) > cost_limit
            if context.expired() or (converged and overlap < 0.2 * scene.radius):
                break
            trust /= 2 if step.trust_used < 0.9 or gain < 3 * precision * cost else 1
        slack = left
    return RefinedLayout(layout, cost)


def linearise(
    scene: PlanningScene, layout: Layout, trust: float, touched: np.ndarray, safe: bool
) -> tuple[Layout, PoseTable, ContactRows]:
    """Let the obstacles move that are near the path, `touched` or overlapped, and linearise the constraints."""
    to_free = np.concatenate([scene.near_path(layout.path, 0.1 * trust), touched])
    for _ in range(3):
        added = sorted(number for number in set(to_free.tolist()) if 0 <= number < len(scene.homes))
        tracks = {number: ObstacleTrack(scene.homes[number : number + 1]) for number in added if scene.slides[number]}
        layout = Layout(layout.path, tracks | layout.tracks)
        table = PoseTable(scene, layout)
        rows = contact_rows(scene, table, 1.42 * trust, safe)
        scene.work += _WORK_PER_STEP + _WORK_PER_ROW * len(rows.gap)
        to_free = rows.other[_still_but_movable(scene, table)[rows.other] & (rows.gap < -ALLOWED_OVERLAP / 2)]
        if not len(to_free):
            break
    return layout, table, rows


def _still_but_movable(scene: PlanningScene, table: PoseTable) -> np.ndarray:
    """For each body, whether it could give way but has no track."""
    idle = np.append(scene.slides, [False] * 3)
    idle[table.leg_body] = False
    return idle


def touched_bodies(rows: ContactRows, step: ConvexStep) -> np.ndarray:
    """The bodies that a step ends up against."""
    approach = (rows.gradient * step.change[rows.pose_rows]).sum(axis=(1, 2))
    tight = rows.gap + approach < 1e-3
    return np.concatenate([rows.other[tight], rows.mover[tight]])


def after_step(scene: PlanningScene, layout: Layout, table: PoseTable, step: ConvexStep) -> Layout:
    """The layout after a step, without the obstacles that end up at home."""
    poses, tracks = table.poses + step.change, {}
    ends = poses[table.leg_end]
    away = (np.abs(ends - scene.homes[table.leg_body]).max(axis=1, initial=0) > _AT_HOME).tolist()
    first = 0
    for number, track in layout.tracks.items():
        legs = slice(first, first + len(track.poses))
        if any(away[legs]):
            tracks[number] = ObstacleTrack(ends[legs], track.phase)
        first = legs.stop
    return Layout(poses[: table.waypoints], tracks)


def _stuck_result(
    scene: PlanningScene, layout: Layout, table: PoseTable, rows: ContactRows, overlaps: np.ndarray
) -> RefinedLayout:
    """The result for a layout that still has `overlaps`, naming the obstacles and the place at fault."""
    movable, pinch = np.r_[scene.movable, [False] * 3], None
    blockers: dict[int, float] = defaultdict(float)
    broken = np.flatnonzero(overlaps > min(ALLOWED_OVERLAP, overlaps.max() / 2))
    for row in broken[np.argsort(rows.pose_rows[broken, 0], kind="stable")]:
        mover, other = int(rows.mover[row]), int(rows.other[row])
        culprit = other if movable[other] else mover
        if movable[culprit]:
            blockers[culprit] = max(blockers[culprit], float(overlaps[row]))
        elif pinch is None:
            start, end = table.poses[rows.pose_rows[row, :2], :2]
            pinch = np.r_[start + rows.moment[row] * (end - start), np.arctan2(*(end - start)[::-1])]
            # It may be an obstacle that presses the robot into the wall.
            beside = (rows.mover == scene.robot) & (np.abs(rows.pose_rows[:, 0] - rows.pose_rows[row, 0]) <= 1)
            for other in np.unique(
                rows.other[beside & movable[rows.other] & (rows.gap < 0.01 * scene.radius)]
            ).tolist():
                blockers[other] = max(blockers[other], float(overlaps[row]))
    return RefinedLayout(layout, layout.cost(scene), dict(blockers), pinch, stuck=True)
