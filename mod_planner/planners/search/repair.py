"""Turn an initial guess into a valid layout, relocating the obstacles that cannot simply give way."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mod_planner.context import PlanningContext
from mod_planner.planners.search.move_count import bent_at_contacts
from mod_planner.planners.search.relocation.placements import Placement, placements
from mod_planner.planners.search.relocation.reroute import rerouted
from mod_planner.refinement.layout import Layout
from mod_planner.refinement.refine import RefinedLayout, refine
from mod_planner.scene.planning_scene import PlanningScene

_MOST_RELOCATIONS, _RETRIES = 24, 2
"""Relocations tried for one layout, and failed placements allowed for one obstacle."""
_MOST_IMMOVABLE = 2
"""Blockers with nowhere to go at which a layout is given up. A single one may yet be freed by the others' leaving."""
_NEARLY_AS_CHEAP, _WORTH_REFINING = 1.15, 1.4
"""Factors on the best placement's cost below which another is refined: if that one is stuck, and if it is not."""
_GRAZE = 0.3
"""Robot radii of overlap below which a move may only lack a bend: the placement search's grid is that coarse."""


def make_valid(
    scene: PlanningScene, layout: Layout, context: PlanningContext, beat: float = np.inf, work_limit: float = np.inf
) -> RefinedLayout:
    """The refined layout; `stuck` where an obstacle has nowhere to go at a total cost below `beat`.

    Relocating stops after `work_limit` work, plus a few times that of the first refinement.
    """
    before = scene.work
    result = refine(scene, layout, context, beat)
    return unblock(scene, result, context, beat, scene.work + work_limit + 5 * (scene.work - before))


def unblock(
    scene: PlanningScene,
    result: RefinedLayout,
    context: PlanningContext,
    beat: float = np.inf,
    most_work: float = np.inf,
) -> RefinedLayout:
    """The result with its blockers relocated, one at a time, as far as that can be done."""
    failed: dict[int, list[np.ndarray]] = defaultdict(list)
    immovable: set[int] = set()
    for _ in range(_MOST_RELOCATIONS):
        untried = [number for number in result.blockers if number not in immovable]
        hopeless = len(result.blockers) - len(untried) >= _MOST_IMMOVABLE
        if hopeless or not untried or context.expired() or scene.work > most_work:
            break
        number = min(untried, key=lambda blocker: len(failed[blocker]) + (blocker in result.layout.carried))
        if number in result.layout.carried:
            failed[number].append(result.layout.tracks[number].poses[-1])
        retries = _RETRIES + min(len(scene.obstacles[number].placements), _RETRIES)
        carried = (
            relocate(scene, result, number, context, beat, failed[number]) if len(failed[number]) < retries else None
        )
        if carried is None:
            immovable.add(number)
        else:
            result = carried
    return result


def relocate(
    scene: PlanningScene,
    result: RefinedLayout,
    number: int,
    context: PlanningContext,
    beat: float,
    failed: Sequence[np.ndarray] = (),
) -> RefinedLayout | None:
    """The best of refining an obstacle's few cheapest placements; None if it has none."""
    layout = result.layout
    efforts = {other: effort for other, effort in layout.efforts(scene).items() if other != number}
    committed = layout.length + sum(effort for other, effort in efforts.items() if other in layout.carried)
    found = placements(scene, layout, number, context, failed, 1.3 * beat - committed)
    best: RefinedLayout | None = None
    for at, placement in enumerate(found):
        if best is not None and number not in best.blockers and not _may_beat(scene, best, number, found[: at + 1]):
            continue
        refined = _refined(scene, placement, context, beat if best is None or best.stuck else min(beat, best.cost))
        if refined.blockers.get(number, np.inf) < _GRAZE * scene.radius:
            refined = bent_at_contacts(scene, refined.layout, context) or refined
        if best is None or _rank(refined, number) < _rank(best, number):
            best = refined
    return best


def _refined(scene: PlanningScene, placement: Placement, context: PlanningContext, beat: float) -> RefinedLayout:
    """A placement's layout, refined. A new route on which a polygon robot jams gets strict headings instead."""
    result = refine(scene, placement.layout, context, beat)
    jammed = placement.rerouted and result.pinch is not None and not scene.shape.is_disc
    if jammed and (strict := rerouted(scene, placement.layout, strict=True)):
        return refine(scene, strict[0], context, beat)
    return result


def _may_beat(scene: PlanningScene, best: RefinedLayout, number: int, found: list[Placement]) -> bool:
    """Whether the last of `found` is somewhere new, and cheap enough beside what the best so far really costs."""
    ends = np.array([placement.layout.tracks[number].poses[-1, :2] for placement in found])
    apart = np.hypot(*(ends[:-1] - ends[-1]).T).min() > 0.5 * scene.obstacles[number].shape.reach
    spent = max(found[0].estimate, best.layout.efforts(scene).get(number, 0))
    return bool(apart and found[-1].estimate < (_NEARLY_AS_CHEAP if best.stuck else _WORTH_REFINING) * spent)


def _rank(result: RefinedLayout, number: int) -> tuple[bool, bool, float]:
    return number in result.blockers, result.stuck, result.cost
