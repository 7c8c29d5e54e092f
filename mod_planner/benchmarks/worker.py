"""Plan scenario files in turn, and print a line of JSON for each: `python worker.py METHOD LIMIT EFFORT FILE ...`.

Any version of the package may run this script, so it uses only what the first release had.
"""

import importlib.util
import json
import resource
import sys
import time
from pathlib import Path
from typing import Any

_USERS = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)


def measure(path: Path, method: str, limit: float, effort: int) -> dict[str, Any]:
    """The figures of one plan or refusal. A plan is saved beside its scenario, as NAME.plan."""
    from mod_planner import ModPlannerError, load_scenario, plan, save_plan

    scenario = load_scenario(path)
    settings: dict[str, Any] = {"time_limit": limit} | ({"effort": effort} if method == "search" else {})
    if method == "slicing":
        method, settings = "hs4mod", settings | {"slices": 5, "warm_start": False}
    # Importing a method is no part of a plan's time.
    if method == "paper":
        plan_as_printed = _first_of("paper", "planners.paper").plan_as_printed
    else:
        name = "push" if scenario.robot.pushes else method
        _first_of(f"planners.{name}", f"planners.mip.{name}")
    result = None
    began, cpu_before = time.perf_counter(), _cpu_seconds()
    try:
        result = plan_as_printed(scenario, **settings) if method == "paper" else plan(scenario, method, **settings)
    except ModPlannerError as error:
        record: dict[str, Any] = {"outcome": "unsolved", "error": str(error)}
    else:
        record = {"cost": result.cost, "lower_bound": result.lower_bound}
        record["solver"] = result.details.get("trajectory_solver")
    record |= {"seconds": time.perf_counter() - began, "cpu_seconds": _cpu_seconds() - cpu_before}
    record["megabytes"] = _peak_megabytes()
    if result is not None:
        save_plan(result, path.with_suffix(".plan"))
    return record


def _first_of(*names: str) -> Any:
    """The first of these modules that the package has: versions differ in where they keep a method."""
    return importlib.import_module(next(filter(importlib.util.find_spec, (f"mod_planner.{name}" for name in names))))


def _cpu_seconds() -> float:
    """Of this process, and of the solvers' processes that it has started."""
    return sum(usage.ru_utime + usage.ru_stime for usage in map(resource.getrusage, _USERS))


def _peak_megabytes() -> float:
    """The peak memory of this process, plus that of the largest solver's process that it started."""
    own, solver = (resource.getrusage(who).ru_maxrss for who in _USERS)
    if (status := Path("/proc/self/status")).exists():  # Linux counts the parent's peak into ru_maxrss.
        own = int(status.read_text().split("VmHWM:")[1].split()[0])
    return (own + solver) / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


if __name__ == "__main__":
    for name in sys.argv[4:]:
        print(json.dumps(measure(Path(name), sys.argv[1], float(sys.argv[2]), int(sys.argv[3]))), flush=True)
