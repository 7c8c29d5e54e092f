"""The action server that every node uses, with work that the test holds and lets go."""

import threading
from collections import defaultdict

import pytest
from action_msgs.msg import GoalStatus

from mod_planner.ros.interfaces.errors import GoalFailed, NotActive
from mod_planner.ros.support.action_server import ThreadedActionServer
from mod_planner_msgs.action import DisplaceObstacle
from mod_planner_msgs.msg import Displacement

Result = DisplaceObstacle.Result
SUCCEEDED, CANCELED, ABORTED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_CANCELED, GoalStatus.STATUS_ABORTED


class Served:
    """The actions `first` and `second`. A goal's work ignores interruptions until its name is released."""

    def __init__(self, graph, work=None, **options):
        self.graph, self.goals, self.released = graph, {}, defaultdict(threading.Event)
        self.server = ThreadedActionServer(graph.node, **options)
        for action in ("first", "second"):
            self.server.add_action(DisplaceObstacle, action, work or self.work)

    def work(self, goal):
        name = goal.request.displacement.id
        self.goals[name] = goal
        self.released[name].wait(90)
        goal.raise_if_interrupted()

    def send(self, name, action="first", on_feedback=None):
        self.released[name].clear()
        goal = DisplaceObstacle.Goal(displacement=Displacement(id=name))
        handle = self.graph.send(DisplaceObstacle, action, goal, on_feedback)
        return handle, handle.get_result_async()

    def begin(self, name):
        sent = self.send(name)
        self.graph.until(lambda: name in self.goals, "the work")
        return sent

    def ending(self, future, release=""):
        self.released[release].set()
        answer = self.graph.wait(future)
        return answer.status, answer.result.error_code, answer.result.error_msg


def test_feedback_and_the_result_reach_the_client(graph):
    served, heard = Served(graph), []
    _, future = served.send("a", on_feedback=heard.append)
    graph.until(lambda: served.goals)
    feedback = DisplaceObstacle.Feedback(distance_remaining=2.0)
    graph.until(lambda: served.goals["a"].publish_feedback(feedback) or heard)
    assert heard[0] == feedback
    assert served.ending(future, "a") == (SUCCEEDED, Result.NONE, "")


@pytest.mark.parametrize(
    ("error", "code"), [(GoalFailed(Result.STUCK, "why"), Result.STUCK), (SystemExit("why"), Result.UNKNOWN)]
)
def test_a_failure_aborts_with_its_code_and_the_next_goal_is_served(graph, error, code):
    def fail(goal):
        raise error

    served = Served(graph, fail)
    assert [served.ending(served.send(name)[1]) for name in "ab"] == [(ABORTED, code, "why")] * 2


@pytest.mark.parametrize("at_once", [False, True])
def test_a_goal_of_any_action_preempts_and_starts_only_when_the_earlier_work_has_returned(graph, at_once):
    served = Served(graph, answer_at_once=at_once)
    _, first = served.begin("a")
    _, skipped = served.send("b", "second")
    graph.until(served.goals["a"].interrupted.is_set)
    _, last = served.send("c", "second")
    if at_once:
        graph.wait(first)
    graph.spin(0.3)
    assert (first.done(), list(served.goals)) == (at_once, ["a"])
    assert served.ending(first, "a") == served.ending(skipped) == (ABORTED, Result.UNKNOWN, "preempted by a newer goal")
    assert served.ending(last, "c")[0] == SUCCEEDED
    assert list(served.goals) == ["a", "c"]


def test_a_cancel_is_answered_when_the_work_has_returned_and_spares_other_resources(graph):
    served = Served(graph, resource=lambda request: request.displacement.id)
    (handle, cancelled), (_, other) = served.begin("a"), served.begin("b")
    assert graph.wait(handle.cancel_goal_async()).goals_canceling
    graph.spin(0.3)
    assert served.goals["a"].interrupted.is_set()
    assert not cancelled.done()
    assert served.ending(cancelled, "a") == (CANCELED, Result.NONE, "")
    assert served.ending(other, "b")[0] == SUCCEEDED


def test_a_refused_goal_preempts_nothing(graph):
    def refuse_b(goal):
        if goal.request.displacement.id == "b":
            raise NotActive("not now")

    served = Served(graph, on_goal=refuse_b)
    _, running = served.begin("a")
    assert served.ending(served.send("b")[1]) == (ABORTED, Result.UNKNOWN, "not now")
    assert served.ending(running, "a")[0] == SUCCEEDED


def test_closing_ends_the_goal_in_progress_and_later_ones(graph):
    served = Served(graph)
    _, running = served.begin("a")
    served.server.close()
    closed = (ABORTED, Result.UNKNOWN, "the node is shutting down")
    assert served.ending(running, "a") == served.ending(served.send("b")[1]) == closed
    assert list(served.goals) == ["a"]


def test_work_that_ends_without_taking_an_update_is_run_again_for_it(graph):
    served = Served(graph, updates=True)
    _, first = served.begin("a")
    _, second = served.send("b")
    assert served.ending(first) == (ABORTED, Result.UNKNOWN, "preempted by a newer goal")
    assert not served.goals["a"].interrupted.is_set()
    served.released["a"].set()
    graph.until(lambda: "b" in served.goals, "the work to run again", patience=30)
    assert served.ending(second, "b") == (SUCCEEDED, Result.NONE, "")


def test_a_goal_that_follows_a_cancel_is_no_update(graph):
    served = Served(graph, updates=True)
    handle, first = served.begin("a")
    graph.wait(handle.cancel_goal_async())
    _, second = served.send("b")
    assert served.ending(first, "a")[0] == CANCELED
    assert served.ending(second, "b") == (SUCCEEDED, Result.NONE, "")
