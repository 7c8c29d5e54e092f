"""A push stops for what is in its way, waits, and goes on or gives up. The robot is under MuJoCo's physics."""

import math

import numpy as np
import pytest
from support import box, disc, room

from mod_planner.execution import STOP, MoveOutcome, MoveResult, PushController, PushSettings
from mod_planner.execution.collision_monitor import CollisionMonitor, Motion
from mod_planner.execution.obstacle_filter import ObstacleFilter
from mod_planner.execution.plan_monitor import obstacles_too_close
from mod_planner.execution.pushing import Phase
from mod_planner.execution.simulation import World
from mod_planner.model import Move, Robot, Shape

pytest.importorskip("mujoco")
ROUND = Shape(radius=0.3)


class Push:
    """A crate from x = 3 to 6 along y = 2. The others are only reported: nothing but the controller stops for them."""

    def __init__(self, start=(2.2, 2, 0), model="differential", mass=10, body=ROUND, **settings):
        crate, robot = box("crate", 3, 2, 0.8, 0.8, mass=mass), Robot(body, model=model)
        self.world = World(room(crate, robot=robot, start=start))
        move = Move("crate", 0, crate.pose, (6, 2, 0))
        self.controller = PushController(robot, crate.shape, move, settings=PushSettings(**settings))
        self.commands, self.waits = [], 0

    def run(self, others=lambda: (), seconds=120, until=lambda: False):
        world, end = self.world, self.world.time + seconds
        while world.time < end and not until():
            step = self.controller.step(world.robot_pose, world.obstacle_pose("crate"), world.time, others())
            if isinstance(step, MoveResult):
                return step
            self.commands.append(step)
            self.waits += self.controller.blocker is not None
            world.step(step)
        return None

    def run_to(self, phase):
        self.run(until=lambda: self.controller.phase is phase and self.commands and self.commands[-1] != STOP)
        assert self.controller.phase is phase

    def stands_for(self, others, seconds):
        self.commands.clear()
        return self.run(lambda: others, seconds) is None and set(self.commands) == {STOP}


@pytest.mark.parametrize("model", ["holonomic", "differential"])
@pytest.mark.parametrize(
    ("start", "phase", "person"),
    [
        ((1.6, 2.2, 0), Phase.LINE_UP, disc("person", 2.2, 1.65, 0.15)),
        ((2.0, 2, 0), Phase.APPROACH, disc("person", 2.45, 2, 0.05)),
        ((2.2, 2, 0), Phase.PUSH, disc("person", 4.0, 2, 0.2)),
        ((2.2, 2, 0), Phase.PUSH, disc("person", 3.8, 2.55, 0.2)),
        ((2.2, 2, 0), Phase.RETREAT, disc("person", 4.75, 2, 0.2)),
    ],
    ids=["line_up", "gap", "ahead", "corner", "behind"],
)
def test_a_push_stops_at_once_in_every_phase_and_goes_on_afterwards(model, start, phase, person):
    push = Push(start, model)
    push.run_to(phase)
    assert push.stands_for([person], 6)  # Longer than it takes to call an obstacle stuck.
    assert push.stands_for([], 0.5)
    assert push.run().outcome is MoveOutcome.DONE
    assert math.dist(push.world.obstacle_pose("crate")[:2], (6, 2)) < 0.05


@pytest.mark.parametrize("from_the_start", [False, True])
def test_a_way_that_stays_blocked_ends_the_push_with_its_cause(from_the_start):
    push = Push(blocked_patience=3)
    push.run(seconds=0 if from_the_start else 1)
    result = push.run(lambda: [disc("person", 5.5, 2, 0.2)])
    assert result.outcome is MoveOutcome.BLOCKED
    assert "'person' stood in the way for 3" in result.reason
    assert 3.2 < push.world.obstacle_pose("crate")[0] < 4


@pytest.mark.parametrize("phase", [Phase.LINE_UP, Phase.APPROACH, Phase.PUSH])
def test_a_push_ends_when_its_obstacle_stops_being_movable(phase):
    push = Push(start=(1.6, 2.2, 0))
    push.run_to(phase)
    before = push.world.obstacle_pose("crate")
    result = push.run(lambda: [box("crate", *before[:2], 0.8, 0.8, movable=False)])
    assert (result.outcome, result.reason) == (MoveOutcome.BLOCKED, "it is no longer movable")
    assert math.dist(push.world.obstacle_pose("crate")[:2], before[:2]) < 0.01
    assert push.world.robot_pose[0] < before[0] - 0.75


