"""The methods. Each is a `solve` with the signature `Method`, and holds strategy only."""

import importlib
from collections.abc import Callable, Sequence

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options
from mod_planner.scene.planning_scene import PlanningScene

__all__ = ["Method", "load_method"]

Method = Callable[[PlanningScene, Options, PlanningContext], Sequence[Candidate]]
"""Every method's `solve`: at least one geometric candidate, or a `PlanningFailed` that says why there is none."""
_MODULES = {"exact": "mip.exact", "hs4mod": "mip.hs4mod"}


def load_method(name: str) -> Method:
    """A method's `solve`, imported only when it is asked for: some bring heavy solvers."""
    return importlib.import_module(f"{__name__}.{_MODULES.get(name, name)}").solve
