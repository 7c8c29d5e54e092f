"""Pushes behind a velocity smoother and a collision monitor, under MuJoCo's physics, and what a scan's mask hides."""

import math
from dataclasses import replace

import numpy as np
import pytest
from monitor_support import ORIGIN, Chain, lidar_ranges, points_of
from support import box, disc, room

from mod_planner.collision.shapes import as_pose, into_frame, signed_distance, transform
from mod_planner.collision.sweeps import Swept
from mod_planner.execution import STOP, MoveOutcome, MoveResult, PushController, PushSettings
from mod_planner.execution.collision_monitor import off_the_map
from mod_planner.execution.pushing import Phase
from mod_planner.execution.scan_mask import obstacle_returns
from mod_planner.execution.simulation import World
from mod_planner.model import Move, OccupancyMap, Robot, Shape

pytest.importorskip("mujoco")
BODY = Shape(radius=0.22)


class MonitoredPush:
    """A crate from x = 3 to 4 along y = 2. Only the lidar knows of `things`, and only it stops for them."""

    def __init__(self, start=(2.4, 2, 0), mass=5, body=BODY, footprint=None, jitter=0.0, seed=0, width=0.5, **settings):
        self.crate = box("crate", 3, 2, 0.5, width, mass=mass)
        self.footprint, robot = footprint or body, Robot(body, model="differential")
        self.world = World(room(self.crate, robot=robot, start=start))
        move, settings = Move("crate", 0, self.crate.pose, (4, 2, 0)), PushSettings(blocked_patience=4, **settings)
        self.controller = PushController(replace(robot, shape=self.footprint), self.crate.shape, move, None, settings)
        self.chain, self.things, self.hides, self.watches = Chain(self.footprint), [], True, False
        self._random, self._jitter, self._error, self._sightings = np.random.default_rng(seed), jitter, 0.0, []
        self._next_scan = 0.0

    def run(self, seconds=90, until=lambda: False):
        world, end = self.world, self.world.time + seconds
        while world.time < end and not until():
            if world.time >= self._next_scan:
                self._sense()
            robot, before = as_pose(np.add(world.robot_pose, self._error)), world.time
            returns = transform(self._points, self._scanned_from) if self.watches else None
            step = self.controller.step(robot, self._sightings[0], before, returns=returns, passed=self.chain.output)
            if isinstance(step, MoveResult):
                return step
            world.step(self.chain.step(step, self._points, 0.05))
        return None

    def _sense(self):
        """Scan at 5 Hz. Localisation wanders by the jitter, and the crate's pose comes a scan late."""
        world, random = self.world, self._random
        self._next_scan, crate = world.time + 0.199, replace(self.crate, pose=world.obstacle_pose("crate"))
        self._error = 0.9 * self._error + random.normal(0, 0.44 * self._jitter, 3)
        self._scanned_from = robot = as_pose(np.add(world.robot_pose, self._error))
        seen = transform(into_frame(np.array([crate.pose[:2]]), world.robot_pose), robot)[0]
        sighting = as_pose([*seen, crate.pose[2] + self._error[2], *random.normal(0, self._jitter / 2, 3)])
        self._sightings = [*self._sightings[-1:], sighting] if self._jitter else [sighting]
        ranges = lidar_ranges(world.robot_pose, [crate, *self.things])
        self._points = points_of(ranges + random.normal(0, self._jitter / 2, len(ranges)))
        if self.hides:
            told = self._sightings[0]
            pose = (*into_frame(np.array(told[:2]), robot), told[2] - robot[2])
            self._points = self._points[~obstacle_returns(self._points, crate.shape, pose)]

    def run_to(self, x):
        assert self.run(until=lambda: self.world.obstacle_pose("crate")[0] > x) is None

    def gap_to(self, thing=None):
        thing = thing or replace(self.crate, pose=self.world.obstacle_pose("crate"))
        return Swept(self.footprint, [self.world.robot_pose] * 2).gap(thing.shape, thing.pose)

    def assert_done(self, within=0.05):
        ending = self.run()
        assert ending.outcome is MoveOutcome.DONE, ending.reason
        assert math.dist(self.world.obstacle_pose("crate")[:2], (4, 2)) < within


@pytest.mark.parametrize("start", [(2.2, 2.25, 0.25), (2.43, 1.6, 1.6), (2.1, 1.7, 3.0), (2.52, 2.15, -1.0)])
def test_a_push_lines_up_from_where_a_stock_controller_leaves_it(start):
    push = MonitoredPush(start)
    push.watches = True
    push.assert_done()


