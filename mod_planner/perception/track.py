"""One obstacle as the tracker knows it: its seen surface, its outline, and a frame that is fixed to its body."""

import math

import numpy as np

from mod_planner.collision.shapes import as_pose, into_frame, rotate, transform
from mod_planner.model import Obstacle, Pose, Shape
from mod_planner.perception.movability import Movability
from mod_planner.perception.outline import Kind, Outline
from mod_planner.perception.registration import moved
from mod_planner.perception.surface import NO_SURFACE, SPACING, Surface, distance_to

MAX_FREE_POINTS = 48
CONFIRMING_RETURNS = 4
"""Returns, over all scans, after which an obstacle is reported. Fewer may be dust or a mixed pixel."""
TRESPASS = 0.04
"""Metres that an outline may reach into space that is known to be free, or a wall, or the robot."""
STRAY_ORIGIN = 0.3
"""Metres outside its outline at which a body's frame is put back in its middle."""


class ObstacleTrack:
    """The state of one obstacle. `pose` changes when the body moves, and not when more of a polygon is seen."""

    def __init__(self, number: int, outline: Outline, time: float, surface: Surface = NO_SURFACE) -> None:
        self.id = f"obstacle_{number}"
        self.outline, self.surface, self.pose = outline, surface, outline.pose
        self.free_points = np.zeros((0, 2))
        """Points next to it that beams have passed through. They move with it, and bound its hidden side."""
        self.movability, self.label = Movability(), ""
        self.rigid = False
        """Its shape is given, by a detector, a tag or the map, and no scan changes it."""
        self.map_pose: Pose | None = None
        self.tagged_as: str | None = None
        self.top = math.inf
        """Metres of its top above the floor, if a detector gave that."""
        self.first_seen = self.last_seen = time
        self.last_scanned = self.last_detected = self.last_moved = self.last_agreed = -math.inf
        self.returns = self.doubts = 0
        """Returns from it so far, and scans in a row whose beams passed through its surface."""
        self.mismatches = 0
        """Views in a row that did not look like it."""
        self.fitted_points, self.fitted_range = surface.size, math.inf
        """The size of the surface, and the least metres from the sensor, when the outline was last fitted."""
        self.seen_whole = False
        """Beams of one scan have passed both its ends."""
        self.shape_checked = False
        """The catalogue has been searched since the outline was last fitted."""
        self.own_motion = np.zeros(2)
        """Metres that it has moved since it was last at rest, less what the robot pushed."""
        self.rest_correction: np.ndarray | None = None
        """What scan matching added to its position then."""
        self.robot_pose: Pose | None = None
        """Where the robot was at `last_scanned`."""
        self._shape: Shape | None = None
        self._obstacle: tuple[tuple, Obstacle] | None = None
        self._probes: tuple[Surface, Outline, np.ndarray] | None = None

    @property
    def is_confirmed(self) -> bool:
        """Whether there is enough evidence to report it."""
        return self.returns >= CONFIRMING_RETURNS or self.rigid or self.last_detected > -math.inf

    @property
    def is_deforming(self) -> bool:
        """Whether only its newest view counts, as for a walker."""
        return self.movability.moving or self.movability.person

    @property
    def shape(self) -> Shape:
        """The outline in the body's frame."""
        if self._shape is None and self.outline.radius:
            self._shape = Shape(radius=self.outline.radius)
        if self._shape is None:
            corners = into_frame(transform(self.outline.corners, self.outline.pose), self.pose).round(6)
            self._shape = Shape(polygon=tuple(map(tuple, corners.tolist())))
        return self._shape

    @property
    def probes(self) -> np.ndarray:
        """Points that no beam should pass: the surface, as many just behind it, and some inside a guessed outline."""
        if self._probes is None or self._probes[0] is not self.surface or self._probes[1] is not self.outline:
            parts = [self.surface.points, self.surface.offset(-TRESPASS)]
            if not (self.surface.size and (self.rigid or self.outline.kind is Kind.SPECK)):
                parts.append(self.outline.inset(2 * TRESPASS))
            self._probes = self.surface, self.outline, np.concatenate(parts)
        return self._probes[2]

    def obstacle(self) -> Obstacle:
        """What the planner is told. It is the same object for as long as nothing changes."""
        key = self.shape, self.pose, self.map_pose, self.movability.limits(self.shape, self.pose)
        if self._obstacle is None or self._obstacle[0] != key:
            self._obstacle = key, Obstacle(self.id, self.pose, self.shape, map_pose=self.map_pose, **key[3])
        return self._obstacle[1]

    def move(self, motion: np.ndarray) -> None:
        """Shift the whole body by (x, y), and turn it about the outline's pose."""
        pivot, points = self.outline.pose, np.vstack([self.pose[:2], self.surface.points, self.free_points])
        points, size = moved(points, pivot, motion), self.surface.size
        self.pose = as_pose((*points[0], self.pose[2] + motion[2]))
        self.surface = Surface(points[1 : size + 1], rotate(self.surface.normals, motion[2]))
        self.free_points, self.outline = points[size + 1 :], self.outline.at(pivot + motion)

    def reshape(self, outline: Outline, take_frame: bool = False) -> None:
        """Take a new outline. The body's frame stays, but that a disc's must be its centre."""
        before = self.pose
        if take_frame:
            self.pose = outline.pose
        elif outline.radius or outline.distance(np.array([before[:2]]))[0] > STRAY_ORIGIN:
            self.pose = (*outline.pose[:2], before[2])
        self.outline, self._shape = outline, None
        if (home := self.movability.home) is not None and self.pose != before:
            place = transform(into_frame(np.array([self.pose[:2]]), before), home)[0]
            self.movability.home = as_pose((*place, home[2] + self.pose[2] - before[2]))

    def add_free_points(self, points: np.ndarray) -> None:
        """Remember free space next to it, in place of the oldest."""
        if len(points):
            fresh = points[distance_to(points, self.free_points) > SPACING]
            self.free_points = np.vstack([self.free_points, fresh])[-MAX_FREE_POINTS:]

    def limit_times(self, time: float) -> None:
        """Take all that happened after a time to have happened then."""
        for name in ("first_seen", "last_seen", "last_scanned", "last_moved", "last_agreed"):
            setattr(self, name, min(getattr(self, name), time))

    def lose_identity(self) -> None:
        """It moved or changed by itself: what was said of it, and of its shape, no longer holds."""
        self.movability.revoke()
        self.rigid, self.map_pose, self.mismatches = False, None, 0

    def start_moving(self, time: float) -> None:
        """It is moving by itself."""
        self.lose_identity()
        self.movability.moving, self.last_moved = True, time
        self.own_motion, self.rest_correction, self.free_points = np.zeros(2), None, np.zeros((0, 2))

    def absorb(self, other: "ObstacleTrack") -> None:
        """Take over what is known of another track of the same thing. Any reason not to move it is kept."""
        mine, theirs = self.movability, other.movability
        mine.person, mine.moved = mine.person or theirs.person, mine.moved or theirs.moved
        mine.newcomer = mine.newcomer or theirs.newcomer
        if theirs.user_says is False:
            mine.user_says = False
        self.surface = Surface(*map(np.vstack, zip(self.surface, other.surface)))
        self.returns, self.last_scanned = self.returns + other.returns, max(self.last_scanned, other.last_scanned)
        self.add_free_points(other.free_points)


class TrackTable:
    """The obstacles that are being tracked, oldest first. No id is used twice."""

    def __init__(self) -> None:
        self.tracks: dict[str, ObstacleTrack] = {}
        self._count = 0

    def add(self, outline: Outline, time: float, surface: Surface = NO_SURFACE) -> ObstacleTrack:
        """A new track."""
        self._count += 1
        track = ObstacleTrack(self._count, outline, time, surface)
        self.tracks[track.id] = track
        return track

    def remove(self, track: ObstacleTrack) -> None:
        """Forget a track."""
        self.tracks.pop(track.id, None)

    def near(self, place: np.ndarray | tuple[float, ...], distance: float) -> list[ObstacleTrack]:
        """The tracks that may come within so many metres of a place."""
        point = float(place[0]), float(place[1])
        return [
            track
            for track in self.tracks.values()
            if math.dist(track.outline.pose[:2], point) < distance + track.outline.reach
        ]
