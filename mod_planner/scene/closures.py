"""The ways that a plan's moves close: doors and aisles that they plug, and floor that they cut off.

The robot counts as the disc that it needs at every heading. Its free space is exact near the moved obstacles, since
a plan leaves gaps that it only just fits; farther away the lattice stands for it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from mod_planner.collision.convex import corners_of
from mod_planner.collision.outlines import OutlinedWorld, Penetrations, segment_penetrations
from mod_planner.collision.polylines import densify
from mod_planner.collision.world import World
from mod_planner.graph.lattice import FITS
from mod_planner.graph.shortest_paths import connected_components
from mod_planner.model import Candidate, Point
from mod_planner.scene.planning_scene import PlanningScene

_DETOUR = 1.5
"""Metres from a moved obstacle within which a way round it means that it plugs nothing."""
_LEAST_AREA = 0.5
"""Square metres, of places for the robot's centre, below which a pocket is no part of the floor."""
_SLACK = 2e-3
"""Metres by which a gap may be too narrow on each side, and count as open."""
_DEPTH_PRICE = 20.0
"""Metres of way that are worth going to cut a metre less deep into a moved obstacle."""
_SLIVER = 1e-3
"""Square metres below which a piece of free space is rounding."""


@dataclass(frozen=True)
class Closure:
    """A way that moved obstacles shut, where they end."""

    obstacles: tuple[str, ...]
    place: Point
    area: float
    """Square metres of places for the robot's centre that it can no longer reach. Zero if there is a way round."""
    zone: tuple[Point, ...]
    """A strip as wide as the robot, which would keep the way open."""


def closures(scene: PlanningScene, candidate: Candidate) -> list[Closure]:
    """What a candidate closes, the largest loss of floor first."""
    found = list(_Comparison(scene, candidate).closures()) if candidate.moves else []
    return sorted(found, key=lambda closure: -closure.area)


