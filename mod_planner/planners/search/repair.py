"""Turn a first guess into a valid layout, carrying off the obstacles that cannot simply give way."""

import numpy as np

from mod_planner.planners.job import Job
from mod_planner.planners.search.layout import Layout
from mod_planner.planners.search.placements import placements
from mod_planner.planners.search.refine import Refined, refine
from mod_planner.planners.search.scene import Scene

_MOST_CARRIES = 24
_CANDIDATES = 3
_NEARLY_AS_CHEAP = 1.2


def realise(scene: Scene, layout: Layout, job: Job, beat: float = np.inf) -> Refined:
    """The result is `stuck` where an obstacle has nowhere to go at a total cost below `beat`."""
    return unblock(scene, refine(scene, layout, job, beat), job, beat)


def unblock(scene: Scene, result: Refined, job: Job, beat: float = np.inf) -> Refined:
    tries: dict[int, int] = {}
    for _ in range(_MOST_CARRIES):
        if not result.blockers or (result.pinch is not None and not scene.shape.is_disc) or job.expired():
            break
        # Those not yet carried come first. One that fails once gets a second, stricter, try.
        number = min(result.blockers, key=lambda blocker: tries.get(blocker, 0))
        if tries.get(number, 0) >= 2:
            break
        tries[number] = tries.get(number, 0) + 1
        carried = carry_off(scene, result, number, job, beat, strict=tries[number] > 1)
        if carried is None:
            tries[number] = 2
        else:
            result = carried
    return result


def carry_off(scene: Scene, result: Refined, number: int, job: Job, beat: float, strict: bool) -> Refined | None:
    """The best of refining an obstacle's few cheapest placements; None if it has none."""
    layout = result.layout
    committed = layout.length + sum(cost for other, cost in layout.efforts(scene).items() if other in layout.carried)
    committed -= layout.efforts(scene)[number] if number in layout.carried else 0
    found = placements(scene, layout, number, job, strict, 1.3 * beat - committed)[:_CANDIDATES]
    best: Refined | None = None
    ends = scene.homes[number]
    for placement in found:
        if best is not None and number not in best.blockers:
            apart = (
                np.hypot(*(placement.layout.tracks[number].poses[-1] - ends)[:2]) > scene.obstacles[number].shape.reach
            )
            if not apart or placement.estimate > _NEARLY_AS_CHEAP * found[0].estimate:
                continue
        ends = placement.layout.tracks[number].poses[-1]
        refined = refine(scene, placement.layout, job, beat if best is None or best.stuck else min(beat, best.cost))
        if best is None or _rank(refined, number) < _rank(best, number):
            best = refined
    return best


def _rank(result: Refined, number: int) -> tuple[bool, bool, float]:
    return number in result.blockers, result.stuck, result.cost
