"""A scenario as convex pieces. A map's thousands of wall rectangles are merged only where they are met."""

from functools import cached_property

import numpy as np
import shapely

from mod_planner.collision.convex import convex_pieces, corners_of, hull, outside_pieces
from mod_planner.collision.shapes import as_pose, core
from mod_planner.model import Candidate, Scenario, wrap
from mod_planner.planners.mip.pieces import Piece
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.validation.goal import FREE_YAWS

ROBOT, GROUND = -2, -1
"""Bodies are numbered as the scenario's obstacles. These two follow them; the ground carries walls and the lane."""
LANE_MARGIN = 1e-4
"""The radius of the robot's centre, which keeps it out of the seams between the pieces around a lane."""
WALL_ERROR = 0.02
"""Metres of the robot's room that merging walls may take."""
_MOST_MERGED = 256
"""Wall rectangles in one convex piece."""


class MipScene:
    """The planning scene, `base`, with the pieces and prices that all the programs of a run share."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.base = scenario, PlanningScene(scenario)
        self.world, self.walls, self.homes = self.base.world, self.base.walls, self.base.homes
        self.removal = scenario.objective == "removal"
        shape = scenario.robot.shape
        self.robot = [Piece(ROBOT, corners, shape.radius) for corners in convex_pieces(shape)]
        self.centre = Piece(ROBOT, np.zeros((1, 2)), LANE_MARGIN)
        self.lane = _lane_pockets(np.array(scenario.lane)) if scenario.lane else []
        self.zones = [Piece(GROUND, corners) for corners in self.base.zones.pieces]
        """Where no moved obstacle may end."""
        self.obstacles = [
            [Piece(body, corners, obstacle.shape.radius) for corners in convex_pieces(obstacle.shape)]
            for body, obstacle in enumerate(scenario.obstacles)
        ]
        self.lead = Candidate((scenario.start, *map(as_pose, self.base.lead[1:])))
        """What comes before every program: the short way out, if the robot starts just inside something."""
        self.reaches = np.array([obstacle.shape.reach for obstacle in scenario.obstacles])
        self.room = corners_of(self.walls.room)
        self.diagonal = float(np.hypot(*np.ptp(self.room, axis=0)))
        self._root = _WallCluster(self, np.arange(self.walls.frame_count, len(self.walls.corners)))

    @cached_property
    def length_price(self) -> float:
        """The objective's price of a metre of path. It is never zero, which would let the path wander.

        With removal, length only breaks ties.
        """
        scenario = self.scenario
        if self.removal:
            weights = np.unique([0.0, *(obstacle.weight for obstacle in scenario.obstacles if obstacle.movable)])
            return 0.1 * max(float(np.diff(weights).min(initial=1.0)), 0.01) / self.diagonal
        return max(scenario.weights.path, 1e-4)

    def price(self, body: int) -> float:
        """What removing an obstacle costs, or moving it by a metre."""
        scenario = self.scenario
        return max(scenario.obstacles[body].weight * (1.0 if self.removal else scenario.weights.displacement), 1e-4)

    def objective(self, candidate: Candidate) -> float:
        """A candidate's cost, with removal's price for length."""
        figures = candidate.figures(self.scenario)
        return figures.cost + self.removal * self.length_price * figures.length

    def after(self, candidate: Candidate) -> np.ndarray:
        """Where the obstacles stand after a candidate's moves."""
        ends = {move.id: move.to_pose for move in sorted(candidate.moves, key=lambda move: move.index)}
        return np.array([ends.get(each.id, each.pose) for each in self.scenario.obstacles]).reshape(-1, 3)

    def final_yaw(self, yaw: float) -> float:
        """The goal's yaw. If that is open, the nearest to `yaw` at which nothing fixed is in the way."""
        scenario, robot = self.scenario, self.scenario.robot
        if scenario.goal_yaw is not None or robot.shape.is_disc:
            return yaw if scenario.goal_yaw is None else scenario.goal_yaw
        yaws = np.r_[yaw, FREE_YAWS]
        bodies = core(robot.shape, np.column_stack([np.tile(scenario.goal, (len(yaws), 1)), yaws]))
        body, thing = self.world.probe(bodies, robot.clearance)
        fixed = np.r_[~self.base.movable, True]
        return float(min(np.delete(yaws, body[fixed[thing]]), key=lambda free: abs(wrap(free - yaw)), default=yaw))

    def walls_near(self, geometry: shapely.Geometry, distance: float) -> list[Piece]:
        """The merged wall pieces that hold the map's rectangles within `distance` metres of a geometry."""
        rectangles = np.sort(self.walls.near(geometry, distance))
        return self._root.pieces(rectangles[rectangles >= self.walls.frame_count])

    def may_merge(self, rectangles: np.ndarray, merged: shapely.Geometry) -> bool:
        """Whether a hull adds only nooks that the robot cannot enter and that nothing stands in."""
        radius, polygons = self.base.radius, self.walls.polygons[rectangles]
        if shapely.area(polygons).sum() > merged.area - 1e-9:
            return True
        if shapely.dwithin(merged, *self._kept_free).any():
            return False
        grown = shapely.buffer(shapely.union_all(polygons), radius, quad_segs=4)
        return bool(grown.covers(merged.buffer(max(radius - WALL_ERROR, 0.0), quad_segs=4)))

    @cached_property
    def _kept_free(self) -> tuple[list[shapely.Geometry], list[float]]:
        """The cores, and their radii, that no merged wall may cover: the start, the goal, homes and placements."""
        scenario, robot = self.scenario, self.scenario.robot
        standing = [(robot.shape, pose, robot.clearance) for pose in (scenario.start, (*scenario.goal, 0.0)[:3])]
        for obstacle in scenario.obstacles:
            poses = (obstacle.pose, *obstacle.placements) if obstacle.movable else ()
            standing += [(obstacle.shape, pose, 0.0) for pose in poses]
        return [core(shape, pose) for shape, pose, _ in standing], [shape.radius + room for shape, _, room in standing]


