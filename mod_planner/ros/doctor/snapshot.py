"""What was seen of a running system, as plain values. A node or topic in the namespace has its relative name."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mod_planner.ros.launching.overlay.parameter_file import NodeParameters

PLANNER, EXECUTOR, PUSHER, MONITOR = "mod_planner", "mod_executor", "mod_pusher", "collision_monitor"
TRACKER = "mod_tracker"
GRID = "nav_msgs/msg/OccupancyGrid"


class Endpoint(NamedTuple):
    """A publisher or a subscription."""

    node: str
    topic: str
    type: str
    reliable: bool = True
    latched: bool = False


class Heard(NamedTuple):
    """The last message on a topic."""

    frame: str
    stamp: float
    """Seconds. Zero if it has none."""
    silence: float
    """Seconds from its arrival to the end of the survey, on the robot's clock."""


@dataclass
class Snapshot:
    """The graph, the parameters and states of the nodes that matter, and the planner's inputs."""

    namespace: str
    """As in `/robot1`. The root is the empty text."""
    nodes: list[str] = field(default_factory=list)
    services: set[str] = field(default_factory=set)
    publishers: list[Endpoint] = field(default_factory=list)
    subscriptions: list[Endpoint] = field(default_factory=list)
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)
    states: dict[str, str] = field(default_factory=dict)
    heard: dict[str, Heard] = field(default_factory=dict)
    clock: list[float] = field(default_factory=list)
    """The first and the last time on /clock."""
    now: float = 0.0
    """Seconds on the planner's clock."""
    pose_stamp: float | None = None
    """The time of the robot's pose in TF: zero if it is static, None if there is none."""
    pose_error: str = ""

    def name(self, written: str) -> str:
        return written.removeprefix(f"{self.namespace}/")

    def settings(self, node: str) -> NodeParameters:
        return NodeParameters(node.rpartition("/")[2], self.parameters.get(node, {}))

    def serves(self, action: str) -> bool:
        return f"{action}/_action/send_goal" in self.services

    def publishers_of(self, topic: str) -> list[Endpoint]:
        return [each for each in self.publishers if each.topic == self.name(topic)]

    @property
    def costmap_topic(self) -> str:
        return self.name(self.settings(PLANNER).get("costmap_topic", ""))

    @property
    def layer_topics(self) -> list[str]:
        return [self.name(each) for each in self.settings(PLANNER).names("obstacle_topics", ("movable_obstacles",))]

    @property
    def map_topic(self) -> str:
        """The planner's map, which may be remapped: of the grids that it reads, neither the costmap nor a mask."""
        grids = [each for each in self.subscriptions if each.type == GRID and each.topic != self.costmap_topic]
        own = [each.topic for each in grids if each.node == PLANNER]
        return "map" if "map" in own else min(own, key=lambda topic: "mask" in topic, default="map")
