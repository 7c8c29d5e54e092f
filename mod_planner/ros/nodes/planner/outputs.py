"""The planner's publishers, and a plan as their messages."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from mod_planner.execution.legs import whole_pushes
from mod_planner.model import Obstacle
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces import results
from mod_planner.ros.interfaces.conversions import (
    obstacle_to_message,
    path_to_message,
    polygon_to_message,
    pose_to_message,
)
from mod_planner.ros.interfaces.dense_path import DensePath, densify_path
from mod_planner.ros.interfaces.errors import TransformFailed
from mod_planner.ros.interfaces.markers import layer_labels, layer_markers, plan_markers
from mod_planner.ros.nodes.planner.inputs import Inputs
from mod_planner.ros.nodes.planner.request import Solution
from mod_planner.ros.subscriptions.obstacle_layer import LayerEntry
from mod_planner.ros.subscriptions.obstacle_topic import LayerMessage
from mod_planner.ros.subscriptions.occupancy_grid import DEFAULT_FRAME
from mod_planner.ros.support.timing import steady_timer
from mod_planner.ros.support.topics import LATCHED
from mod_planner_msgs.msg import Displacement, PathWithDisplacements
from mod_planner_msgs.msg import Obstacle as ObstacleMessage

_NANOSECONDS_PER_SECOND = 10**9


class PlanMessages(NamedTuple):
    """All that is sent for one plan."""

    result: results.Result
    plan: PathWithDisplacements
    markers: MarkerArray


class Outputs:
    """Publishes each plan, and markers for it and for the obstacle layer."""

    def __init__(self, node: Node, inputs: Inputs) -> None:
        self._node, self._inputs, self._last_stamp = node, inputs, 0
        self._shown: tuple[tuple[LayerMessage, ...], frozenset[str]] = (), frozenset()
        self._path = node.create_publisher(Path, "~/plan", LATCHED)
        self._plan = node.create_publisher(PathWithDisplacements, "~/plan_with_displacements", LATCHED)
        self._markers = node.create_publisher(MarkerArray, "~/displacement_markers", LATCHED)
        self._layer = node.create_publisher(MarkerArray, "~/obstacle_markers", LATCHED)
        self._labels = node.create_publisher(MarkerArray, "~/obstacle_labels", LATCHED)
        self._timer = steady_timer(node, 0.25, self._publish_layer_markers)

    def destroy(self) -> None:
        self._node.destroy_timer(self._timer)
        for publisher in (self._path, self._plan, self._markers, self._layer, self._labels):
            self._node.destroy_publisher(publisher)

    def prepare(self, solution: Solution) -> PlanMessages:
        """A solution's messages. Call this on the goal's thread, as a long path takes a while."""
        header = Header(stamp=self._unique_stamp().to_msg(), frame_id=solution.frame)
        plan = plan_to_message(solution, header)
        return PlanMessages(
            results.success(plan, solution.plan), plan, plan_markers(solution.scenario, solution.plan, header)
        )

    def publish(self, messages: PlanMessages) -> None:
        self._plan.publish(messages.plan)
        self._path.publish(messages.plan.path)
        self._markers.publish(messages.markers)

    def _unique_stamp(self) -> Time:
        """A stamp that no other plan has, though simulated time stands still. If that jumps back, stamps follow."""
        now = self._node.get_clock().now().nanoseconds
        self._last_stamp = (
            self._last_stamp + 1 if 0 <= self._last_stamp - now < _NANOSECONDS_PER_SECOND // 1000 else now
        )
        return Time(nanoseconds=self._last_stamp)

    def _publish_layer_markers(self) -> None:
        layer = self._inputs.layer
        messages, stuck = layer.messages, self._inputs.stuck
        is_watched = self._layer.get_subscription_count() or self._labels.get_subscription_count()
        if not messages or (messages, stuck) == self._shown or not is_watched:
            return
        frame = self._inputs.maps.frame or DEFAULT_FRAME
        if len(messages) == 1:
            frame = layer.frame or frame  # It then needs no TF.
        try:
            obstacles = layer.preview(frame)
        except TransformFailed:
            return  # The next tick tries again.
        except InvalidInput as error:
            self._node.get_logger().error(str(error), throttle_duration_sec=5.0)
        else:
            header = Header(stamp=messages[0].message.header.stamp, frame_id=frame)
            self._layer.publish(layer_markers(obstacles, header))
            self._labels.publish(layer_labels(obstacles, stuck, header))
        self._shown = messages, stuck


def plan_to_message(solution: Solution, header: Header) -> PathWithDisplacements:
    plan, robot, grid = solution.plan, solution.scenario.robot, solution.scenario.map
    assert grid is not None
    dense = densify_path(robot, plan, grid.resolution)
    described = {
        obstacle.id: _planned_obstacle(obstacle, solution.layer.entries[obstacle.id])
        for obstacle in solution.scenario.obstacles
    }
    return PathWithDisplacements(
        path=path_to_message(dense.poses.tolist(), header),
        displacements=list(_displacements(solution, dense, described)),
        removed_ids=list(plan.removed),
        waypoint_indices=dense.waypoint_indices,
        times=dense.times.tolist(),
        velocities=[Twist(linear=Vector3(x=x, y=y), angular=Vector3(z=turn)) for x, y, turn in dense.twists.tolist()],
        status=plan.status,
        method=plan.method,
        path_length=float(plan.length),
        total_displacement=float(plan.displacement),
        cost=float(plan.cost),
        lower_bound=float(plan.lower_bound or 0.0),
        obstacles=list(described.values()),
        robot_radius=robot.shape.radius,
        robot_footprint=polygon_to_message(robot.shape.polygon),
        robot_clearance=robot.clearance,
    )


def _planned_obstacle(obstacle: Obstacle, entry: LayerEntry) -> ObstacleMessage:
    """An obstacle's message as it was planned for, with the stamp and attributes that only the layer knows."""
    message = obstacle_to_message(obstacle)
    message.last_seen, message.attributes = entry.stamp, entry.given.attributes
    return message


def _displacements(
    solution: Solution, dense: DensePath, described: dict[str, ObstacleMessage]
) -> Iterator[Displacement]:
    """One message for each move, but one for all the chords of a turning push."""
    moves = sorted(solution.plan.moves, key=lambda move: move.index)
    for move, end in whole_pushes(moves) if solution.scenario.robot.pushes else [(move, move.index) for move in moves]:
        obstacle = solution.scenario.by_id[move.id]
        first, last = dense.waypoint_indices[move.index], dense.waypoint_indices[end]
        chords = [each for each in moves if each.id == move.id and move.index <= each.index < end] or [move]
        yield Displacement(
            id=move.id,
            path_index=first,
            path_end_index=last,
            from_pose=pose_to_message(move.from_pose),
            to_pose=pose_to_message(move.to_pose),
            distance=math.fsum(obstacle.shape.travel(each.from_pose, each.to_pose) for each in chords),
            robot_from_pose=pose_to_message(dense.poses[first]),
            robot_to_pose=pose_to_message(dense.poses[last]),
            obstacle=described[move.id],
        )
