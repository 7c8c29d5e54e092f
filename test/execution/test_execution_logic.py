"""Legs, the plan monitor and the executor's decisions, with a scripted robot where physics would hide the cause."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import box, disc, room

from mod_planner.collision.walls import walls_of
from mod_planner.execution import MoveOutcome, MoveResult, Outcome, PlanMonitor, execute, legs_of, split_legs
from mod_planner.execution.legs import removal_legs
from mod_planner.model import Candidate, Move, Obstacle, OccupancyMap, Robot, Shape
from mod_planner.model.errors import Cancelled, InvalidInput, NoPlanFound
from mod_planner.scene.remaining import remaining

ROBOT = Robot(Shape(radius=0.3), clearance=0.1)
BIN = disc("bin", 5, 2, 0.3)
ASIDE = Candidate(((1, 2, 0), (4, 2, 0), (9, 2, 0)), (Move("bin", 1, BIN.pose, (5, 2.7, 0)),))


def on_line(*xs):
    return tuple((x, 2.0, 0.0) for x in xs)


def xs(leg):
    return [pose[0] for pose in leg.path]


def test_moves_with_one_index_share_a_leg():
    moves = [Move(name, index, BIN.pose, BIN.pose) for name, index in (("a", 1), ("b", 1), ("c", 2))]
    legs = split_legs(on_line(0, 1, 2, 3), moves, {})
    assert [(xs(leg), [move.id for move in leg.moves]) for leg in legs] == [
        ([0, 1], ["a", "b"]),
        ([1, 2], ["c"]),
        ([2, 3], []),
    ]


def test_a_push_and_the_way_to_and_from_it_belong_to_no_leg():
    plan = Candidate(on_line(1, 4.4, 5.4, 5.0), (Move("bin", 1, BIN.pose, (6, 2, 0)),))
    before, after = legs_of(plan, pushing=True)
    assert (xs(before), xs(after)) == (pytest.approx([1, 4.3]), pytest.approx([5.3, 5.0]))
    assert before.contact == plan.path[1]


def test_a_push_takes_no_more_room_than_the_plan_gives_it():
    path = ((4.35, 1, 0), *on_line(4.35, 4.4, 5.4, 5.37), (5.37, 1, 0))
    before, after = legs_of(Candidate(path, (Move("bin", 2, BIN.pose, (6, 2, 0)),)), pushing=True)
    assert (before.standoff, before.retreat) == pytest.approx((0.05, 0.03))
    assert (before.path[-1], after.path[0]) == (pytest.approx(path[1]), pytest.approx(path[4]))


def test_an_obstacle_is_removed_as_late_as_it_can_be():
    before, after = removal_legs(room(BIN, objective="removal"), Candidate(on_line(1, 3, 4, 9), removed=("bin",)))
    assert (xs(before), before.removing, after.moves) == ([1, 3, 4], True, ())


@pytest.mark.parametrize(
    ("now", "leg", "objection"),
    [
        ([BIN], 0, None),
        ([BIN, disc("new", 7, 3.5, 0.3)], 0, None),
        ([BIN, disc("new", 7, 2.65, 0.3)], 0, "'new' is new, and blocks the path"),
        ([BIN, disc("new", 5, 3.2, 0.3)], 0, "blocks the move of 'bin'"),
        ([disc("bin", 5.04, 2, 0.3)], 0, None),
        ([disc("bin", 5.5, 2, 0.3)], 0, "cannot be moved as planned"),
        (
            [Obstacle("bin", BIN.pose, Shape(polygon=((-0.3, -0.3), (0.7, -0.3), (0.7, 0.3), (-0.3, 0.3))))],
            0,
            "cannot be",
        ),
        ([Obstacle("bin", BIN.pose, Shape(polygon=((-0.3, -0.3), (0.3, -0.3), (0.3, 0.7), (-0.3, 0.7))))], 0, None),
        ([disc("bin", 5, 2.66, 0.3)], 1, None),
        ([disc("bin", 5, 2.63, 0.3)], 1, "'bin' is not where the plan has it, and blocks the path"),
        ([disc("bin", 5, 2.7, 0.5)], 1, "blocks the path"),
        ([disc("bin", 5, 2.7, 0.3), disc("new", 2, 2, 0.3)], 1, None),
        ([], 1, None),
    ],
)
def test_the_plan_monitor_objects_only_to_what_matters(now, leg, objection):
    said = PlanMonitor(legs_of(ASIDE, False), ROBOT, [BIN], lambda: now)(leg, 0)
    assert said is None if objection is None else objection in said


def test_the_plan_monitor_looks_again_at_a_harmless_obstacle_that_moves():
    now = [BIN, disc("cart", 7, 3.5, 0.3)]
    monitor = PlanMonitor(legs_of(ASIDE, False), ROBOT, [BIN], lambda: now)
    assert monitor(0, 0) is None
    now[1] = disc("cart", 7, 2.2, 0.3)
    assert "cart" in monitor(0, 0)


def test_the_plan_monitor_ignores_what_is_behind_the_robot():
    legs, now = legs_of(Candidate(on_line(1, 9)), False), [disc("new", 3, 2, 0.3)]
    assert PlanMonitor(legs, ROBOT, [], lambda: now, lambda: (2, 2, 0))(0, 0)
    assert PlanMonitor(legs, ROBOT, [], lambda: now, lambda: (5, 2, 0))(0, 0) is None


def test_limits_are_restated_for_where_an_obstacle_stands_now():
    cart = box("cart", 5, 2, 1, 1, max_displacement=1.0, axis=(1, 0), placements=((5.9, 2, 0),))
    now = remaining(room(cart), (1, 2, 0), [replace(cart, pose=(5.4, 2.01, 0.02))], ()).by_id["cart"]
    assert now.pose == pytest.approx((5.4, 2, 0.02))
    assert now.placements[0] == pytest.approx((5.9, 2, 0.02))
    assert now.max_displacement == pytest.approx(0.6 - 0.02 * math.sqrt(0.5))
    assert not remaining(room(cart), (1, 2, 0), [replace(cart, pose=(6.02, 2, 0))], ()).by_id["cart"].movable


def test_a_robot_just_outside_its_lane_replans_from_inside():
    scenario = room(lane=((0, 1), (10, 1), (10, 2), (0, 2)))
    assert remaining(scenario, (3, 2.01, 0.5), [], ()).start == pytest.approx((3, 2, 0.5))
    assert remaining(scenario, (3, 3, 0), [], ()).start == (3, 3, 0)


def test_a_removed_obstacle_does_not_come_back_from_the_map():
    cells = np.zeros((40, 100), int)
    cells[18:22, 48:52] = cells[0] = 100
    scenario = room(box("shown", 5, 2, 0.4, 0.4, map_pose=(5, 2, 0)), map=OccupancyMap(cells, 0.1))
    walls = walls_of(remaining(scenario, (1, 2, 0), [], ()))
    assert walls.covers(np.array([(5, 2), (5, 0.05)])).tolist() == [False, True]


class Scripted:
    """Jumps along paths. `ending` says what comes of a move."""

    def __init__(self, scenario, ending=None, drives=True):
        self.at, self.known, self.moving = scenario.start, dict(scenario.by_id), False
        self._ending, self._drives = ending, drives

    def pose(self):
        return self.at

    def obstacles(self):
        return list(self.known.values())

    def drive(self, path, keep_going):
        self.at, self.moving = path[-1] if self._drives else self.at, True
        return self._drives

    def displace(self, leg):
        results = [self._ending(move) for move in leg.moves]
        for move, result in zip(leg.moves, results):
            self.known[move.id] = replace(self.known[move.id], pose=result.pose)
        return results

    def stop(self):
        self.moving = False


def test_an_obstacle_that_ends_elsewhere_but_out_of_the_way_keeps_the_plan():
    scenario = room(BIN, robot=ROBOT)
    actor = Scripted(scenario, lambda move: MoveResult(MoveOutcome.OFF_TARGET, (5.3, 3, 0)))
    run = execute(scenario, actor, lambda now: ASIDE)
    assert (run.outcome, len(run.plans), actor.at) == (Outcome.REACHED, 1, (9, 2, 0))


def test_a_claim_of_success_is_checked_against_where_the_obstacle_is():
    scenario = room(BIN, robot=ROBOT)
    actor = Scripted(scenario, lambda move: MoveResult(MoveOutcome.DONE, (5, 2.3, 0)))
    plans = iter([ASIDE, Candidate(((4, 2, 0), (5, 1, 0), (9, 2, 0)))])
    run = execute(scenario, actor, lambda now: next(plans))
    assert run.outcome is Outcome.REACHED
    assert "'bin' ended 0.40 m" in run.setbacks[0]


def test_an_obstacle_that_keeps_missing_counts_as_fixed():
    scenario = room(BIN, robot=ROBOT)
    actor = Scripted(scenario, lambda move: MoveResult(MoveOutcome.OFF_TARGET, BIN.pose))
    around = Candidate(((4, 2, 0), (5, 1, 0), (9, 2, 0)))
    run = execute(scenario, actor, lambda now: ASIDE if now.by_id["bin"].movable else around)
    assert (run.outcome, run.fixed, len(run.plans)) == (Outcome.REACHED, ("bin",), 4)


@pytest.mark.parametrize(("limits", "plans"), [({"tries": 3}, 3), ({"max_replans": 1}, 2)])
def test_the_tries_are_bounded(limits, plans):
    actor = Scripted(room(), drives=False)
    run = execute(room(), actor, lambda now: Candidate(on_line(1, 9)), **limits)
    assert (run.outcome, len(run.plans), actor.moving) == (Outcome.GAVE_UP, plans, False)
    assert "could not drive to (9.00, 2.00)" in run.reason


@pytest.mark.parametrize("error", [Cancelled, KeyboardInterrupt])
def test_the_robot_is_left_stopped_by_an_exception(error):
    def fail(move):
        raise error

    actor = Scripted(room(BIN), fail)
    with pytest.raises(error):
        execute(room(BIN), actor, lambda now: ASIDE)
    assert actor.at == (4, 2, 0)
    assert not actor.moving


@pytest.mark.parametrize(("there", "outcome"), [(False, Outcome.REACHED), (True, Outcome.NO_PLAN)])
def test_a_robot_goes_to_look_at_a_far_obstacle_that_seems_to_block_the_way(there, outcome):
    class Looking(Scripted):
        def drive(self, path, keep_going):
            for x in np.arange(path[0][0], path[-1][0] + 0.1, 0.25):
                self.at, self.known = (x, 2, 0), self.known if there or x < 3 else {}
                if not keep_going(0):
                    return False
            return True

    def planner(now):
        if now.obstacles:
            raise NoPlanFound("blocked")
        return Candidate((now.start, now.goal))

    assert execute(room(), Looking(room(BIN)), planner).outcome is Outcome.NO_PLAN
    actor = Looking(room(BIN))
    assert execute(room(), actor, planner, trusted_range=1.0).outcome is outcome
    assert actor.at[0] == (3.5 if there else 9)


def test_no_tries_is_refused():
    with pytest.raises(InvalidInput, match="tries must be"):
        execute(room(), Scripted(room()), tries=0)
