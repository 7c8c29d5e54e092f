"""The soak benchmark's goals, and the answer that each must get. Needs ROS."""

import math
import random
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.srv import ListParameters
from std_msgs.msg import Header

from mod_planner.model import Obstacle, OccupancyMap, Robot, Scenario, Shape
from mod_planner.ros.interfaces.conversions import layer_to_message, map_to_message
from mod_planner.ros.interfaces.goals import ACTION, goal_between
from mod_planner.ros.interfaces.planning_parameters import scenario_parameters
from mod_planner.ros.interfaces.results import Result, plan_from_result
from mod_planner.ros.launching.session import PATIENCE, ClientSession
from mod_planner.ros.support.topics import LATCHED
from mod_planner.validation.verifier import geometry_violations
from mod_planner_msgs.action import ComputePathWithDisplacements
from mod_planner_msgs.msg import ObstacleArray

DOORS = {"south": 1.25, "north": 3.75}
"""The y of each 1 m doorway in the wall across the middle of an 8 x 5 m room."""
_START, _GOAL = (1.0, 2.5, 0.0), (7.0, 2.5, 0.0)
_REFUSED: dict[str, tuple[int, dict[str, Any]]] = {
    "goal in a wall": (Result.GOAL_OCCUPIED, {"end": (4.0, 2.5)}),
    "start in a wall": (Result.START_OCCUPIED, {"start": (4.0, 2.5)}),
    "goal off map": (Result.GOAL_OUTSIDE_MAP, {"end": (40.0, 2.5)}),
    "goal is NaN": (Result.INVALID_INPUT, {"end": (math.nan, 2.5)}),
    "unknown method": (Result.INVALID_PLANNER, {"method": "guess"}),
    "all fixed": (Result.NO_VALID_PATH, {"fixed_ids": list(DOORS)}),
}
_KINDS = (*["plan"] * 4, "removal", "new layer", "new map", "bad layer", "bad frame", "cancel", "overlap", *_REFUSED)


class Trials(ClientSession):
    """A planner node, and a world in which a crate blocks each doorway."""

    def __init__(self, chance: random.Random) -> None:
        super().__init__()
        self._chance, self.goals_sent = chance, 0
        self._world = Scenario(Robot(Shape(radius=0.3)), _START, _GOAL, self._crates(), self._map())
        patient = {"require_obstacles": True, "input_timeout": PATIENCE / 2, "transform_tolerance": 0.0}
        self.planner = self.start("mod_planner.ros.planner", scenario_parameters(self._world) | patient)
        self._maps = self.node.create_publisher(OccupancyGrid, "map", LATCHED)
        self._layers = self.node.create_publisher(ObstacleArray, "movable_obstacles", LATCHED)

    def schedule(self) -> Iterator[str]:
        """The kinds of trial, without end. Each round has them all, in a new order."""
        self._publish()
        yield "plan"
        while True:
            yield from self._chance.sample(_KINDS, len(_KINDS))

    def attempt(self, kind: str) -> str:
        """What was wrong with the answer, if anything. Raises `NoAnswer` if there was none."""
        if kind in _REFUSED:
            code, fields = _REFUSED[kind]
            return self._expect(self._send(goal_between(**({"start": _START, "end": _GOAL} | fields))), code)
        return getattr(self, f"_try_{kind.replace(' ', '_')}")()

    def _try_plan(self, objective: str = "displacement") -> str:
        start, end = ((x, self._chance.uniform(1, 4), self._chance.uniform(-3, 3)) for x in (_START[0], _GOAL[0]))
        result = self.outcome(self._send(goal_between(start, end, objective=objective))).result
        if result.error_code:
            return f"code {result.error_code}: {result.error_msg}"
        scenario = replace(self._world, start=start, goal=end, objective=objective)
        return "; ".join(geometry_violations(scenario, plan_from_result(result)))

    def _try_removal(self) -> str:
        return self._try_plan("removal")

    def _try_new_layer(self) -> str:
        self._world = replace(self._world, obstacles=self._crates())
        self._publish()
        return self._try_plan()

    def _try_new_map(self) -> str:
        self._world = replace(self._world, map=self._map())
        self._publish()
        return self._try_plan()

    def _try_bad_layer(self) -> str:
        self._publish(spoilt=True)
        fault = self._expect(self._send(goal_between(_START, _GOAL)), Result.INVALID_INPUT)
        self._publish()
        return fault

    def _try_bad_frame(self) -> str:
        goal = goal_between(_START, _GOAL)
        goal.goal.header.frame_id = "nowhere"
        return self._expect(self._send(goal), Result.TF_ERROR)

    def _try_cancel(self) -> str:
        handle = self._send(goal_between(_START, _GOAL))
        accepted = self.wait(handle.cancel_goal_async()).goals_canceling
        return self._expect(handle, Result.CANCELED if accepted else Result.NONE)

    def _try_overlap(self) -> str:
        first = self._send(goal_between(_START, _GOAL))
        return self._try_plan() or self._expect(first, Result.PREEMPTED, Result.NONE)

    def _send(self, goal: Any) -> Any:
        self.goals_sent += 1
        return self.send(ComputePathWithDisplacements, ACTION, goal)

    def _expect(self, handle: Any, *codes: int) -> str:
        result = self.outcome(handle).result
        return "" if result.error_code in codes else f"code {result.error_code}, not {codes[0]}: {result.error_msg}"

    def _publish(self, spoilt: bool = False) -> None:
        assert self._world.map is not None
        layer = layer_to_message(self._world.obstacles, Header(frame_id="map"))
        if spoilt:
            layer.obstacles[0].weight = math.nan
        self._maps.publish(map_to_message(self._world.map, layer.header))
        self._layers.publish(layer)
        # The node takes messages before requests, so it has both by the time it answers.
        self.call(ListParameters, "mod_planner/list_parameters", ListParameters.Request())

    def _crates(self) -> tuple[Obstacle, ...]:
        shape, shift = Shape(radius=0.35), self._chance.uniform
        return tuple(
            Obstacle(name, (4 + shift(-0.2, 0.2), y + shift(-0.1, 0.1), 0), shape) for name, y in DOORS.items()
        )

    def _map(self) -> OccupancyMap:
        """A new map, with a pillar in another place, so that nothing cached for an earlier map fits it."""
        cells = np.zeros((100, 160), np.int8)
        cells[:, 78:82] = 100
        for y in DOORS.values():
            cells[round(y * 20) - 10 : round(y * 20) + 10, 78:82] = 0
        row, column = self._chance.randrange(96), self._chance.randrange(36, 50)
        cells[row : row + 4, column : column + 4] = 100
        return OccupancyMap(cells, 0.05)
