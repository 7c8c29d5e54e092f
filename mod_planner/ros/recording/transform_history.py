"""All the transforms of a recording, looked up as tf2 does."""

from array import array
from functools import cached_property
from typing import Any

import numpy as np

from mod_planner.formats.summary import count
from mod_planner.model import checks
from mod_planner.perception import Pose3D
from mod_planner.ros.interfaces.errors import TransformFailed
from mod_planner.ros.interfaces.observations import NANOSECONDS, nanoseconds

MAX_GAP = 10 * NANOSECONDS
"""Between two transforms, beyond which none is interpolated: tf2 would have forgotten the first."""


class _Link:
    """The poses of one frame in its parent."""

    def __init__(self, parent: str, is_static: bool) -> None:
        self.parent, self.is_static = parent, is_static
        self.stamps, self.poses = array("q"), array("d")

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        stamps, first = np.unique(self.stamps, return_index=True)
        return stamps, np.reshape(self.poses, (-1, 7))[first]

    def at(self, stamp: int) -> Pose3D | None:
        """None at a time that the recording does not cover."""
        if self.is_static:
            return _pose(np.array(self.poses[-7:]))
        stamps, poses = self._sorted
        after = int(np.searchsorted(stamps, stamp))
        if after < len(stamps) and stamps[after] == stamp:
            return _pose(poses[after])
        if not 0 < after < len(stamps) or (gap := stamps[after] - stamps[after - 1]) > MAX_GAP:
            return None
        (start, end), share = poses[after - 1 : after + 1].copy(), (stamp - stamps[after - 1]) / gap
        end[3:] *= np.copysign(1, start[3:] @ end[3:])  # Of a rotation's two quaternions, the nearer.
        return _pose(start + share * (end - start))


class TransformHistory:
    """Add every transform first, and then look them up. A frame hangs from the parent that it had last."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def add(self, message: Any, is_static: bool) -> None:
        """Keep a `geometry_msgs/TransformStamped`, unless tf2 would refuse it."""
        parent, child = message.header.frame_id.lstrip("/"), message.child_frame_id.lstrip("/")
        shift, turn = message.transform.translation, message.transform.rotation
        pose = shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w
        if not (parent and child and parent != child and np.isfinite(sum(pose)) and any(pose[3:])):
            return
        link = self._links.get(child)
        if link is None or (link.parent, link.is_static) != (parent, is_static):
            link = self._links[child] = _Link(parent, is_static)
        link.stamps.append(nanoseconds(message.header.stamp))
        link.poses.extend(pose)

    def stamps(self, frame: str) -> list[int]:
        """The nanoseconds at which a frame, or else the nearest one above it that is not static, was measured."""
        links = (self._links[each] for each in self._ancestry(frame)[:-1])
        return next((sorted(set(link.stamps)) for link in links if not link.is_static), [])

    def lookup(self, target: str, source: str, stamp: int) -> Pose3D:
        """The pose of the frame `source` in `target`. Raises `TransformFailed`."""
        up, down = self._ancestry(source), self._ancestry(target)
        if up[-1] != down[-1]:
            raise TransformFailed(f"no transform from {source!r} to {target!r}: {self._why_apart(source, target)}")
        common = next(frame for frame in up if frame in down)
        pose = self._in_ancestor(up[: up.index(common)], stamp)
        return pose if common == target else self._in_ancestor(down[: down.index(common)], stamp).inverse() @ pose

    def _ancestry(self, frame: str) -> list[str]:
        chain = [frame]
        while (link := self._links.get(chain[-1])) is not None:
            if link.parent in chain:
                raise TransformFailed(f"TF has a loop at the frame {link.parent!r}")
            chain.append(link.parent)
        return chain

    def _in_ancestor(self, chain: list[str], stamp: int) -> Pose3D:
        pose = None
        for frame in chain:
            link = self._links[frame]
            if (step := link.at(stamp)) is None:
                raise TransformFailed(f"no transform from {frame!r} to {link.parent!r} was recorded near its stamp")
            pose = step if pose is None else step @ pose
        return pose or Pose3D()

    def _why_apart(self, *frames: str) -> str:
        known = sorted({*self._links, *(link.parent for link in self._links.values())})
        for frame in frames:
            if frame not in known:
                return f"none of the {count(len(known), 'frame')} is {frame!r}{checks.suggestion(frame, known)}"
        return " and ".join(f"{frame!r} hangs from {self._ancestry(frame)[-1]!r}" for frame in frames)


def _pose(numbers: np.ndarray) -> Pose3D:
    return Pose3D(tuple(numbers[:3].tolist()), tuple(numbers[3:].tolist()))
