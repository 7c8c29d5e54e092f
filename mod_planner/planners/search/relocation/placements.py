"""Find a placement for an obstacle that cannot simply give way, by a search of its own configuration space."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mod_planner.collision.boxes import GROW, boxes_meet
from mod_planner.collision.disc_cover import inscribed_disc
from mod_planner.collision.polylines import densify, farthest_points, simplify
from mod_planner.collision.shapes import transform
from mod_planner.collision.sweeps import short_way
from mod_planner.context import PlanningContext
from mod_planner.graph.distance_raster import DiscStencil, DistanceRaster
from mod_planner.graph.pose_grid import WORK_PER_STATE, PoseGrid
from mod_planner.graph.shortest_paths import ShortestPathTree
from mod_planner.model import Shape
from mod_planner.planners.search.relocation.corridor import SIDES, Corridor
from mod_planner.planners.search.relocation.order import order_around, poses_along
from mod_planner.planners.search.relocation.reroute import rerouted
from mod_planner.refinement.layout import Layout, ObstacleTrack
from mod_planner.scene.planning_scene import PlanningScene

_YAWS = 24
"""Headings at each cell, for an obstacle that may turn."""
_MOST_STATES = 40_000
"""States of one pose grid, about, at most."""
_GROWTH = 2.5
"""The factor by which the search's window grows when it holds no placement."""
_REROUTES = 3
"""Placements on the robot's path for which a new route is tried."""
_WORK_PER_WINDOW = 8.0
"""Units of counted work, each about a millisecond, to set one window up."""
_SQUEEZE_PRICE = 1.0
"""The share by which travel through a gap that looks too narrow costs more."""
_SWEEP_PRICE = 2.0
"""Another obstacle in the way is taken to cost this many times its depth: it may be short of room too."""


@dataclass(frozen=True)
class Placement:
    """A layout in which the obstacle is relocated, and what that is thought to cost in metres of path."""

    layout: Layout
    estimate: float
    rerouted: bool = False
    """Whether the path is a new guess, which may squeeze a polygon robot through a gap that it does not fit."""


def placements(
    scene: PlanningScene,
    layout: Layout,
    number: int,
    context: PlanningContext,
    failed: Sequence[np.ndarray],
    most: float,
) -> list[Placement]:
    """The cheapest few ways to take an obstacle off the path, that cost at most about `most`; cheapest first.

    The grid is coarse, so the obstacle may squeeze through a gap that is a little too narrow. Once it has
    `failed` to end at some poses, the search is strict.
    """
    if most <= 0:
        return []
    obstacle, home = scene.obstacles[number], scene.homes[number]
    extent = float(np.hypot(*np.ptp(np.reshape(scene.walls.room.bounds, (2, 2)), axis=0)))
    farthest = min(obstacle.max_displacement or np.inf, most / scene.prices[number], extent)
    if obstacle.placements:
        distances = [obstacle.shape.travel(home, placement) for placement in obstacle.placements]
        if min(distances) > farthest + 1e-6:
            return []
        first = 1.2 * max(distance for distance in distances if distance <= farthest + 1e-6) + 2 * obstacle.shape.reach
        farthest = min(3 * first, extent)
    else:
        first = 2 * (obstacle.shape.reach + scene.radius)
    search, window = _PlacementSearch(scene, layout, number, failed), first
    while not context.expired():
        found, enclosed = search.search(min(window, farthest), window >= farthest)
        if found or enclosed or window >= farthest:
            return sorted(found, key=lambda placement: placement.estimate)
        window *= _GROWTH
    return []


