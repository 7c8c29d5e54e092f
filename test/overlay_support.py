"""A Nav2 installation and a parameter file in a temporary folder, and the overlay that is made of them."""

import copy
from pathlib import Path
from xml.etree import ElementTree

import yaml
from support import ROOT

from mod_planner.ros.launching.overlay import Installation, OverlayRequest, build_overlay
from mod_planner.ros.launching.overlay.parameter_file import ParameterFile

GLOBAL, LOCAL = "global_costmap/global_costmap", "local_costmap/local_costmap"
MPPI = {"plugin": "nav2_mppi_controller::MPPIController", "critics": ["PathAngleCritic", "PreferForwardCritic"]}
NAV2 = {
    "bt_navigator": {"wait_for_service_timeout": 1000},
    "controller_server": {
        "goal_checker_plugins": ["general"],
        "general": {"xy_goal_tolerance": 0.25},
        "FollowPath": MPPI,
    },
    GLOBAL: {"robot_radius": 0.22, "robot_base_frame": "chassis", "inflation_layer": {"inflation_radius": 0.6}},
    LOCAL: {"robot_radius": 0.22, "robot_base_frame": "chassis", "global_frame": "wheels"},
    "collision_monitor": {
        "source_timeout": 1.0,
        "polygons": ["Body"],
        "Body": {"footprint_topic": "/local_costmap/published_footprint"},
        "observation_sources": ["front"],
        "front": {"type": "scan", "topic": "scan"},
    },
}
TREE = """<root BTCPP_format="4"><BehaviorTree ID="Main"><PipelineSequence>
<RateController hz="0.25"><{planner} path="{{path}}"/></RateController><FollowPath path="{{path}}"/><Spin/>
</PipelineSequence></BehaviorTree></root>"""


def document(changes=None):
    """The parameter file with some nodes' values changed. None removes a node or a value."""
    nodes = copy.deepcopy(NAV2)
    for node, values in (changes or {}).items():
        merged = nodes.get(node, {}) | (values or {})
        nodes[node] = values and {name: value for name, value in merged.items() if value is not None}
    return {node: {"ros__parameters": values} for node, values in nodes.items() if values}


def install_nav2(folder, version="1.3.13"):
    share = folder / "nav2_bt_navigator"
    (share / "behavior_trees").mkdir(parents=True, exist_ok=True)
    (share / "package.xml").write_text(f"<package><version>{version}</version></package>")
    for kind, planner in ("to_pose", "ComputePathToPose"), ("through_poses", "ComputePathThroughPoses"):
        stock = share / "behavior_trees" / f"navigate_{kind}_w_replanning_and_recovery.xml"
        stock.write_text(TREE.format(planner=planner))


class Overlaid:
    """The overlay of `document(changes)`, or of `text`, read back from the files that it wrote."""

    def __init__(self, folder, changes=None, *, text=None, version="1.3.13", expand=str, **request):
        install_nav2(folder, version)
        self.given = folder / "given.yaml"
        self.given.write_text(yaml.safe_dump(document(changes)) if text is None else text)
        request = OverlayRequest(self.given, **request)
        self.overlay = build_overlay(request, Installation(ROOT / "config", folder.joinpath, expand), folder)
        self.nodes = {
            node: yaml.safe_load(file.read_text())["/**"]["ros__parameters"]
            for node, file in self.overlay.node_files.items()
        }
        self.planner = self.nodes["mod_planner"]
        self.nav2 = ParameterFile(self.overlay.nav2_params_file, request.root_key, request.namespace)
        self.notes, self.warnings = "\n".join(self.overlay.report.notes), "\n".join(self.overlay.report.warnings)

    def tree(self, kind="to_pose"):
        return ElementTree.parse(Path(self.nav2.node("bt_navigator").get(f"default_nav_{kind}_bt_xml"))).getroot()
