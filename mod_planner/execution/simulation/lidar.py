"""What the simulated robot knows from a noisy lidar and the obstacle tracker, with no true pose of any obstacle."""

import contextlib
from dataclasses import replace

import numpy as np

from mod_planner.collision import world as geometry
from mod_planner.collision.raycast import cast_rays
from mod_planner.collision.shapes import as_pose, core, signed_distance
from mod_planner.collision.sweeps import short_way
from mod_planner.execution.simulation.localisation import Localisation
from mod_planner.execution.simulation.world import AT_REST, World
from mod_planner.formats.sdf.grid import wall_grid, with_fixed_obstacles
from mod_planner.model import Move, Obstacle, Pose, Shape
from mod_planner.model.errors import InvalidInput
from mod_planner.perception import Catalogue, CatalogueEntry, ObstacleTracker, Scan, TrackerSettings

SCAN_PERIOD = 0.1
"""Seconds between two scans."""
DEFAULT_RANGE = 8.0
"""Metres."""
TRUSTED_RANGE = 1.2
"""Metres from the robot's body at which a tracked obstacle begins to count against a plan. It stops in less."""
_ANGLES = np.linspace(-np.pi, np.pi, 360, endpoint=False)
_ON_IT = 0.1
"""Metres from a true obstacle within which a tracked one's centre stands for it."""


class LidarSensors:
    """A lidar at the robot's centre and a tracker on it, with the methods of `Sensors`.

    Each range is off by Gaussian `noise`, and scans are placed by the robot's own estimate of its pose. The tracker's
    map shows the walls and the fixed obstacles. `movable_by` says how it learns what may be moved: by `click`, from a
    simulated user who marks each such thing whenever the robot stands, or from a `catalogue` of their shapes.
    """

    def __init__(
        self, world: World, noise: float, movable_by: str, reach: float | None, random: np.random.Generator
    ) -> None:
        scenario = world.scenario
        self._world, self._noise, self._random, self._clicks = world, noise, random, movable_by == "click"
        self._range = DEFAULT_RANGE if reach is None else reach + scenario.robot.shape.reach
        self._fixed = [each for each in scenario.obstacles if not each.movable]
        kinds = {each.shape: each for each in scenario.obstacles if each.movable and not self._clicks}
        entries = [CatalogueEntry(o.id, o.shape, weight=o.weight, rotatable=o.rotatable) for o in kinds.values()]
        settings = TrackerSettings(footprint=scenario.robot.shape, max_range=self._range, match_shapes=bool(entries))
        grid = with_fixed_obstacles(wall_grid(scenario), scenario)
        self._tracker = ObstacleTracker(grid, settings, Catalogue(tuple(entries)))
        self._localisation, self._things = Localisation(world, noise, random), geometry.World(scenario)
        self._layer: tuple[Obstacle, ...] = ()
        self._last_seen: dict[str, Obstacle] = {}
        self._true_ids: dict[str, str] = {}
        self._next_scan = 0.0
        self.read()

    @property
    def pose(self) -> Pose:
        return self._localisation.pose

    @property
    def known(self) -> frozenset[str]:
        """The true ids of the obstacles that the map shows or the tracker has found."""
        return frozenset([*(each.id for each in self._fixed), *self._true_ids.values()])

    def obstacles(self) -> list[Obstacle]:
        return [*self._fixed, *self._layer]

    def estimate(self, name: str) -> Pose:
        return self._last_seen[name].pose

    latest = estimate

    def shape(self, name: str) -> Shape:
        return self._last_seen[name].shape

    def reset_estimate(self, name: str) -> None:
        """Nothing: the tracker follows a handled obstacle by itself."""

    def true_id(self, name: str) -> str | None:
        """The scenario's id for a tracked obstacle; None for one that is not really there."""
        return self._true_ids.get(name)

    def true_move(self, move: Move) -> Move | None:
        """The same change of pose, for the obstacle that is really there."""
        if (name := self.true_id(move.id)) is None:
            return None
        start = np.array(self._world.obstacle_pose(name))
        end = start + short_way(np.array(move.from_pose), np.array(move.to_pose))
        return replace(move, id=name, from_pose=as_pose(start), to_pose=as_pose(end))

    def read(self) -> None:
        self._localisation.read()
        world = self._world
        if world.time < self._next_scan:
            return
        self._next_scan = world.time + 0.99 * SCAN_PERIOD
        ranges = cast_rays(self._true_things(), world.robot_pose, _ANGLES, self._range)
        ranges += self._random.normal(0, self._noise, len(ranges))
        clicking = self._clicks and max(map(abs, world.velocity)) < AT_REST
        for obstacle in self._tracker.update(Scan(world.time, self.pose, _ANGLES, ranges)):
            if (name := self._name(obstacle)) not in self._true_ids:
                self._identify(name, obstacle)
            if clicking and not obstacle.movable and name in self._true_ids:
                with contextlib.suppress(InvalidInput):  # It seems to move. The user tries again.
                    self._tracker.set_movable(obstacle.id, True)
        self._layer = tuple(map(self._named, self._tracker.obstacles))
        self._last_seen |= {each.id: each for each in self._layer}

    def _name(self, tracked: Obstacle) -> str:
        """Its id, made to differ from all of the scenario's."""
        name = tracked.id
        while name in self._world.numbers:
            name += "'"
        return name

    def _named(self, tracked: Obstacle) -> Obstacle:
        return replace(tracked, id=self._name(tracked)) if tracked.id in self._world.numbers else tracked

    def _true_things(self) -> geometry.World:
        world = self._world
        if len(self._things.obstacles) + len(world.removed) > len(world.numbers):
            self._things = geometry.World(world.scenario, tuple(world.removed))
        poses = world.poses[[world.numbers[each.id] for each in self._things.obstacles]]
        for number in np.flatnonzero((poses != self._things.poses).any(axis=1)).tolist():
            self._things.place(number, poses[number])
        return self._things

    def _identify(self, name: str, tracked: Obstacle) -> None:
        """Note which movable obstacle a tracked one is. Only the simulated user and the report use this."""
        centre, things = np.array(core(tracked.shape, tracked.pose).centroid.coords[0]), self._things
        pairs = zip(things.obstacles, things.poses)
        distances = [(float(signed_distance(o.shape, pose, centre)), o.id) for o, pose in pairs if o.movable]
        if distances and min(distances)[0] < _ON_IT:
            self._true_ids[name] = min(distances)[1]
