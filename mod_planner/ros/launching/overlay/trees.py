"""Behaviour trees that call mod_planner and mod_executor, made from trees that call Nav2's own servers."""

from collections.abc import Callable, Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from mod_planner.model.errors import InvalidInput
from mod_planner.ros.launching.overlay.report import Report

SERVERS = {
    "ComputePathToPose": "mod_planner/compute_path_to_pose",
    "ComputePathThroughPoses": "mod_planner/compute_path_through_poses",
    "FollowPath": "mod_executor/follow_path",
}
"""Tree nodes, and the actions that they are pointed at. Each ends in the name of Nav2's own."""
SERVER_TIMEOUT = 5000
"""Milliseconds for a server to accept a goal. A busy Python node misses Nav2's default of 20."""
_PATH_OUTPUTS = {
    "SmoothPath": "smoothed_path",
    "TruncatePath": "output_path",
    "TruncatePathLocal": "output_path",
    "ConcatenatePaths": "output_path",
    "ComputeRoute": "path",
    "ComputeAndTrackRoute": "path",
}
"""Nav2's other tree nodes that write a path, and the port through which they do."""
ShareFolder = Callable[[str], Path]
"""Gives an installed package's share folder."""


class Tree:
    """A behaviour tree's XML, with the files that it includes."""

    def __init__(self, path: Path, share: ShareFolder | None = None) -> None:
        self.path, self._root = path, _read(path, share, ())

    @property
    def controller_id(self) -> str:
        """The controller that it starts with, or nothing if it names none."""
        named = [each.get("controller_id", "") for each in self.nodes("FollowPath")]
        named += [each.get("default_controller", "") for each in self.nodes("ControllerSelector")]
        return next((each for each in named if each and not each.startswith("{")), "")

    def nodes(self, *kinds: str) -> Iterator[Element]:
        """The nodes of these kinds, whether written `<Kind/>` or `<Action ID="Kind"/>`."""
        return (each for tree in self._root.iter("BehaviorTree") for each in tree.iter() if node_kind(each) in kinds)

    def redirect(self, report: Report) -> bool:
        """Point the tree at our servers, and say whether that could be done. Otherwise it is left as it is."""
        if reason := self._reason_to_leave():
            report.warn(f"{self.path} is used as it is, so its goals move no obstacle: {reason}")
            return False
        for node in self._smoothers():
            report.warn(f"{self.path}: SmoothPath is left out, as a smoothed path no longer fits its obstacle moves")
            node.clear()
            node.tag = "AlwaysSuccess"
        for node in self.nodes(*SERVERS):
            node.set("server_name", SERVERS[node_kind(node)])
            timeout = node.get("server_timeout", "0")
            if timeout.isdigit():
                node.set("server_timeout", str(max(int(timeout), SERVER_TIMEOUT)))
        return True

    def replan_every_second(self) -> None:
        for node in self.nodes("RateController"):
            node.set("hz", "1.0")

    def text(self) -> str:
        return ElementTree.tostring(self._root, encoding="unicode")

    def _smoothers(self) -> list[Element]:
        """The nodes that smooth a path in place, so that the tree works without them."""
        return [each for each in self.nodes("SmoothPath") if each.get("unsmoothed_path") == each.get("smoothed_path")]

    def _reason_to_leave(self) -> str | None:
        """Why the executor would be sent paths that the planner did not make, or the other way round."""
        followed = {each.get("path") for each in self.nodes("FollowPath")}
        if not followed or not list(self.nodes("ComputePathToPose", "ComputePathThroughPoses")):
            return "it does not both plan a path and follow it"
        for node in self.nodes(*SERVERS):
            ours = SERVERS[node_kind(node)]
            if node.get("server_name", ours).rpartition("/")[2] != ours.rpartition("/")[2]:
                return f"its {node_kind(node)} calls a server of your own, {node.get('server_name')}"
        for node in self.nodes(*_PATH_OUTPUTS):
            if node.get(_PATH_OUTPUTS[node_kind(node)]) in followed and node not in self._smoothers():
                return f"it follows a path that comes from {node_kind(node)}"
        return None


def node_kind(node: Element) -> str:
    """The type of a behaviour tree's node, in either of the XML's two notations."""
    return node.get("ID", "") if node.tag in ("Action", "Condition", "Control", "Decorator") else node.tag


def _read(path: Path, share: ShareFolder | None, including: tuple[Path, ...]) -> Element:
    """A file's root, with each `<include>` replaced by its trees, so that a copy may lie anywhere."""
    if path.resolve() in including:
        raise InvalidInput(f"the behaviour tree {path} includes itself")
    try:
        root = ElementTree.parse(path).getroot()
    except (OSError, ElementTree.ParseError) as error:
        raise InvalidInput(f"the behaviour tree {path} cannot be read: {error}") from None
    for include in root.findall("include"):
        package = include.get("ros_pkg")
        folder = share(package) if package and share else path.parent
        root.remove(include)
        root.extend(_read(folder / include.get("path", ""), share, (*including, path.resolve())))
    return root
