"""Start the planner node, publish a scenario, send its goal, print the result and draw it."""

import argparse
import sys
from pathlib import Path

from mod_planner.formats.scenario import load_scenario
from mod_planner.formats.summary import summary
from mod_planner.model import Plan, Scenario
from mod_planner.model.errors import InvalidInput, ModPlannerError, PlanningFailed
from mod_planner.plotting.pictures import picture_format
from mod_planner.plotting.plan import plot_plan
from mod_planner.ros.interfaces.goals import ACTION, goal_between
from mod_planner.ros.interfaces.planning_parameters import scenario_parameters
from mod_planner.ros.interfaces.results import plan_from_result
from mod_planner.ros.launching.session import PATIENCE, ClientSession
from mod_planner.validation.verifier import geometry_violations
from mod_planner_msgs.action import ComputePathWithDisplacements

WAREHOUSE = Path(__file__).parent.parent / "scenarios" / "warehouse.yaml"


def main() -> int:
    parser = argparse.ArgumentParser(prog="make demo ARGS=", description=__doc__)
    parser.add_argument("scenario", nargs="?", type=Path, default=WAREHOUSE, help="default: the shipped warehouse")
    parser.add_argument("--method", default="", help="default: search")
    parser.add_argument("--plot", type=Path, default=Path("out/demo.png"), help="default: %(default)s")
    args = parser.parse_args()
    try:
        picture_format(args.plot)
        scenario = load_scenario(args.scenario)
        plan = _ask_the_node(args.scenario, scenario, args.method)
        print(summary(plan))
        if faults := geometry_violations(scenario, plan):
            raise PlanningFailed(f"the node's plan does not fit the scenario file: {faults[0]}")
        args.plot.parent.mkdir(parents=True, exist_ok=True)
        plot_plan(scenario, plan, args.plot)
    except (ModPlannerError, OSError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 2 if isinstance(error, InvalidInput) else 1
    except KeyboardInterrupt:
        return 130
    print(f"picture       {args.plot}")
    return 0


def _ask_the_node(path: Path, scenario: Scenario, method: str) -> Plan:
    with ClientSession() as session:
        print(f"Starting the planner, and publishing {path.name}", file=sys.stderr)
        patient = {"require_obstacles": True, "input_timeout": PATIENCE / 2}
        session.start("mod_planner.ros.planner", scenario_parameters(scenario) | patient)
        session.start("mod_planner.ros.nodes.scenario_publisher", {"scenario": str(path)})
        goal = goal_between(scenario.start, scenario.goal, method=method)
        handle = session.send(ComputePathWithDisplacements, ACTION, goal)
        print(f"Sent the goal {list(scenario.goal)} to {ACTION}", file=sys.stderr)
        result = session.outcome(handle).result
    if result.error_code:
        raise PlanningFailed(f"no plan (code {result.error_code}): {result.error_msg}")
    return plan_from_result(result)


if __name__ == "__main__":
    sys.exit(main())