class _WallCluster:
    """Wall rectangles that are one piece if their hull is close to them, and two smaller clusters if not."""

    def __init__(self, scene: MipScene, rectangles: np.ndarray) -> None:
        self.scene, self.rectangles = scene, rectangles

    def pieces(self, wanted: np.ndarray) -> list[Piece]:
        if not len(wanted):
            return []
        if self._piece is not None:
            return [self._piece]
        return [piece for half in self._halves for piece in half.pieces(wanted[np.isin(wanted, half.rectangles)])]

    @cached_property
    def _piece(self) -> Piece | None:
        if len(self.rectangles) > _MOST_MERGED:
            return None
        merged = hull(self.scene.walls.corners[self.rectangles].reshape(-1, 2))
        whole = len(self.rectangles) == 1 or self.scene.may_merge(self.rectangles, merged)
        return Piece(GROUND, corners_of(merged)) if whole else None

    @cached_property
    def _halves(self) -> tuple["_WallCluster", "_WallCluster"]:
        """Cut across the longer side, at the widest gap near the middle."""
        centres = self.scene.walls.corners[self.rectangles].mean(axis=1)
        along = centres[:, np.ptp(centres, axis=0).argmax()]
        order = np.argsort(along, kind="stable")
        before = np.arange(1, len(order))
        cut = 1 + int(((np.diff(along[order]) + 1e-6) * before * before[::-1]).argmax())
        return _WallCluster(self.scene, self.rectangles[order[:cut]]), _WallCluster(
            self.scene, self.rectangles[order[cut:]]
        )


def _lane_pockets(lane: np.ndarray) -> list[Piece]:
    """The pockets between a lane and its hull. The hull itself needs no binary variable."""
    inside = hull(lane)
    pockets = (shapely.intersection(shapely.Polygon(piece), inside.buffer(0.01)) for piece in outside_pieces(lane, 1.0))
    return [Piece(GROUND, corners_of(part.convex_hull)) for part in pockets if part.intersection(inside).area > 1e-9]
