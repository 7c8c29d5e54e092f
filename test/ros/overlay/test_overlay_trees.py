"""The behaviour trees that the overlay derives."""

import pytest
from overlay_support import Overlaid
from support import ROOT

from mod_planner.model.errors import InvalidInput
from mod_planner.ros.launching.overlay.report import Report
from mod_planner.ros.launching.overlay.trees import SERVERS, Tree

PLAN, FOLLOW = '<ComputePathToPose path="{path}"/>', '<FollowPath path="{path}"/>'


def with_tree(folder, nodes, beside=""):
    (folder / "own.xml").write_text(f'<root>{beside}<BehaviorTree ID="Own">{nodes}</BehaviorTree></root>')
    return Overlaid(folder, {"bt_navigator": {"default_nav_to_pose_bt_xml": str(folder / "own.xml")}})


@pytest.mark.parametrize(
    ("kind", "planner"), [("to_pose", "ComputePathToPose"), ("through_poses", "ComputePathThroughPoses")]
)
def test_the_stock_trees_call_our_servers_every_second_and_keep_their_recoveries(tmp_path, kind, planner):
    tree = Overlaid(tmp_path).tree(kind)
    for name in planner, "FollowPath":
        assert tree.find(f".//{name}").attrib == {
            "path": "{path}",
            "server_name": SERVERS[name],
            "server_timeout": "5000",
        }
    assert tree.find(".//RateController").get("hz") == "1.0"
    assert tree.find(".//Spin") is not None


def test_a_custom_tree_keeps_its_own_nodes_rate_and_includes(tmp_path):
    (tmp_path / "part.xml").write_text(
        '<root><BehaviorTree ID="Part">'
        '<Action ID="FollowPath" path="{path}" server_timeout="9000"/></BehaviorTree></root>'
    )
    nodes = f'<Honk/><RateController hz="0.2">{PLAN}</RateController><SubTree ID="Part"/>'
    tree = with_tree(tmp_path, nodes, beside='<include path="part.xml"/>').tree()
    assert tree.find(".//Honk") is not None
    assert tree.find(".//RateController").get("hz") == "0.2"
    assert tree.find("include") is None
    follow = tree.find(".//Action")
    assert (follow.get("server_name"), follow.get("server_timeout")) == ("mod_executor/follow_path", "9000")


def test_smoothing_in_place_is_left_out(tmp_path):
    made = with_tree(tmp_path, PLAN + '<SmoothPath unsmoothed_path="{path}" smoothed_path="{path}"/>' + FOLLOW)
    assert [each.tag for each in made.tree()[0]] == ["ComputePathToPose", "AlwaysSuccess", "FollowPath"]
    assert "SmoothPath is left out" in made.warnings


@pytest.mark.parametrize(
    "nodes",
    [
        PLAN + '<TruncatePath input_path="{path}" output_path="{short}"/><FollowPath path="{short}"/>',
        PLAN + '<ComputeRoute path="{path}"/>' + FOLLOW,
        '<ComputePathToPose path="{path}" server_name="coverage"/>' + FOLLOW,
        FOLLOW,
    ],
)
def test_a_tree_that_follows_other_paths_is_left_alone(tmp_path, nodes):
    made = with_tree(tmp_path, nodes)
    assert made.nav2.node("bt_navigator").get("default_nav_to_pose_bt_xml") == str(tmp_path / "own.xml")
    assert "own.xml is used as it is" in made.warnings
    assert made.tree("through_poses").find(".//FollowPath").get("server_name") == SERVERS["FollowPath"]


@pytest.mark.parametrize(
    ("nodes", "beside", "cause"),
    [
        ("<Open>", "", "own.xml cannot be read"),
        ("", '<include path="gone.xml"/>', "gone.xml"),
        ("", '<include path="own.xml"/>', "itself"),
    ],
)
def test_a_broken_tree_is_named(tmp_path, nodes, beside, cause):
    with pytest.raises(InvalidInput, match=cause):
        with_tree(tmp_path, nodes, beside)


@pytest.mark.parametrize("kind", ["to_pose", "through_poses"])
def test_the_shipped_trees_need_no_change_and_have_the_recoveries(kind):
    tree = Tree(ROOT / "config" / f"replanning_{kind}.xml")
    written = tree.text()
    tree.replan_every_second()
    assert tree.redirect(Report())
    assert tree.text() == written
    assert len(list(tree.nodes("Spin", "Wait", "BackUp"))) == 3
