"""Carry plans out: follow, push, watch and replan. The physics simulator is in `simulation`."""

from mod_planner.execution.executor import Execution, Outcome, execute
from mod_planner.execution.legs import Leg, legs_of, split_legs
from mod_planner.execution.plan_monitor import PlanMonitor
from mod_planner.execution.protocol import STOP, Actor, MoveOutcome, MoveResult, SensingActor, Velocity
from mod_planner.execution.pushing import PushController, PushSettings
from mod_planner.execution.runner import RunOutcome, RunResult, run_legs

Lookout = PlanMonitor
"""The name under which `PlanMonitor` was first released."""

__all__ = [
    "STOP",
    "Actor",
    "Execution",
    "Leg",
    "Lookout",
    "MoveOutcome",
    "MoveResult",
    "Outcome",
    "PlanMonitor",
    "PushController",
    "PushSettings",
    "RunOutcome",
    "RunResult",
    "SensingActor",
    "Velocity",
    "execute",
    "legs_of",
    "run_legs",
    "split_legs",
]
