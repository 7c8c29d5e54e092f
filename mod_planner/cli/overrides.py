"""The scenario argument, and the flags that override its fields. Subcommands share them."""

import argparse
from dataclasses import replace
from typing import Any

from mod_planner.formats.scenario import load_scenario
from mod_planner.model import Scenario
from mod_planner.model.robot import MANIPULATIONS, MODELS
from mod_planner.model.scenario import OBJECTIVES


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    """Add SCENARIO and its overrides, for `scenario_from` to read."""
    parser.add_argument("scenario", metavar="SCENARIO", help="a scenario file, in YAML or JSON")
    group = parser.add_argument_group("overrides of the scenario")
    group.add_argument("--objective", type=str.lower, choices=OBJECTIVES, help="move obstacles, or take them away")
    group.add_argument("--model", type=str.lower, choices=MODELS, help="how the robot drives")
    group.add_argument("--manipulation", type=str.lower, choices=MANIPULATIONS, help="what moves the obstacles")
    group.add_argument("--turning-pushes", action="store_true", default=None, help="a push may turn what is rotatable")
    group.add_argument("--shove-mass", type=float, metavar="KG", help="the robot may shove this much at once")
    group.add_argument("--clearance", type=float, metavar="M", help="metres kept free around the robot")
    group.add_argument("--displacement-weight", type=float, metavar="W", help="the cost of a metre of displacement")
    group.add_argument("--goal-tolerance", type=float, metavar="M", help="end this near a goal that is covered")
    group.add_argument("--keep-open", type=float, metavar="SHARE", help="pay this share more to close no door or aisle")


def scenario_from(args: argparse.Namespace) -> Scenario:
    scenario = load_scenario(args.scenario)
    weights = {} if args.displacement_weight is None else {"displacement": args.displacement_weight}
    return replace(
        scenario,
        robot=replace(
            scenario.robot, **given(args, "model", "manipulation", "clearance", "turning_pushes", "shove_mass")
        ),
        weights=replace(scenario.weights, **weights),
        **given(args, "objective", "goal_tolerance", "keep_open"),
    )


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of the named flags that the user set."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}
