"""What a user may set on the tracker."""

from dataclasses import dataclass

from mod_planner.model import Shape, checks


@dataclass(frozen=True)
class TrackerSettings:
    """The settings of an `ObstacleTracker`."""

    footprint: Shape | None = None
    """The robot's outline about `Scan.robot_pose`. It tells the robot's own body and its pushes from other things."""
    max_range: float = 8.0
    """Metres beyond which returns are not used."""
    wall_margin: float = 0.15
    """Metres from the map's walls within which returns are taken for the wall."""
    match_shapes: bool = False
    """Whether a thing with the size of a catalogue entry is taken for it."""
    min_score: float = 0.5
    """Detections with a lower score are ignored."""
    forget_after: float = 0.0
    """Seconds out of view after which an obstacle is forgotten. 0 is never."""

    def __post_init__(self) -> None:
        if self.footprint is not None:
            checks.instance("footprint", self.footprint, Shape)
        checks.extent("max_range", self.max_range)
        checks.positive("wall_margin", self.wall_margin)
        checks.flag("match_shapes", self.match_shapes)
        checks.non_negative("min_score", self.min_score)
        checks.non_negative("forget_after", self.forget_after)
