"""The planner node when things happen in mid-solve."""

import signal
from dataclasses import replace

import psutil
import pytest
from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from bond.msg import Status
from lifecycle_msgs.msg import Transition
from planner_support import BLOCKED, CLEAR, GOAL, NODE, START, HeldPlanner, Planner, assert_fits, overrides, walled
from std_msgs.msg import Header
from support import ROOT, disc

from mod_planner.formats.scenario import load_scenario
from mod_planner.ros.interfaces.conversions import layer_to_message
from mod_planner.ros.interfaces.goals import ACTION, goal_between
from mod_planner.ros.interfaces.results import Result
from mod_planner.ros.nodes.scenario_publisher import map_of
from mod_planner.ros.support.topics import LATCHED
from mod_planner_msgs.action import ComputePathWithDisplacements
from mod_planner_msgs.msg import PathWithDisplacements

CROWDED = load_scenario(ROOT / "mod_planner" / "scenarios" / "square_1.yaml")
CROWDED = replace(CROWDED, map=map_of(CROWDED), bounds=None)


@pytest.fixture(scope="module")
def running(shared_graph, tmp_path_factory):
    planner = HeldPlanner(shared_graph, tmp_path_factory.mktemp("planner"))
    planner.show(CLEAR)
    assert_fits(planner.ask(), CLEAR)
    return planner


@pytest.fixture
def planner(running):
    running.hold.unlink(missing_ok=True)
    running.show(CLEAR)
    return running


def start_scip(planner):
    """Begin a solve that would take minutes, and return its goal and the solver's process."""
    planner.show(CROWDED)
    settings = overrides({"warm_start": False, "horizon": 40, "robot.radius": CROWDED.robot.shape.radius})
    handle = planner.send(goal_between(CROWDED.start, CROWDED.goal, method="exact", overrides=settings))
    return handle, planner.graph.until(psutil.Process(planner.node.process.pid).children, "a solver's process")[0]


def assert_recovers(planner, solver=None):
    planner.show(CLEAR)
    assert_fits(planner.ask(), CLEAR)
    assert solver is None or not solver.is_running()


@pytest.mark.parametrize("changed", [BLOCKED, replace(CLEAR, map=walled(door=3.0))], ids=["layer", "map"])
def test_a_world_that_changes_in_mid_solve_is_planned_for_again(planner, changed):
    handle = planner.held(planner.send)
    planner.show(changed)
    assert_fits(planner.finish(handle), changed)


def test_a_failure_is_not_reported_for_a_world_that_has_opened(planner):
    planner.show(replace(BLOCKED, obstacles=(replace(BLOCKED.obstacles[0], movable=False),)))
    handle = planner.held(planner.send)
    planner.show(CLEAR)
    assert_fits(planner.finish(handle), CLEAR)


def test_a_change_elsewhere_keeps_the_plan_but_not_its_bound(planner):
    handle, changed = planner.held(planner.send), replace(CLEAR, obstacles=(disc("far", 1, 3.5, 0.2),))
    solves = len(planner.solves)
    planner.show(changed)
    result = planner.finish(handle)
    assert_fits(result, changed)
    assert (result.status, result.lower_bound, len(planner.solves)) == ("feasible", 0, solves)


@pytest.mark.parametrize(("shift", "more_solves"), [(0.004, 0), (0.03, 1)])
def test_only_a_pose_that_wavers_within_the_tolerance_counts_as_still(planner, shift, more_solves):
    planner.show(BLOCKED)
    handle = planner.held(planner.send)
    solves = len(planner.solves)
    planner.show(replace(BLOCKED, obstacles=(disc("crate", 3.0, 2.1 + shift, 0.25),)))
    assert planner.finish(handle).error_code == 0
    assert len(planner.solves) == solves + more_solves


def test_a_world_that_never_holds_still_is_an_error_and_publishes_nothing(planner):
    published = planner.graph.listen(PathWithDisplacements, f"{NODE}/plan_with_displacements", LATCHED)
    planner.graph.until(lambda: published)
    handle = planner.held(planner.send)
    for door in (3.2, 0.8):
        planner.show(replace(CLEAR, map=walled(door)))
        planner.held(lambda: None)
    planner.show(replace(CLEAR, map=walled(3.2)))
    assert planner.finish(handle).error_code == Result.WORLD_CHANGED
    planner.settle()
    assert len(published) == 1


