"""Run a scenario under MuJoCo's physics. Importing this needs no MuJoCo; building a `World` does."""

from mod_planner.execution.simulation.run import Conditions, Report, simulate
from mod_planner.execution.simulation.world import World

__all__ = ["Conditions", "Report", "World", "simulate"]
