"""The marks that moved obstacles leave in a costmap, which keeps them until a beam passes through."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.collision.shapes import solid
from mod_planner.collision.sweeps import swept_hulls
from mod_planner.model import Obstacle, OccupancyMap
from mod_planner.ros.nodes.planner.costmap.cells import cells_of, centres, is_set_at
from mod_planner.ros.nodes.planner.costmap.marks import Body, near_bodies, reach_of

SCAN_LAG = 0.5
"""Seconds by which the last scan in a costmap may be older than the costmap."""
LAYER_LAG = 2.0
"""Seconds by which the obstacle layer may show a move later than the costmap does."""
REST = 5.0
"""Seconds that an obstacle must stand still for its move to be over."""
LEAST_STEP = 0.03
"""Metres that an obstacle must travel to leave anything behind."""


class _Move(NamedTuple):
    """Where an obstacle stood before its move, and the costmap then. Other marks of that costmap are not its own."""

    origin: Body
    costmap: OccupancyMap | None
    last_step: float


class _Sweep(NamedTuple):
    """The floor that one step of a move has covered."""

    area: shapely.Geometry
    time: float
    move: _Move


class StaleMarks:
    """Follows the obstacles and the costmap. A mark is stale from when its obstacle leaves it until it is cleared.

    An obstacle that vanishes from the layer is not known to have gone, so its marks count again. Times are seconds.
    """

    def __init__(self, tolerance: float) -> None:
        self.points = np.zeros((0, 2))
        """A point in each stale mark."""
        self.bodies: dict[str, Body] = {}
        """Each obstacle where its last step ended."""
        self._tolerance = tolerance
        self._moves: dict[str, _Move] = {}
        self._sweeps: list[_Sweep] = []
        """Those whose marks a costmap may have yet to show."""
        self._costmaps: deque[tuple[float, OccupancyMap]] = deque()
        """Those of the last `LAYER_LAG` seconds and the one before, oldest first."""

    def see_obstacles(self, obstacles: Sequence[Obstacle], now: float) -> None:
        """Take the whole layer."""
        self._forget_costmaps(now)
        self._moves = {name: move for name, move in self._moves.items() if abs(now - move.last_step) < REST}
        bodies, sweeps = {}, []
        for each in obstacles:
            shape, pose = before = self.bodies.get(each.id, (each.shape, each.pose))
            if shape.travel(pose, each.pose) < LEAST_STEP:
                bodies[each.id] = before if shape == each.shape else (each.shape, each.pose)
                continue
            bodies[each.id] = each.shape, each.pose
            move = self._moves.get(each.id, _Move(before, self._costmaps[0][1] if self._costmaps else None, now))
            self._moves[each.id] = move._replace(last_step=now)
            hulls = shapely.union_all(swept_hulls(shape, np.array([pose]), np.array([each.pose])))
            sweeps.append(_Sweep(hulls.buffer(shape.radius).union(solid(each.shape, each.pose)), now, move))
        self.bodies = bodies
        # While the costmap is silent they would pile up.
        self._sweeps = [sweep for sweep in self._sweeps if abs(now - sweep.time) < 10 * REST] + sweeps
        if sweeps and self._costmaps:
            self._adopt(sweeps, self._costmaps[-1][1])

    def see_costmap(self, costmap: OccupancyMap, now: float) -> None:
        """Take the next costmap, in the frame of the obstacles."""
        self._costmaps.append((now, costmap))
        self._forget_costmaps(now)
        if not (len(self.points) or self._sweeps):
            return
        lasting = is_set_at(costmap, costmap.blocked(), self.points)
        cleared, self.points = shapely.multipoints(self.points[~lasting]), self.points[lasting]
        self._adopt(self._sweeps, costmap)
        # A costmap that has cleared part of a sweep has seen the floor since, and any later mark there is new.
        reach = reach_of(costmap, self._tolerance)
        self._sweeps = [
            sweep
            for sweep in self._sweeps
            if abs(now - sweep.time) < SCAN_LAG and not shapely.dwithin(sweep.area, cleared, reach)
        ]

    def _forget_costmaps(self, now: float) -> None:
        while len(self._costmaps) > 1 and abs(now - self._costmaps[1][0]) > LAYER_LAG:
            self._costmaps.popleft()

    def _adopt(self, sweeps: Sequence[_Sweep], costmap: OccupancyMap) -> None:
        """Count the costmap's marks in the sweeps as stale, but for those that an obstacle still explains."""
        reach, found = reach_of(costmap, self._tolerance), [self.points]
        marks = centres(costmap, cells_of(costmap.blocked())) if sweeps else np.zeros((0, 2))
        for area, _, move in sweeps:
            low, high = np.reshape(area.bounds, (2, 2))
            own = marks[((marks >= low - reach) & (marks <= high + reach)).all(axis=1)]
            own = own[shapely.dwithin(area, shapely.points(own), reach)]
            if move.costmap is not None:
                own = own[
                    ~is_set_at(move.costmap, move.costmap.blocked(), own) | near_bodies(own, [move.origin], reach)
                ]
            found.append(own)
        points = np.unique(np.vstack(found).round(6), axis=0)
        self.points = points[~near_bodies(points, list(self.bodies.values()), reach)]