def test_a_passer_by_does_not_hide_why_a_goal_fails(planner):
    handle = planner.held(lambda: planner.send(goal_between(START, (3, 0.5))))
    for x in (1, 2):
        planner.show(replace(CLEAR, obstacles=(disc("person", x, 3.5, 0.2, movable=False),)))
        planner.held(lambda: None)
    planner.show(CLEAR)
    assert planner.finish(handle).error_code == Result.GOAL_OCCUPIED


def test_a_layer_that_goes_bad_in_mid_solve_is_an_error(planner):
    handle = planner.held(planner.send)
    planner.show_layer(layer_to_message(BLOCKED.obstacles * 2, Header()))
    result = planner.finish(handle)
    assert (result.error_code, "used 2 times" in result.error_msg) == (Result.INVALID_INPUT, True)


def test_an_unchanged_map_stays_one_object(planner):
    for scenario in (CLEAR, CLEAR, replace(CLEAR, map=walled(door=1.0))):
        planner.show(scenario)
        planner.ask()
    first, second, third = planner.solves[-3:]
    assert first == second != third


def test_a_new_goal_preempts_the_one_in_progress(planner):
    first = planner.held(planner.send)
    second = planner.send(goal_between(START, (5, 3, 0)))
    outcome = planner.graph.outcome(first)
    assert (outcome.status, outcome.result.error_code) == (GoalStatus.STATUS_ABORTED, Result.PREEMPTED)
    assert_fits(planner.finish(second), replace(CLEAR, goal=(5, 3, 0)))


def test_a_storm_of_goals_and_cancels_has_an_answer_for_each(planner):
    graph, answers = planner.graph, []
    client = graph.action(ComputePathWithDisplacements, ACTION)
    planner.hold.write_text("storm")
    for _ in range(8):
        sent = [client.send_goal_async(goal_between(START, GOAL)) for _ in range(4)]
        handles = [graph.wait(future) for future in sent]
        cancels = [handle.cancel_goal_async() for handle in handles for _ in range(2)]
        graph.call(CancelGoal, f"{ACTION}/_action/cancel_goal", CancelGoal.Request())
        graph.until(lambda cancels=cancels: all(cancel.done() for cancel in cancels), "every cancel's answer")
        answers += [graph.outcome(handle) for handle in handles]
    assert {(answer.status, answer.result.error_code) for answer in answers} == {
        (GoalStatus.STATUS_CANCELED, Result.CANCELED),
        (GoalStatus.STATUS_ABORTED, Result.PREEMPTED),
    }
    planner.hold.unlink()
    assert_recovers(planner)
    assert "Traceback" not in planner.node.output


def test_a_cancel_is_answered_while_the_solver_is_stalled_and_the_bond_beats_on(planner):
    graph, beats = planner.graph, planner.graph.listen(Status, "bond")
    handle, solver = start_scip(planner)
    solver.suspend()
    beats.clear()
    graph.until(lambda: len(beats) >= 3, "heartbeats")
    assert graph.wait(handle.cancel_goal_async()).goals_canceling
    outcome = graph.outcome(handle)
    assert (outcome.status, outcome.result.error_code) == (GoalStatus.STATUS_CANCELED, Result.CANCELED)
    assert_recovers(planner, solver)


def test_a_killed_solver_is_a_clear_error_and_the_next_goal_is_served(planner):
    handle, solver = start_scip(planner)
    solver.kill()
    result = planner.graph.outcome(handle).result
    assert (result.error_code, "killed by signal 9" in result.error_msg) == (Result.SOLVER_FAILED, True)
    assert_recovers(planner, solver)


def test_deactivation_ends_the_solve(planner):
    graph = planner.graph
    handle, solver = start_scip(planner)
    assert graph.transition(NODE, Transition.TRANSITION_DEACTIVATE)
    assert graph.outcome(handle).result.error_code == Result.NOT_ACTIVE
    graph.until(lambda: not solver.is_running(), "the solver's end")
    assert graph.transition(NODE, Transition.TRANSITION_ACTIVATE)
    assert_recovers(planner)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_answers_the_goal_and_leaves_no_child(graph, number):
    planner = Planner(graph)
    handle, solver = start_scip(planner)
    answer = handle.get_result_async()
    planner.settle()
    planner.node.process.send_signal(number)
    assert graph.wait(answer).result.error_code == Result.NOT_ACTIVE
    assert planner.node.process.wait(60) == 0
    assert not solver.is_running()
    assert "Traceback" not in planner.node.output
