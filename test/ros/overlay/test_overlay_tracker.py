"""What the overlay gives the tracker."""

import pytest
from overlay_support import LOCAL, Overlaid
from support import ROOT

from mod_planner.model.errors import InvalidInput


def test_the_tracker_gets_raw_scans_the_frame_and_the_body_without_padding(tmp_path, monkeypatch):
    sources = {
        "observation_sources": ["front", "rear", "spare"],
        "rear": {"topic": "/rear/scan_for_monitor"},
        "spare": {"topic": "unplugged", "enabled": False},
    }
    monkeypatch.chdir(ROOT)
    changes = {"collision_monitor": sources, LOCAL: {"footprint_padding": 0.1}}
    catalogue = ROOT / "config" / "catalogue.yaml"
    made = Overlaid(tmp_path, changes, tracker=True, catalogue=catalogue.relative_to(ROOT), match_shapes=True)
    assert made.nodes["mod_tracker"] == {
        "scan_topics": ["scan", "/rear/scan"],
        "robot_base_frame": "chassis",
        "robot.radius": 0.22,
        "allow_unknown": True,
        "catalogue": str(catalogue),
        "match_shapes": True,
    }


def test_the_planner_s_own_body_is_the_tracker_s_and_a_layer_that_is_not_read_is_reported(tmp_path):
    made = Overlaid(tmp_path, {"mod_planner": {"robot.radius": 0.4, "obstacle_topics": ["carts"]}}, tracker=True)
    assert made.nodes["mod_tracker"]["robot.radius"] == 0.4
    assert "obstacle_topics lacks the tracker's" in made.warnings


def test_a_missing_catalogue_ends_the_launch(tmp_path):
    with pytest.raises(InvalidInput, match=r"gone\.yaml"):
        Overlaid(tmp_path, tracker=True, catalogue=tmp_path / "gone.yaml")
    with pytest.raises(InvalidInput, match="catalogue:=FILE"):
        Overlaid(tmp_path, tracker=True, match_shapes=True)
