"""Which obstacles count as stuck: the rule that `execute` and the executor node share."""

import pytest

from mod_planner.execution import RunOutcome, RunResult
from mod_planner.execution.stuck import StuckTracker

MISSED, JAMMED = (RunResult(outcome, ids=("bin",)) for outcome in (RunOutcome.OFF_TARGET, RunOutcome.STUCK))


def tracker_after(*results, **settings):
    tracker = StuckTracker()
    for result in results:
        tracker.record(result, **settings)
    return tracker


def test_an_obstacle_that_will_not_move_is_stuck_at_once_and_listed_once():
    assert tracker_after(JAMMED).stuck == tracker_after(JAMMED, JAMMED).stuck == ["bin"]


def test_misses_are_counted_for_each_obstacle_apart():
    other = RunResult(RunOutcome.OFF_TARGET, ids=("cart",))
    assert tracker_after(MISSED, other, MISSED).stuck == []
    assert tracker_after(MISSED, other, MISSED, MISSED).stuck == ["bin"]
    assert tracker_after(MISSED, other, max_misses=1).stuck == ["bin", "cart"]


def test_a_reset_forgives_misses_but_frees_nothing():
    tracker = tracker_after(MISSED, MISSED, RunResult(RunOutcome.STUCK, ids=("cart",)))
    tracker.reset_misses()
    tracker.record(MISSED)
    assert tracker.stuck == ["cart"]


@pytest.mark.parametrize(("now", "forgotten"), [(105, False), (111, True), (99, True)])
def test_a_failure_expires_with_age_or_when_the_clock_goes_back(now, forgotten):
    tracker = tracker_after(MISSED, MISSED, MISSED, time=100)
    assert tracker.expire(now, max_age=10) is forgotten
    tracker.record(MISSED, time=now)
    assert tracker.stuck == ([] if forgotten else ["bin"])
