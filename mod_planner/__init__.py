"""Minimum Obstacle Displacement planning: a path, and the least moving of obstacles that opens it."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mod_planner.formats.map import load_map, save_map
    from mod_planner.formats.plan import load_plan, save_plan
    from mod_planner.formats.scenario import load_scenario, save_scenario
    from mod_planner.model import Move, Obstacle, OccupancyMap, Plan, Robot, Scenario, Shape, Weights
    from mod_planner.model.errors import InputWarning, InvalidInput, ModPlannerError, PlanningFailed
    from mod_planner.pipeline import plan
    from mod_planner.plotting.plan import plot_plan
    from mod_planner.validation.verifier import verify

__version__ = "0.1.0"
__all__ = [
    "InputWarning",
    "InvalidInput",
    "ModPlannerError",
    "Move",
    "Obstacle",
    "OccupancyMap",
    "Plan",
    "PlanningFailed",
    "Robot",
    "Scenario",
    "Shape",
    "Weights",
    "load_map",
    "load_plan",
    "load_scenario",
    "plan",
    "plot_plan",
    "save_map",
    "save_plan",
    "save_scenario",
    "verify",
]
_HOMES = {
    "formats.map": ("load_map", "save_map"),
    "formats.plan": ("load_plan", "save_plan"),
    "formats.scenario": ("load_scenario", "save_scenario"),
    "validation.verifier": ("verify",),
    "model": ("Move", "Obstacle", "OccupancyMap", "Plan", "Robot", "Scenario", "Shape", "Weights"),
    "model.errors": ("InputWarning", "InvalidInput", "ModPlannerError", "PlanningFailed"),
    "pipeline": ("plan",),
    "plotting.plan": ("plot_plan",),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that launch files and solver processes do not pay for the whole package."""
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