@pytest.mark.parametrize("seed", range(3))
def test_a_push_works_on_late_and_noisy_poses(seed):
    push = MonitoredPush((2.2, 2.2, 0.2), jitter=0.015, seed=seed, tolerance=0.1)
    push.watches = True
    push.assert_done(within=0.1)


def test_a_body_smaller_than_its_footprint_ends_with_the_obstacle_clear_of_the_footprint():
    push = MonitoredPush(body=Shape(radius=0.13), footprint=BODY)
    push.assert_done()
    assert push.gap_to() > 0.08


def test_a_push_whose_obstacle_is_not_hidden_is_blocked_and_not_stuck():
    push = MonitoredPush()
    push.hides = False
    ending = push.run()
    assert ending.outcome is MoveOutcome.BLOCKED
    assert "collision monitor" in ending.reason


def test_an_obstacle_that_does_not_move_is_still_stuck():
    assert MonitoredPush(mass=5000).run().outcome is MoveOutcome.STUCK


def test_a_held_push_goes_on_when_it_is_let_go_and_backs_off_if_it_is_not():
    push = MonitoredPush(width=0.24)
    push.run_to(3.2)
    push.chain.step = lambda *_: setattr(push.chain, "output", STOP) or STOP
    assert push.run(3.5) is None  # Longer than it takes to call an obstacle stuck.
    assert push.controller.phase is Phase.PUSH
    del push.chain.step
    push.run_to(3.4)
    push.things = [leg := disc("leg", push.world.robot_pose[0] + 0.4, 2.22, 0.05)]
    assert push.run().outcome is MoveOutcome.BLOCKED
    assert push.gap_to(leg) > 0
    assert push.gap_to() > 0.08


def test_a_robot_that_is_held_while_it_lines_up_is_blocked():
    push = MonitoredPush((2.2, 2.3, 0))
    push.things = [disc("leg", 2.2, 2.55, 0.05)]
    assert push.run().outcome is MoveOutcome.BLOCKED


def test_returns_in_the_way_of_the_obstacle_stop_a_push_and_those_beside_it_do_not():
    push = MonitoredPush()

    def step(*points):
        return push.controller.step((2.43, 2, 0), (3, 2, 0), 0.0, returns=np.array(points))

    step((9, 9))
    assert push.controller.phase is Phase.APPROACH
    for harmless in [(3.8, 2.3), (3.9, 2.3)], [(3.8, 2.0)], [(2.7, 2.0), (2.7, 2.1)], [(2.0, 2.0), (2.0, 2.1)]:
        step(*harmless)
        assert push.controller.blocker is None
    assert step((3.8, 2.1), (3.8, 2.12)) == STOP
    assert push.controller.blocker == "something at (3.8, 2.1)"


@pytest.mark.parametrize("pushed", [box("crate", 0.5, 0, 0.5, 0.5), disc("drum", 0.5, 0, 0.25)], ids=["box", "disc"])
@pytest.mark.parametrize("error", [ORIGIN, (0.1, 0, 0), (-0.1, 0.05, 0.08), (0.03, -0.1, -0.08), (0, 0.1, 0)])
def test_the_mask_takes_the_obstacle_and_leaves_a_leg_beside_it(pushed, error):
    leg = disc("leg", 0.25, 0.35, 0.05)
    points = points_of(lidar_ranges(ORIGIN, [pushed, leg]) + np.random.default_rng(0).normal(0, 0.008, 360))
    on_leg = signed_distance(leg.shape, leg.pose, points) < 0.035
    hidden = obstacle_returns(points, pushed.shape, as_pose(np.add(pushed.pose, error)))
    assert on_leg.sum() > 6
    assert not hidden[on_leg].any()
    assert (~hidden[~on_leg]).sum() < 3


def test_the_mask_leaves_a_leg_between_robot_and_obstacle_and_an_obstacle_far_from_its_pose():
    crate, leg = box("crate", 0.7, 0, 0.5, 0.5), disc("leg", 0.39, 0, 0.05)
    points = points_of(lidar_ranges(ORIGIN, [crate, leg]))
    assert (~obstacle_returns(points, crate.shape, crate.pose)).sum() >= 12
    assert not obstacle_returns(points, crate.shape, (0.9, 0, 0)).any()


def test_only_occupied_cells_explain_a_return():
    cells = np.zeros((20, 40), np.int8)
    cells[:, 39], cells[:, :5] = 100, -1
    grid = OccupancyMap(cells, 0.05, (1, 0, math.pi / 2))
    points = np.array([(0.5, 1.97), (0.5, 1.85), (0.5, 1.7), (0.5, 0.1), (0.5, 3.0)])
    assert off_the_map(points, grid, 0.15).tolist() == [False, False, True, True, True]
