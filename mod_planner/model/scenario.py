"""One planning problem."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mod_planner.model import checks
from mod_planner.model.checks import Point, Pose
from mod_planner.model.errors import InvalidInput
from mod_planner.model.limits import MAX_GOAL_TOLERANCE, MAX_OBSTACLES, MAX_TOTAL_VERTICES, MAX_VIA_POINTS, MAX_ZONES
from mod_planner.model.obstacle import Obstacle
from mod_planner.model.occupancy import OccupancyMap
from mod_planner.model.robot import Robot

OBJECTIVES = ("displacement", "removal")


@dataclass(frozen=True)
class Weights:
    """What a metre of path, and a metre of displacement, add to the cost."""

    path: float = 1.0
    displacement: float = 10.0

    def __post_init__(self) -> None:
        checks.set_fields(
            self,
            path=checks.non_negative("weights.path", self.path),
            displacement=checks.non_negative("weights.displacement", self.displacement),
        )


def zone_outlines(name: str, zones: Iterable[Any]) -> tuple[tuple[Point, ...], ...]:
    """A list of polygons, checked."""
    zones = checks.listed(name, zones)
    checks.at_most(f"zones in {name}", len(zones), MAX_ZONES)
    return tuple(checks.outline(f"{name} zone {number}", zone) for number, zone in enumerate(zones, 1))


@dataclass(frozen=True)
class Scenario:
    """Walls, obstacles, a robot, and where it goes. Change one with `dataclasses.replace`."""

    robot: Robot
    start: Pose
    goal: Pose | Point
    """With two numbers, the robot may arrive at any yaw."""
    obstacles: tuple[Obstacle, ...] = ()
    map: OccupancyMap | None = None
    bounds: tuple[float, float, float, float] | None = None
    """xmin, ymin, xmax, ymax"""
    lane: tuple[Point, ...] = ()
    """The robot's centre stays inside this polygon, if there is one."""
    objective: str = "displacement"
    weights: Weights = field(default_factory=Weights)
    goal_tolerance: float = 0.0
    """Metres. If something fixed covers the goal, the path ends at the nearest free spot this near to it."""
    via: tuple[Point, ...] = ()
    """The robot's centre passes these, in order."""
    keep_clear: tuple[tuple[Point, ...], ...] = ()
    """Polygons. No obstacle that the plan moves ends in or across one."""
    keep_open: float = 0.0
    """The share by which a plan may be dearer, so as to close no door, aisle or part of the floor. 0 is off."""

    def __post_init__(self) -> None:
        checks.choice("objective", self.objective, OBJECTIVES)
        checks.instance("robot", self.robot, Robot)
        checks.instance("weights", self.weights, Weights)
        lane, via = checks.listed("lane", self.lane), checks.listed("via", self.via)
        checks.at_most("via points", len(via), MAX_VIA_POINTS)
        checks.set_fields(
            self,
            start=checks.pose("start", self.start),
            goal=checks.numbers("goal", self.goal, 2, 3),
            goal_tolerance=checks.non_negative("goal_tolerance", self.goal_tolerance),
            via=tuple(checks.point("each of via", point) for point in via),
            keep_clear=zone_outlines("keep_clear", self.keep_clear),
            keep_open=checks.non_negative("keep_open", self.keep_open),
            obstacles=checks.listed("obstacles", self.obstacles),
            lane=checks.outline("lane", lane) if lane else (),
        )
        if self.goal_tolerance > MAX_GOAL_TOLERANCE:
            raise InvalidInput(
                f"goal_tolerance is {self.goal_tolerance:g} m, past the limit of {MAX_GOAL_TOLERANCE:g} m"
            )
        self._check_walls()
        self._check_obstacles()

    def _check_walls(self) -> None:
        if self.map is not None:
            checks.instance("map", self.map, OccupancyMap)
        if self.bounds is not None:
            xmin, ymin, xmax, ymax = checks.numbers("bounds", self.bounds, 4)
            if xmin >= xmax or ymin >= ymax:
                raise InvalidInput(f"bounds must be [xmin, ymin, xmax, ymax] with min below max, not {self.bounds}")
            checks.extent("the longer side of bounds", max(xmax - xmin, ymax - ymin))
            checks.set_fields(self, bounds=(xmin, ymin, xmax, ymax))
        elif self.map is None:
            raise InvalidInput("a scenario needs a map, bounds or both")

    def _check_obstacles(self) -> None:
        checks.at_most("obstacles", len(self.obstacles), MAX_OBSTACLES)
        for obstacle in self.obstacles:
            checks.instance("each of obstacles", obstacle, Obstacle)
        vertices = sum(len(obstacle.shape.polygon) for obstacle in self.obstacles)
        checks.at_most("vertices in all obstacles together", vertices, MAX_TOTAL_VERTICES)
        for name, count in Counter(obstacle.id for obstacle in self.obstacles).items():
            if count > 1:
                raise InvalidInput(f"the obstacle id {name!r} is used {count} times")

    @property
    def goal_yaw(self) -> float | None:
        return self.goal[-1] if len(self.goal) == 3 else None

    @cached_property
    def by_id(self) -> dict[str, Obstacle]:
        return {obstacle.id: obstacle for obstacle in self.obstacles}
