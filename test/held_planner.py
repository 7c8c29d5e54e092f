"""The real planner node, but a solve's end is held back while the file named first on the command line exists."""

import sys
import time
from pathlib import Path

from mod_planner.ros.nodes.planner import node, request

HOLD, solve, maps = Path(sys.argv[1]), request.plan, []


def held(scenario, **arguments):
    if not any(scenario.map is seen for seen in maps):
        maps.append(scenario.map)
    try:
        return solve(scenario, **arguments)
    finally:
        content = HOLD.read_text() if HOLD.exists() else None
        print(f"solved on map object {[id(seen) for seen in maps].index(id(scenario.map))}", flush=True)
        while content is not None and _holds(content) and not arguments["cancelled"]():
            time.sleep(0.01)


def _holds(content):
    """Writing something else to the file lets this solve go, and holds the next."""
    try:
        return HOLD.read_text() in (content, "")
    except FileNotFoundError:
        return False


request.plan = held
sys.exit(node.main())
