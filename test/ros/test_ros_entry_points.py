"""The ways to start a node that a release has offered. Add here; change nothing."""

import runpy
from importlib.metadata import EntryPoint

import pytest
from support import ROOT

EXECUTABLES = {"mod-planner", "planner", "scenario_publisher", "executor", "pusher", "gazebo_mover", "pose_layer"} | {
    "scan_filter",
    "tracker",
}
LAUNCH_FILES = {"nav2", "pepper", "planner", "simulation", "warehouse"}


def test_every_executable_is_installed_and_leads_to_a_function(monkeypatch):
    given = {}
    monkeypatch.setattr("setuptools.setup", lambda **arguments: given.update(arguments))
    monkeypatch.chdir(ROOT)
    runpy.run_path("setup.py")
    scripts = dict(line.split(" = ") for line in given["entry_points"]["console_scripts"])
    assert set(scripts) >= EXECUTABLES
    assert all(callable(EntryPoint(name, target, "console_scripts").load()) for name, target in scripts.items())


def test_the_launch_files_keep_their_names():
    assert {path.name.removesuffix(".launch.py") for path in (ROOT / "launch").iterdir()} >= LAUNCH_FILES


def test_the_planner_runs_as_a_module(graph):
    graph.start("mod_planner.ros.planner")
    graph.until(lambda: graph.state("mod_planner") == "active", "the planner to be active")


def test_the_demo_runs_as_a_module(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["demo", "--help"])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_module("mod_planner.ros.demo", run_name="__main__")
    assert "--plot" in capsys.readouterr().out