def test_a_fast_push_brakes_in_time_with_no_lookahead():
    push = Push(speed=0.5, lookahead=0, blocked_patience=2)
    assert push.run(lambda: [disc("person", 5.5, 2, 0.2)]).outcome is MoveOutcome.BLOCKED
    assert 4.3 < push.world.obstacle_pose("crate")[0] < 4.85


def test_a_robot_wider_than_the_crate_minds_its_own_flanks():
    push = Push(body=Shape.box(0.6, 1.4))
    push.run_to(Phase.PUSH)
    assert push.stands_for([disc("person", 3.0, 2.75, 0.15)], 1)


def test_one_who_stood_by_and_steps_a_little_way_in_stops_the_push():
    push = Push()
    push.run(lambda: [disc("person", 4, 2.61, 0.2)], seconds=2)
    assert not push.waits
    push.run(lambda: [disc("person", 4, 2.49, 0.2)], seconds=0.3)
    assert push.controller.blocker == "person"


def test_a_flickering_detection_is_never_taken_for_a_stuck_crate():
    push = Push()
    push.run_to(Phase.PUSH)
    result = push.run(lambda: [disc("person", 4, 2, 0.2)] if push.world.time % 1.2 < 0.12 else [])
    assert result.outcome is MoveOutcome.BLOCKED


def test_a_crate_that_is_stuck_is_still_found_so_after_a_wait():
    push = Push(mass=500)
    push.run_to(Phase.PUSH)
    assert push.stands_for([disc("person", 4, 2, 0.2)], 1)
    assert push.run().outcome is MoveOutcome.STUCK


@pytest.mark.parametrize("seed", range(3))
def test_what_the_plan_passes_close_by_does_not_stop_it_under_noise(seed):
    random, push = np.random.default_rng(seed), Push(model="holonomic")

    def neighbours():
        x, y, yaw = random.normal(0, 0.02, (3, 3))
        return [
            box("shelf", 4.5 + x[0], 2.6 + y[0], 1, 0.4, yaw[0]),
            disc("bin", 4 + x[1], 1.4 + y[1], 0.2),
            box("end_stop", 6.6 + x[2], 2 + y[2], 0.4, 0.6, yaw[2]),
        ]

    assert push.run(neighbours).outcome is MoveOutcome.DONE
    assert not push.waits


def test_those_who_keep_out_of_the_way_do_not_stop_it():
    push = Push()
    push.run_to(Phase.PUSH)

    def company():
        x = push.world.robot_pose[0]
        follower = [disc("behind", x - 0.52, 2, 0.2)] if x < 5 else []
        return [*follower, disc("beside", x + 1, 2.75, 0.2), disc("beyond", 6.75, 2, 0.2)]

    assert push.run(company).outcome is MoveOutcome.DONE
    assert not push.waits


@pytest.mark.parametrize(
    ("readings", "estimate"), [([0.08], 0.02), ([0.08] * 20, 0.08), ([0.2], 0.2)], ids=["outlier", "shift", "leap"]
)
def test_the_filter_damps_an_outlier_follows_a_shift_and_never_hides_a_leap(readings, estimate):
    poses = ObstacleFilter()
    for step, x in enumerate([0] * 10 + readings):
        (seen,) = poses.update([disc("it", x, 0, 0.2)], step / 10)
    assert seen.pose[0] == pytest.approx(estimate, abs=0.002)


@pytest.mark.parametrize(("end", "blocker"), [((-1, 0, 0), None), ((0, 1, 0), None), ((1, 0, 0), "twin")])
def test_outlines_that_overlap_may_part_but_not_go_deeper(end, blocker):
    motion = Motion(Shape.box(1, 1), [(0, 0, 0), end])
    assert CollisionMonitor().blocker([motion], [box("twin", 0.9, 0.05, 1, 1)], 0.1) == blocker


@pytest.mark.parametrize("body", [ROUND, Shape.box(0.6, 0.6)], ids=["round", "square"])
@pytest.mark.parametrize(
    ("obstacle", "via", "refused"),
    [
        (box("it", 3, 1, 0.4, 0.4), (3, 0.4, 0), False),
        (box("it", 3, 1, 0.4, 0.4), (3, 0.48, 0), True),
        (box("it", 3, 1, 0.4, 0.4), (3, 1, 0), True),
        (box("it", 0, 0.48, 0.4, 0.4), (3, -0.2, 0), False),
        (box("it", 0, 0.48, 0.4, 0.4), (0, 2, 0), True),
    ],
)
def test_an_altered_path_keeps_half_the_clearance_and_may_leave_what_it_starts_in(body, obstacle, via, refused):
    planned, altered = [(0, 0, 0), (6, 0, 0)], [(0, 0, 0), via, (6, 0, 0)]
    assert bool(obstacles_too_close(altered, planned, Robot(body, clearance=0.1), [obstacle])) == refused
