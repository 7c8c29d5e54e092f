"""Gives Nav2's navigator trees that call our servers, and the patience that Python servers need."""

from pathlib import Path

from mod_planner.ros.launching.overlay.parameter_file import ParameterFile
from mod_planner.ros.launching.overlay.report import Report
from mod_planner.ros.launching.overlay.trees import ShareFolder, Tree

NAVIGATOR = "bt_navigator"
TREES = {"default_nav_to_pose_bt_xml": "to_pose", "default_nav_through_poses_bt_xml": "through_poses"}
"""The navigator's parameters that name its trees, and the part in which those trees' file names differ."""
LEAST_TIMEOUTS = {"wait_for_service_timeout": 60000, "default_cancel_timeout": 2000}
"""Milliseconds for a server to appear, without which the bringup aborts, and for the executor to stop the robot."""


def read_trees(nav2: ParameterFile, share: ShareFolder, config: Path) -> dict[str, Tree]:
    """The trees by their parameters: the user's, else Nav2's stock ones, else the ones in `config`."""
    navigator, trees = nav2.node(NAVIGATOR), {}
    for parameter, kind in TREES.items():
        if own := navigator.get(parameter):
            trees[parameter] = Tree(Path(own), share)
            continue
        stock = share("nav2_bt_navigator") / "behavior_trees" / f"navigate_{kind}_w_replanning_and_recovery.xml"
        trees[parameter] = Tree(stock if stock.is_file() else config / f"replanning_{kind}.xml")
        trees[parameter].replan_every_second()
    return trees


def install_trees(nav2: ParameterFile, trees: dict[str, Tree], folder: Path, report: Report) -> None:
    """Write the redirected trees into `folder`, and name them in the navigator's parameters."""
    for parameter, tree in trees.items():
        if tree.redirect(report):
            copy = folder / f"navigate_{TREES[parameter]}.xml"
            copy.write_text(tree.text(), encoding="utf-8")
            nav2.set(NAVIGATOR, parameter, str(copy))
            report.note(f"tree: {tree.path}, with mod_planner and mod_executor as its servers")
    for name, least in LEAST_TIMEOUTS.items():
        if nav2.node(NAVIGATOR).number(name, 0) < least:
            nav2.set(NAVIGATOR, name, least)