class _PlacementSearch:
    """Searches one obstacle's poses, for a move after the relocated ones `before` it and ahead of the `later`."""

    def __init__(self, scene: PlanningScene, layout: Layout, number: int, failed: Sequence[np.ndarray]) -> None:
        self.scene, self.layout, self.number, self.failed = scene, layout, number, failed
        self.obstacle, self.home = scene.obstacles[number], scene.homes[number]
        self.shape, self.price = self.obstacle.shape, scene.prices[number]
        self.inradius = inscribed_disc(self.shape)[1]
        self.corridor = Corridor(scene, layout, number)
        self.before, self.later = order_around(scene, layout, number)

    def search(self, window: float, widest: bool) -> tuple[list[Placement], bool]:
        """What is found within `window` metres of home, and whether a wider window would be no help."""
        grid = self._grid(window)
        tolerance = 0.1 * grid.spacing if self.failed else min(0.6 * grid.spacing, max(0.4 * self.inradius, 0.02))
        parts = int(np.clip(np.ceil(2 * grid.spacing / self.inradius), 1, 3))
        stencil = DiscStencil(grid, self.shape, parts, self.scene.radius)
        gaps, penalties = self._room(stencil)
        self.scene.work += _WORK_PER_WINDOW + WORK_PER_STATE * (len(grid.poses) + stencil.size.prod())
        from_home = grid.distances_to(self.home, self.shape.arm)
        root = int(from_home.argmin())
        # One that starts in a wall must be let out of it.
        free = gaps > -tolerance + np.where(from_home < 3 * grid.spacing, min(gaps[root], 0), 0)
        free &= from_home <= (self.obstacle.max_displacement or np.inf) + grid.spacing
        costs = self.price * (grid.lengths + self.shape.arm * grid.turns)
        squeeze = _SQUEEZE_PRICE * np.clip(-gaps / tolerance, 0, 1)
        room = gaps + self.inradius + tolerance  # A longer step would hop a wall.
        tree = grid.search(root, free, costs, costs, squeeze, penalties, room)
        reached = np.isfinite(tree.costs)
        enclosed = np.abs(grid.cells[np.flatnonzero(reached) // len(grid.yaws)]).max() < window / grid.spacing - 3
        from_start = np.hypot(*(grid.poses[reached, :2] - self.layout.path[0, :2]).T).min()
        self.scene.start_was_in_the_way |= from_start < self.shape.reach + self.scene.shape.reach + 2 * grid.spacing
        return list(self._ends(stencil, tree, penalties, tolerance, enclosed or widest)), bool(enclosed)

    def _grid(self, window: float) -> PoseGrid:
        """The obstacle's pose grid within `window` metres of home."""
        obstacle = self.obstacle
        turns = obstacle.turns and not self.scene.wedged(self.number)
        yaws = self.home[2] + np.linspace(0, 2 * np.pi, _YAWS if turns else 1, endpoint=False)
        spacing = min(max(self.inradius, 0.15 * self.shape.reach), self.scene.radius) / (2 if turns else 4)
        if obstacle.direction is not None:
            frame = np.r_[self.home[:2], np.arctan2(*obstacle.direction[::-1])]
            spacing = max(spacing / 2, 2 * window * len(yaws) / _MOST_STATES)
            steps = np.arange(0 if obstacle.one_way else -int(window / spacing), int(window / spacing) + 1)
            return PoseGrid(frame, spacing, np.column_stack([steps, 0 * steps]), yaws)
        coarse = max(window / 40, spacing)
        area = len(self._open_cells(window, coarse)) * coarse**2
        spacing = max(spacing, np.sqrt(area * len(yaws) / _MOST_STATES), window / 200)
        return PoseGrid(self.home, spacing, self._open_cells(window, spacing), yaws)

    def _open_cells(self, window: float, spacing: float) -> np.ndarray:
        """The cells where it may fit, laid along its own axes: in a tight spot, that is how it can slide."""
        count = int(window / spacing) + 1
        cells = np.mgrid[-count : count + 1, -count : count + 1].reshape(2, -1).T
        needed = self.inradius - np.hypot(*inscribed_disc(self.shape)[0]) - spacing
        points, near_home = transform(cells * spacing, self.home), np.abs(cells).max(axis=1) <= 3
        return cells[near_home | (self.scene.lattice.free_space.distance(points, abs(needed) + spacing) > needed)]

    def _room(self, stencil: DiscStencil) -> tuple[np.ndarray, np.ndarray]:
        """At each state, the gap to what cannot give way, and the price of sitting in what can."""
        scene, hard, soft = self.scene, self._raster(stencil), self._raster(stencil)
        hard.draw_fixed(scene.lattice.free_space)
        hard.draw(scene.shape, self.layout.path[0])
        points = stencil.grid.points
        around = np.r_[points.min(axis=0), points.max(axis=0)] + self.shape.reach * GROW
        near = np.flatnonzero(scene.movable & boxes_meet(around, scene.world.boxes))
        for other in sorted({*near.tolist(), *self.before} - {self.number}):
            shape = scene.obstacles[other].shape
            if other in self.before:
                hard.draw(shape, self.layout.tracks[other].poses[-1])
            elif other in self.later:
                hard.draw(shape, scene.homes[other])
            else:
                soft.draw(shape, scene.homes[other], _SWEEP_PRICE * scene.prices[other])
        return hard.gaps(), soft.penalties()

    def _raster(self, stencil: DiscStencil) -> DistanceRaster:
        return DistanceRaster(stencil, self.inradius + 2 * stencil.grid.spacing)

    def _ends(
        self, stencil: DiscStencil, tree: ShortestPathTree, penalties: np.ndarray, tolerance: float, last: bool
    ) -> Iterator[Placement]:
        """For each way that the path can hug, the cheapest end that leaves it clear. Failing that, ends on the path."""
        grid, taken = stencil.grid, {}
        states, poses = self._targets(grid, tree)
        allowed = tolerance + grid.spacing if self.obstacle.placements else tolerance
        costs = np.where(
            self._gaps_at_rest(stencil)[states] > -allowed, tree.costs[states] + penalties[states] / 2, np.inf
        )

        def motion(end: int) -> np.ndarray:
            return simplify(grid.motion(tree, int(states[end]), poses[end]), 0.8 * grid.spacing, self.shape.arm)

        # A set place that has failed gets one more try, on a new route.
        failures = sum((np.abs(poses - end)[:, :2].max(axis=1) < 1e-6 for end in self.failed), np.zeros(len(poses)))
        costs[failures > 1] = np.inf
        for side in SIDES if np.isfinite(costs).any() else ():
            intrusion = np.maximum(-self._way(stencil, side)[states], 0)
            priced = np.where((intrusion > allowed) | (failures > 0), np.inf, costs + 2 * self.price * intrusion)
            if np.isfinite(priced.min()) and (end := int(priced.argmin())) not in taken:
                taken[end] = costs[end]
                placed = self._placed(motion(end), self.corridor.around(side, self.shape, poses[end]))
                yield Placement(placed, float(priced[end]) + placed.length - self.layout.length)
        if self.scene.may_reroute and (self.obstacle.placements or (last and not taken)):
            others = self.layout.length + sum(
                effort for other, effort in self.layout.efforts(self.scene).items() if other not in self.layout.carried
            )
            for end in self._far_apart(poses, np.where(costs < min(taken.values(), default=np.inf), costs, np.inf)):
                if found := rerouted(self.scene, self._placed(motion(end), self.layout.path)):
                    yield Placement(found[0], float(costs[end]) + max(found[1] - others, 0), rerouted=True)

    def _far_apart(self, poses: np.ndarray, costs: np.ndarray) -> Iterator[int]:
        """A few ends worth a new route: the cheapest placements, or else the corners of where it can go."""
        ends = np.flatnonzero(np.isfinite(costs))
        if self.obstacle.placements:
            yield from ends[np.argsort(costs[ends])][:_REROUTES].tolist()
            return
        apart = np.hypot(*(poses[ends] - self.home)[:, :2].T)
        yield from ends[list(farthest_points(poses[ends], apart, _REROUTES, 0.5 * self.scene.radius))].tolist()

    def _way(self, stencil: DiscStencil, side: int) -> np.ndarray:
        """At each state, the gap to the robot on one variant of the path."""
        scene, way = self.scene, self._raster(stencil)
        way.draw_line(self.corridor.line(side), float(np.median(self.corridor.widths)))
        if not scene.shape.is_disc:
            path = densify(self.layout.path, scene.radius, scene.shape.arm)[0] if not side else self.layout.path[-1:]
            way.draw(scene.shape, path)
        return way.gaps()

    def _targets(self, grid: PoseGrid, tree: ShortestPathTree) -> tuple[np.ndarray, np.ndarray]:
        """The reached states at which it may end, and the exact pose for each."""
        if not self.obstacle.placements:
            states = np.flatnonzero(np.isfinite(tree.costs))
            return states, grid.poses[states]
        nearest, poses = [], []
        for placement in filter(self._within_limits, np.array(self.obstacle.placements)):
            misses = np.where(np.isfinite(tree.costs), grid.distances_to(placement, self.shape.arm), np.inf)
            if misses.min() < 2 * grid.spacing + 0.15 * self.shape.arm:
                nearest.append(misses.argmin())
                poses.append(placement)
        return np.array(nearest, int), np.array(poses).reshape(-1, 3)

    def _within_limits(self, placement: np.ndarray) -> bool:
        """Whether the obstacle's limits, and the zones, let it reach a placement."""
        obstacle, change = self.obstacle, short_way(self.home, placement)
        if self.shape.arm and not obstacle.rotatable and abs(change[2]) > 1e-4:
            return False
        if self.scene.zones.entered(self.shape, placement):
            return False
        if obstacle.direction is not None:
            x, y = obstacle.direction
            if abs(x * change[1] - y * change[0]) > 4e-4 or (obstacle.one_way and x * change[0] + y * change[1] < 0):
                return False
        return self.shape.travel(self.home, placement) <= (obstacle.max_displacement or np.inf) + 1e-4

    def _gaps_at_rest(self, stencil: DiscStencil) -> np.ndarray:
        """At each state, the gap to where it may pass but not stay: the zones, and what later obstacles sweep."""
        swept, zones = self._raster(stencil), self.scene.zones.outlines
        for zone in zones:
            swept.draw(Shape(polygon=(zone - zone.mean(axis=0)).tolist()), (*zone.mean(axis=0), 0.0))
        for other in self.later:
            swept.draw(self.scene.obstacles[other].shape, poses_along(self.scene, self.layout, other))
        return swept.gaps() if self.later or zones else np.ones(len(stencil.grid.poses))

    def _placed(self, motion: np.ndarray, path: np.ndarray) -> Layout:
        """The layout with this path, and with the obstacle relocated along `motion`."""
        tracks, phase = {number: track for number, track in self.layout.tracks.items() if not track.phase}, 1
        for number in (*self.before, self.number, *self.later):
            tracks[number] = ObstacleTrack(
                motion[1:] if number == self.number else self.layout.tracks[number].poses, phase
            )
            phase = tracks[number].end_phase
        return Layout(path, tracks)
