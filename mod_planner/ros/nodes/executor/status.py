"""What the executor is doing: on `diagnostics` for people, and on `move_under_way` for the planner."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rclpy.node import Node

from mod_planner.ros.support.diagnostics import OK, Diagnostics, Status
from mod_planner.ros.support.topics import LATCHED
from mod_planner_msgs.msg import Displacement, PathWithDisplacements


class StatusPublisher:
    """Publishes the executor's state. One goal's thread at a time may call it."""

    def __init__(self, node: Node) -> None:
        self._status, self._logger = Status(OK, "idle"), node.get_logger()
        self._diagnostics = Diagnostics(node, lambda: self._status)
        self._moves = node.create_publisher(PathWithDisplacements, "~/move_under_way", LATCHED)
        self._moves.publish(PathWithDisplacements())  # Clears what an earlier executor left with the planner.

    def log_start(self, plan: PathWithDisplacements) -> None:
        self._logger.info(f"Following {len(plan.path.poses)} poses, with {len(plan.displacements)} moves")

    def report(self, level: int, message: str, **values: object) -> None:
        self._status = Status(level, message, values)

    @contextmanager
    def moving(self, plan: PathWithDisplacements, moves: Sequence[Displacement]) -> Iterator[None]:
        """Announce a plan, with only the moves under way, for as long as the block runs."""
        message = copy.copy(plan)
        message.displacements = list(moves)
        names = ", ".join(repr(each.id) for each in moves)
        self._logger.info(f"Moving {names}")
        self.report(OK, f"moving {names}")
        self._moves.publish(message)
        try:
            yield
        finally:
            self._moves.publish(PathWithDisplacements())