class _Comparison:
    """The robot's free space before and after a candidate's moves."""

    def __init__(self, scene: PlanningScene, candidate: Candidate) -> None:
        self.scene, self.path, self.radius = scene, np.array(candidate.path), scene.radius - _SLACK
        ends = {scene.world.number[name]: pose for name, pose in candidate.final_poses.items()}
        self.moved, self.after = np.array(list(ends)), scene.world.after(ends)
        self.plugs = self._grown(self.after, self.moved, self.radius)
        self.window = shapely.union_all(self._grown(self.after, self.moved, self.radius + _DETOUR))
        near = np.flatnonzero(shapely.dwithin(scene.world.cores, self.window, scene.world.radii + self.radius))
        walls = scene.walls.polygons[scene.walls.near(self.window, self.radius)]
        walls = shapely.union_all(shapely.intersection(walls, self.window.envelope.buffer(2 * self.radius, 1)))
        fixed = self._grown(scene.world, near[~scene.movable[near]], self.radius)
        self.fixed = shapely.union_all([walls.buffer(self.radius, 8), *fixed])
        unmoved = self._grown(scene.world, np.setdiff1d(near[scene.movable[near]], self.moved), self.radius)
        self.floor = self.window - shapely.union_all([self.fixed, *unmoved])
        """The free space near the moved obstacles, if they were not there."""
        self.parts = _parts(self.floor - shapely.union_all(self.plugs))

    @staticmethod
    def _grown(world: World, numbers: np.ndarray, margin: float) -> np.ndarray:
        return shapely.buffer(world.cores[numbers], world.radii[numbers] + margin, quad_segs=8)

    def closures(self) -> Iterator[Closure]:
        """For each piece of free space that the moves split, a closure between its main side and each other."""
        inside = shapely.point_on_surface(self.parts)
        for piece in _parts(self.floor):
            sides = np.flatnonzero(shapely.contains(piece, inside)).tolist()
            if len(sides) > 1:
                sides.sort(key=lambda side: (self._lost_area(side) > 0, -self.parts[side].area))
                yield from filter(None, (self._closure(sides[0], side) for side in sides[1:]))

    def _closure(self, main: int, side: int) -> Closure | None:
        """The closure between two parts; None if it only shuts a pocket, or a gap among loose things."""
        lost = 0.0 if self._lost_area(main) else self._lost_area(side)
        leads_on = shapely.dwithin(self.parts[[main, side]], self.window.boundary, 1e-6).all()
        if lost < _LEAST_AREA and not leads_on:
            return None
        # The lattice's way may cut a wall's corner by a share of its spacing, so it gets that much more room.
        way, spare = self._way_between(main, side), self.scene.lattice.spacing / 3
        across = shapely.dwithin(self.plugs, way, spare)
        jambs = len(_parts(shapely.union_all(self.plugs[across]) & self.fixed))
        # Between two fixed things it is a door, which counts even if it was shut before.
        if not (across.any() and (jambs > 1 or ((jambs or lost >= _LEAST_AREA) and self._was_open(main, side)))):
            return None
        x, y = shapely.union_all(self.after.cores[self.moved[across]]).centroid.coords[0]
        strip = way.buffer(self.scene.radius + spare, cap_style="flat", join_style="mitre", mitre_limit=1.5)
        zone = corners_of(shapely.Polygon(max(shapely.get_parts(strip), key=shapely.area).exterior))
        names = tuple(self.scene.obstacles[number].id for number in self.moved[across])
        return Closure(names, (x, y), float(lost) if lost >= _LEAST_AREA else 0.0, tuple(map(tuple, zone.tolist())))

    def _was_open(self, first: int, second: int) -> bool:
        """Whether two parts were joined before the moves."""
        shared = shapely.area(shapely.intersection(self.parts[[first, second], None], self._parts_before))
        return bool((shared > _SLIVER).all(axis=0).any())

    @cached_property
    def _parts_before(self) -> np.ndarray:
        return _parts(self.floor - shapely.union_all(self._grown(self.scene.world, self.moved, self.radius)))

    @cached_property
    def _blocked(self) -> Penetrations:
        """Where the lattice's edges enter the movable obstacles, after the moves."""
        lattice, movable = self.scene.lattice, np.flatnonzero(self.scene.movable)
        boxes, reach = self.after.boxes[movable], self.radius + 3 * lattice.spacing
        near = np.zeros(len(lattice.points), bool)
        near[lattice.nodes_near(boxes[:, :2] - reach, boxes[:, 2:] + reach)[1]] = True
        edges = np.flatnonzero(near[lattice.tails])
        starts, ends = lattice.points[lattice.tails[edges]], lattice.points[lattice.heads[edges]]
        found = segment_penetrations(OutlinedWorld(self.after), self.radius, starts, ends, movable)
        return found._replace(segment=edges[found.segment])

    @cached_property
    def _members(self) -> list[np.ndarray]:
        """The lattice's nodes in each part."""
        lattice, bounds = self.scene.lattice, shapely.bounds(self.parts)
        part, node = lattice.nodes_near(bounds[:, :2], bounds[:, 2:])
        grown = shapely.buffer(self.parts, (1 - FITS) * self.radius, quad_segs=1)
        shapely.prepare(grown)
        inside = shapely.contains_xy(grown[part], *lattice.points[node].T)
        return [node[inside & (part == each)] for each in range(len(self.parts))]

    @cached_property
    def _in_window(self) -> np.ndarray:
        """Which of the lattice's edges lie in the window."""
        lattice, bounds = self.scene.lattice, np.array([self.window.bounds])
        nodes, inside = lattice.nodes_near(bounds[:, :2], bounds[:, 2:])[1], np.zeros(len(lattice.points), bool)
        inside[nodes] = shapely.contains_xy(self.window, *lattice.points[nodes].T)
        return inside[lattice.tails] & inside[lattice.heads]

    @cached_property
    def _components(self) -> np.ndarray:
        """The component, after the moves, of each node of the lattice, then of each part, and last of the robot."""
        lattice, count = self.scene.lattice, len(self.scene.lattice.points)
        usable = ~self._in_window
        usable[self._blocked.segment] = False
        edges = [np.column_stack([lattice.tails[usable], lattice.heads[usable]])]
        # The robot's own way back, as far as it is still clear, may lead through gaps that the lattice misses.
        struck = self.after.hit_by(self.scene.shape, self.path[:-1], self.path[1:])[:, 0]
        back = densify(self.path[[*range(struck.max(initial=-1) + 1, len(self.path)), -1], :2], self.radius)[0]
        point, node = lattice.nodes_near(back, back)
        beside = node[np.hypot(*(lattice.points[node] - back[point]).T) < self.radius]
        on_way = count + np.flatnonzero(shapely.intersects(self.parts, shapely.linestrings(back)))
        for number, members in enumerate([*self._members, np.r_[beside, on_way]], count):
            edges.append(np.column_stack([members, np.full(len(members), number)]))
        return connected_components(count + len(self.parts) + 1, np.concatenate(edges))[1]

    def _lost_area(self, part: int) -> float:
        """Square metres of the floor that a part belongs to, if the robot cannot reach it from its goal; else zero."""
        lattice, components = self.scene.lattice, self._components
        component = components[len(lattice.points) + part]
        nodes = np.count_nonzero(components[: len(lattice.points)] == component)
        return 0.0 if component == components[-1] else max(nodes * lattice.spacing**2, self.parts[part].area)

    def _way_between(self, first: int, second: int) -> shapely.LineString:
        """A way from deep in one part to deep in another, which cuts into the moved obstacles as little as it can."""
        lattice, blocked = self.scene.lattice, self._blocked
        weights, by_moved = lattice.lengths.copy(), np.isin(blocked.obstacle, self.moved)
        np.add.at(weights, blocked.segment, np.where(by_moved, _DEPTH_PRICE * blocked.depth, np.inf))
        roots, targets = self._deepest(first), self._deepest(second)
        if len(roots) and len(targets):
            weights[~self._in_window] = np.inf
            tree = lattice.shortest_paths(weights, roots)
            if np.isfinite(tree.costs[end := int(targets[tree.costs[targets].argmin()])]):
                return shapely.LineString(lattice.points[tree.path_to(end)]).simplify(lattice.spacing / 6)
        return shapely.shortest_line(self.parts[first], self.parts[second])

    def _deepest(self, part: int) -> np.ndarray:
        """A part's nodes that are about farthest from the moved obstacles."""
        nodes = self._members[part]
        apart = shapely.distance(shapely.points(self.scene.lattice.points[nodes]), shapely.union_all(self.plugs))
        return nodes[apart >= 0.8 * apart.max(initial=0)]


def _parts(area: shapely.Geometry) -> np.ndarray:
    parts = shapely.get_parts(area)
    return parts[shapely.area(parts) > _SLIVER]
