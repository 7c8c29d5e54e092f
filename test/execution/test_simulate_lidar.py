"""The simulated robot with a noisy lidar and the tracker, and no true pose of any obstacle."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import box, disc, room

from mod_planner import InvalidInput, Robot, Shape
from mod_planner.execution.simulation import Conditions, World, run, simulate

pytest.importorskip("mujoco")
DOOR = (3.0, 2.0)


def doorway(plug, manipulation="push"):
    posts = [box(f"obstacle_{n}", 3, y, 0.2, 1.55, movable=False) for n, y in ((1, 0.775), (2, 3.225))]
    robot = Robot(Shape(radius=0.22), clearance=0.05, manipulation=manipulation)
    return room(*posts, plug, robot=robot, start=(0.8, 2, 0), goal=(5.5, 2, 0), bounds=(0, 0, 6.5, 4))


@pytest.mark.parametrize(("mode", "manipulation"), [("click", "push"), ("catalogue", "push"), ("click", "any")])
def test_a_drum_in_the_doorway_is_found_and_moved(mode, manipulation):
    report = simulate(doorway(disc("drum", *DOOR, 0.28), manipulation), Conditions(noise=0.02, lidar=mode))
    assert report.reached and set(report.moved) == {"drum"}
    assert not any(manipulation == "push" or each.mover is None for each in report.contacts)


def test_a_drum_that_is_too_heavy_is_reported_by_its_true_id():
    report = simulate(doorway(disc("drum", *DOOR, 0.28)), Conditions(noise=0.02, lidar="click", heavy=("drum",)))
    assert report.outcome == "no_plan" and list(report.stuck) == ["drum"]


@pytest.mark.parametrize(("start", "speed"), [((4.5, 2), 1.2), ((2.2, 2.3), 0.4), ((4.2, 3.3), 1.0)])
def test_a_walker_who_stops_in_the_doorway_is_never_pushed(start, speed, monkeypatch):
    """The walker has the drum's shape, which the catalogue calls movable, and is as light. The last starts unseen."""
    route = np.array([start, (start[0], DOOR[1]), DOOR])
    times = np.r_[0, np.hypot(*np.diff(route, axis=0).T).cumsum()] / speed

    class WorldWithWalker(World):
        def step(self, command, duration=0.05):
            if self.time < times[-1] + duration:
                self.place({"walker": (*(np.interp(self.time, times, axis) for axis in route.T), 0)})
            super().step(command, duration)

    monkeypatch.setattr(run, "World", WorldWithWalker)
    scenario = replace(doorway(disc("walker", *start, 0.28)), start=(0.5, 2, math.pi))
    monkeypatch.setattr("mod_planner.execution.simulation.actor.LOOK_TIME", 5.0)  # Time enough to match a shape.
    report = simulate(scenario, Conditions(noise=0.02, lidar="catalogue"))
    assert report.outcome == "no_plan" and not report.contacts
    assert report.moved["walker"][:2] == pytest.approx(DOOR, abs=1e-6)


def test_a_lidar_has_no_bias():
    with pytest.raises(InvalidInput, match="bias"):
        Conditions(lidar="click", bias=0.02)
