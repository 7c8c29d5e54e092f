"""A solver's process cannot hurt its caller, and never outlives it."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from mod_planner.context import PlanningContext
from mod_planner.model.errors import Cancelled, GoalOccupied, SolverFailed, TimedOut
from mod_planner.optimization.isolation import run_isolated


def count(limit):
    print("chatter")
    os.write(1, b"chatter from C\n")
    yield from range(limit)


def hang():
    yield os.getpid()
    ctypes.PyDLL(None).sleep(600)  # Holds the GIL, as a solver may.


def fail(error):
    yield 1
    raise error


def crash():
    os.write(2, b"corrupted heap\n")
    yield os.kill(os.getpid(), signal.SIGKILL)


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_items_come_through_and_chatter_does_not(capfd):
    assert list(run_isolated(count, (3,), PlanningContext())) == [0, 1, 2]
    assert capfd.readouterr() == ("", "")


def test_the_projects_errors_come_through_as_themselves():
    with pytest.raises(GoalOccupied, match="a wall"):
        list(run_isolated(fail, (GoalOccupied("a wall"),), PlanningContext()))


def test_other_errors_become_solver_failures():
    with pytest.raises(SolverFailed, match="KeyError: 'x'"):
        list(run_isolated(fail, (KeyError("x"),), PlanningContext()))


def test_a_killed_child_gives_a_clear_error():
    with pytest.raises(SolverFailed, match=r"killed by signal 9.*corrupted heap"):
        list(run_isolated(crash, (), PlanningContext()))


def test_the_deadline_ends_a_child_that_hangs():
    context = PlanningContext(time_limit=1000)
    items = run_isolated(hang, (), context)
    pid = next(items)
    object.__setattr__(context, "time_limit", context.elapsed + 0.2)  # However long the child took to start.
    with pytest.raises(TimedOut):
        next(items)
    assert not alive(pid)


def test_cancel_ends_the_child():
    pids = []
    with pytest.raises(Cancelled):
        for pid in run_isolated(hang, (), PlanningContext(cancelled=lambda: bool(pids))):
            pids.append(pid)
    assert not alive(pids[0])


def test_leaving_the_loop_ends_the_child():
    pid = next(run_isolated(hang, (), PlanningContext()))
    assert not alive(pid)


def test_the_child_of_an_unguarded_script_dies_with_it(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import sys; sys.path[:] = {sys.path!r}\n"
        "from test_isolation import PlanningContext, hang, run_isolated\n"
        "for pid in run_isolated(hang, (), PlanningContext()): print(pid, flush=True)\n"
    )
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE) as parent:
        pid = int(parent.stdout.readline())
        was_alive = alive(pid)
        parent.kill()
    deadline = time.monotonic() + 60
    while alive(pid) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert was_alive and not alive(pid)
