"""Reads a Nav2 parameter file, and writes the files that Nav2 and our nodes are then started with."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import yaml

from mod_planner.ros.interfaces.parameter_files import PARAMETERS_KEY
from mod_planner.ros.launching.overlay import (
    footprint,
    handover,
    navigator,
    node_settings,
    planning,
    tracking,
    velocity_chain,
)
from mod_planner.ros.launching.overlay.drive import drive_parameters
from mod_planner.ros.launching.overlay.node_settings import PLANNER, Values
from mod_planner.ros.launching.overlay.parameter_file import Expand, ParameterFile, absolute
from mod_planner.ros.launching.overlay.report import Report
from mod_planner.ros.launching.overlay.trees import ShareFolder
from mod_planner.ros.launching.overlay.velocity_chain import GLOBAL_COSTMAP, LOCAL_COSTMAP, MONITOR

MOVERS = {"push": "mod_pusher", "gazebo": "mod_gazebo_mover", "none": None}
_KILTED = (1, 4)
"""The first version of Nav2 that stamps `cmd_vel` by default, and that has no `use_namespace`."""


@dataclass(frozen=True)
class Installation:
    """Where things are on this machine."""

    config: Path
    """This package's `config` folder."""
    share: ShareFolder
    expand: Expand = str

    @property
    def is_kilted_or_later(self) -> bool:
        version = ElementTree.parse(self.share("nav2_bt_navigator") / "package.xml").findtext("version", "0.0")
        return tuple(map(int, version.split(".")[:2])) >= _KILTED


@dataclass(frozen=True)
class OverlayRequest:
    """The launch arguments that bear on the overlay."""

    params_file: Path
    mod_params_file: Path | None = None
    mover: str = "push"
    root_key: str = ""
    """What Nav2 puts before the file's keys: its `namespace` argument."""
    namespace: str = ""
    """Where the nodes run, with any namespace of an outer launch file."""
    tracker: bool = False
    catalogue: Path | None = None
    match_shapes: bool = False


class Overlay(NamedTuple):
    """What to start."""

    nav2_params_file: Path
    node_files: dict[str, Path]
    """Our nodes by name, each with its parameter file. A node's executable is its name less `mod_`."""
    map_topic: str
    report: Report


def build_overlay(request: OverlayRequest, installation: Installation, folder: Path) -> Overlay:
    """Write the overlay's files into `folder`. The user's are only read. Raises `InvalidInput`."""
    return _Builder(request, installation).build(folder)


class _Builder:
    """Gathers our nodes' parameters, and changes its copy of Nav2's as it goes."""

    def __init__(self, request: OverlayRequest, installation: Installation) -> None:
        self._request, self._installation, self._report = request, installation, Report()
        self._defaults = ParameterFile(installation.config / "overlay.yaml")
        self._nav2 = self._read(request.params_file)
        self._extra = self._read(request.mod_params_file) if request.mod_params_file else None
        self._nodes: dict[str, Values] = {}

    def build(self, folder: Path) -> Overlay:
        nav2, report = self._nav2, self._report
        trees = navigator.read_trees(nav2, self._installation.share, self._installation.config)
        planner = self._add_planner(next(iter(trees.values())).controller_id)
        if self._request.tracker:
            self._add_tracker(planner)
        stamped = velocity_chain.is_stamped(nav2, self._installation.is_kilted_or_later, report)
        velocity_chain.ensure_monitor(nav2, self._defaults.node(MONITOR), stamped, report)
        if absolute(self._request.namespace):
            velocity_chain.move_footprint_topics(nav2, report)
            velocity_chain.move_costmap_scans(nav2, report)
        if planner["robot.model"] == "car" and planner["robot.manipulation"] == "push":
            report.warn("a car cannot push, so Nav2 plans as before. With a mover of your own, give mover:=none")
        else:
            navigator.install_trees(nav2, trees, folder, report)
            self._add_executor_and_mover(stamped)
        files = {node: _write(folder / f"{node}.yaml", _as_file(values)) for node, values in self._nodes.items()}
        return Overlay(_write(folder / "nav2_params.yaml", nav2.text()), files, planning.map_topic(nav2), report)

    def _add_planner(self, controller_id: str) -> Values:
        nav2, report = self._nav2, self._report
        shape = footprint.robot_shape([nav2.node(GLOBAL_COSTMAP), nav2.node(LOCAL_COSTMAP)], report)
        taken = {
            **footprint.body_parameters(shape),
            **drive_parameters(nav2, controller_id, report),
            **planning.planner_parameters(nav2, report),
            "robot.preferred_clearance": planning.preferred_clearance(nav2, footprint.inscribed_radius(shape), report),
            "robot.manipulation": "push" if self._request.mover == "push" else "any",
            "costmap_max_age": planning.costmap_max_age(nav2, report),
            **planning.keepout_parameters(nav2, self._installation.is_kilted_or_later, report),
        }
        planner = self._add(PLANNER, taken)
        planner["autostart"] = True  # Nav2's lifecycle managers have fixed lists of nodes.
        return planner

    def _add_tracker(self, planner: Values) -> None:
        request, nav2 = self._request, self._nav2
        taken = tracking.sensor_parameters(nav2, self._report) | tracking.catalogue_parameters(
            request.catalogue, request.match_shapes
        )
        own = {name: each for section in self._own_sections(PLANNER) for name, each in section.items()}
        body = {name: own[name] for name in ("robot.radius", "robot.footprint") if name in own}
        tracker = self._add(tracking.TRACKER, taken | (body or tracking.body_parameters(nav2)))
        tracking.check_wiring(tracker, planner, self._report)

    def _add_executor_and_mover(self, stamped: bool) -> None:
        if self._request.mover != "push":
            for node in filter(None, ["mod_executor", MOVERS[self._request.mover]]):
                self._add(node, {})
            return
        distance = handover.handover_distance(self._nav2, self._report)
        executor = self._add(
            "mod_executor", {"handover_distance": distance, "turn_after_push": handover.needs_turn(self._nav2)}
        )
        filtered = velocity_chain.filter_scans(self._nav2, self._report)
        chain = velocity_chain.pusher_parameters(self._nav2, filtered, stamped)
        self._add("mod_pusher", chain | handover.pusher_reach(executor["handover_distance"]))
        if filtered:
            self._add("mod_scan_filter", {"scan_topics": list(filtered), "filtered_topics": list(filtered.values())})

    def _add(self, node: str, taken: Values) -> Values:
        """Have a node started: with our defaults, under `taken` and the planner's values, under the user's own."""
        values = self._defaults.node(node).all() | node_settings.shared_with(node, self._nodes.get(PLANNER, {})) | taken
        self._nodes[node] = node_settings.with_own_sections(node, values, self._own_sections(node), self._report)
        return self._nodes[node]

    def _own_sections(self, node: str) -> list[Values]:
        own = [self._nav2.named(node).all()]
        return [*own, self._extra.node(node).all() | self._extra.named(node).all()] if self._extra else own

    def _read(self, path: Path) -> ParameterFile:
        return ParameterFile(path, self._request.root_key, self._request.namespace, self._installation.expand)


def _as_file(values: Values) -> str:
    return yaml.safe_dump({"/**": {PARAMETERS_KEY: {name: each for name, each in values.items() if each is not None}}})


def _write(path: Path, text: str) -> Path:
    path.write_text(text, encoding="utf-8")
    return path
