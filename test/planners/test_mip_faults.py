"""SCIP may crash, overrun or hold the GIL, and the caller still gets a true answer."""

import os
import signal
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from mip_support import shipped, solved
from support import box, disc, room

from mod_planner import plan
from mod_planner.context import PlanningContext
from mod_planner.model import Options
from mod_planner.model.errors import Cancelled, NoPlanFound, SolverFailed, TimedOut, Unsupported
from mod_planner.optimization import isolation
from mod_planner.planners.mip import exact, hs4mod
from mod_planner.planners.mip.motion import Motion
from mod_planner.planners.mip.problem import MotionProblem
from mod_planner.planners.mip.program import MotionProgram
from mod_planner.planners.mip.scene import MipScene
from mod_planner.scene.planning_scene import PlanningScene

PATIENT = 3600.0


@pytest.fixture
def children(monkeypatch):
    """The solver processes that get started."""
    started, start = [], isolation._start
    monkeypatch.setattr(isolation, "_start", lambda *args: started.append(start(*args)) or started[-1])
    return started


def stalling(children, when):
    """A context whose solver freezes at the first report that passes `when`, just as the time is up."""

    def freeze(progress):
        if children and when(progress):
            os.kill(children[-1].pid, signal.SIGSTOP)
            object.__setattr__(context, "time_limit", min(context.time_limit, context.elapsed))

    context = PlanningContext(PATIENT, on_progress=freeze)
    return context


@pytest.mark.parametrize("method", ["exact", "hs4mod"])
def test_a_killed_solver_gives_a_clear_error(method, children):
    def kill(_):
        if children:
            children[0].kill()

    with pytest.raises(SolverFailed, match="killed by signal 9"):
        plan(shipped("random"), method, time_limit=PATIENT, on_progress=kill)


def test_an_overrun_gives_the_best_plan_so_far_and_does_not_call_it_optimal(children):
    context = stalling(children, lambda progress: progress.best_cost is not None)
    candidate = exact.solve(PlanningScene(shipped("two_routes")), Options("exact", warm_start=False), context)[0]
    assert candidate.details["timed_out"] and candidate.details["solver_status"] == "time_limit"
    assert candidate.details["solver_gap"] > 0 and children[0].poll() is not None


def test_an_overrun_with_no_plan_is_a_time_out(children):
    with pytest.raises(TimedOut, match="time limit"):
        options = Options("hs4mod", slices=30, warm_start=False)
        hs4mod.solve(PlanningScene(shipped("random")), options, stalling(children, lambda _: True))


@pytest.mark.parametrize("method", [exact, hs4mod])
def test_a_plan_that_is_only_the_warm_start_says_so(method, children):
    options = Options(method.__name__.rpartition(".")[2])
    candidate = method.solve(PlanningScene(shipped("square_1")), options, stalling(children, lambda _: True))[0]
    assert candidate.details["found_by"] == "search" and candidate.details["timed_out"]


def test_optimal_feasible_and_no_path_are_told_apart():
    assert plan(room(), "exact", time_limit=PATIENT).status == "optimal"
    assert plan(shipped("corridor"), "hs4mod", time_limit=PATIENT).status == "feasible"
    with pytest.raises(NoPlanFound):
        plan(room(box("wall", 5, 2, 0.1, 4, movable=False)), "exact", time_limit=PATIENT)


@pytest.mark.parametrize("method", [exact, hs4mod])
def test_there_is_always_a_time_limit(method, monkeypatch):
    monkeypatch.setattr(method, "DEFAULT_TIME_LIMIT", 1e-6)
    with pytest.raises(TimedOut, match="1e-06 s"):
        plan(shipped("two_routes"), method.__name__.rpartition(".")[2])


def test_another_thread_runs_and_cancels_while_scip_works(children):
    solving, cancel = threading.Event(), threading.Event()
    canceller = threading.Thread(target=lambda: solving.wait(600) and cancel.set(), daemon=True)
    canceller.start()
    with pytest.raises(Cancelled):
        settings = {"warm_start": False, "time_limit": PATIENT}
        plan(shipped("random"), "exact", cancelled=cancel.is_set, on_progress=lambda _: solving.set(), **settings)
    assert children[0].poll() is not None


def test_progress_counts_the_slices_and_ends_with_the_cost():
    reports = []
    result = plan(shipped("corridor"), "hs4mod", slices=3, time_limit=PATIENT, on_progress=reports.append)
    assert [(report.slice, report.slices) for report in reports[:3]] == [(1, 3), (2, 3), (3, 3)]
    assert reports[-1].best_cost == pytest.approx(result.cost, rel=1e-3)


def test_without_scip_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(Unsupported, match="pip install pyscipopt"):
        plan(room(), "hs4mod")


def program(scenario):
    scene = MipScene(scenario)
    problem = MotionProblem(
        scene, scenario.start, scene.homes, np.array([(1, 2), (5, 3), (9, 2.0)]), window=1, obstacle_window=1
    )
    guess = Motion.along(problem, np.zeros(2))
    built = MotionProgram(guess)
    built.separate((scene.robot[0], scene.obstacles[0][0]), 1, guess)
    return built.model


def test_the_program_is_linear_and_keeps_scip_away_from_ipopt():
    """So no norm is ever differentiated, at zero displacement or elsewhere."""
    model = program(room(disc("a", 5, 2, 1)))
    assert model.getParam("nlp/disable") and all(row.isLinear() for row in model.getConss())


def test_big_m_comes_from_the_pair_and_not_from_the_room():
    model = program(room(disc("a", 5, 2, 1), bounds=(-900, -900, 900, 900)))
    assert 1 < max(abs(value) for row in model.getConss() for value in model.getValsLinear(row).values()) < 10


def test_a_thin_wall_in_a_large_room_is_not_slipped_through():
    scenario = replace(room(box("wall", 5, 2, 0.01, 6, movable=False)), bounds=(-20, -20, 30, 30))
    assert solved(scenario, "exact").figures(scenario).length > 10
