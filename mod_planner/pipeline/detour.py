"""Find another route where a rolling robot cannot steer along the cheapest: each place that stops it is plugged."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count, islice

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Obstacle, Shape
from mod_planner.model.errors import NoPlanFound
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.trajectory.failure import Undrivable
from mod_planner.validation.verifier import violations

_MOST_PLUGS = 3
"""Further solves for one leg."""


def detour(
    scene: PlanningScene, failure: Undrivable, solve: Callable[[PlanningScene], Candidate], context: PlanningContext
) -> Candidate:
    """A verified trajectory that keeps away from the place of a failure. Raises that failure if none is found."""
    scenario, plug, place = scene.scenario, Shape(radius=scene.shape.reach), failure.place
    names, plugged = (name for number in count() if (name := f"plug {number}") not in scenario.by_id), scenario
    for name in islice(names, _MOST_PLUGS):
        from_ends = min(math.dist(place, end[:2]) for end in (scenario.start, scenario.goal))
        if from_ends <= 2 * plug.radius + scene.clearance or context.expired():
            break
        plugged = replace(plugged, obstacles=(*plugged.obstacles, Obstacle(name, (*place, 0.0), plug, movable=False)))
        try:
            found = solve(PlanningScene(plugged))
        except Undrivable as again:
            place = again.place
        except NoPlanFound:
            break
        else:
            if not violations(scenario, found):
                return found
            break
    raise failure
