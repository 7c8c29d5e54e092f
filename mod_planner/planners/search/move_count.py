"""How many straight moves a relocated obstacle makes: one more round a corner, and none that it can do without."""

import numpy as np

from mod_planner.collision.arrays import take
from mod_planner.context import PlanningContext
from mod_planner.refinement.contacts import contact_rows
from mod_planner.refinement.layout import Layout, ObstacleTrack
from mod_planner.refinement.pairs import PoseTable
from mod_planner.refinement.refine import ALLOWED_OVERLAP, RefinedLayout, deepest_overlap, refine
from mod_planner.scene.planning_scene import PlanningScene

_WORTH_A_MOVE = 0.005
"""The share of the cost that further moves must save."""


def with_more_moves(scene: PlanningScene, layout: Layout, context: PlanningContext) -> Layout:
    """Bend the moves that lean on a corner midway, if that pays."""
    if not layout.carried or context.expired():
        return layout
    bent = bent_at_contacts(scene, layout, context)
    return layout if bent is None or bent.cost > (1 - _WORTH_A_MOVE) * layout.cost(scene) else bent.layout


def bent_at_contacts(scene: PlanningScene, layout: Layout, context: PlanningContext) -> RefinedLayout | None:
    """The layout refined with a bend in each move that touches something midway; None if that does not clear it."""
    table = PoseTable(scene, layout)
    rows = contact_rows(scene, table, 0.01 * scene.radius, safe=False)
    rows = take(rows, (rows.other != scene.robot) & (np.abs(rows.moment - 0.5) < 0.45))
    rows = take(rows, np.argsort(-rows.gap))
    bend_at = dict(zip(rows.pose_rows[:, 1].tolist(), rows.moment))
    tracks, phase = dict(layout.tracks), 1
    for number, track in sorted(layout.carried.items(), key=lambda item: item[1].phase):
        legs, poses = table.leg_body == number, []
        for start, end in zip(table.leg_start[legs], table.leg_end[legs].tolist()):
            fractions = [bend_at[end], 1] if end in bend_at and len(track.poses) < 4 else [1]
            poses += [(1 - part) * table.poses[start] + part * table.poses[end] for part in fractions]
        tracks[number] = ObstacleTrack(np.array(poses), phase)
        phase = tracks[number].end_phase
    if all(len(track.poses) == len(layout.tracks[number].poses) for number, track in tracks.items()):
        return None
    bent = refine(scene, Layout(layout.path, tracks), context)
    return None if bent.stuck else bent


def with_fewer_moves(scene: PlanningScene, layout: Layout) -> Layout:
    """Join the moves of a carried obstacle where one straight move does as well."""
    for number in layout.carried:
        leg = 0
        while leg < len((track := layout.tracks[number]).poses) - 1:
            shorter = ObstacleTrack(np.delete(track.poses, leg, axis=0), track.phase)
            joined = Layout(layout.path, {**layout.tracks, number: shorter})
            turn = np.abs(np.diff(joined.waypoints(scene, number)[:, 2])).max()
            if turn < 3 and deepest_overlap(scene, joined) < ALLOWED_OVERLAP:
                layout = joined
            else:
                leg += 1
    return layout
