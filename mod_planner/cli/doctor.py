"""`mod-planner doctor`: say what is missing or mismatched in a running ROS system, and how to mend it."""

import argparse

from mod_planner.formats.summary import count
from mod_planner.model.errors import InvalidInput, ModPlannerError
from mod_planner.ros.doctor import diagnose
from mod_planner.ros.doctor.findings import ERROR, WARNING


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", help="the robot's; by default, that of the only planner that runs")
    parser.add_argument(
        "--wait", type=float, default=10.0, metavar="SECONDS", help="for each node and topic to answer (default: 10)"
    )


def run(args: argparse.Namespace) -> int:
    if not 0 < args.wait < float("inf"):
        raise InvalidInput(f"--wait must be a positive number of seconds, not {args.wait:g}")
    try:
        from mod_planner.ros.doctor.survey import survey
    except ImportError as error:
        raise ModPlannerError(f"doctor needs ROS and this workspace to be sourced: {error}") from None
    findings = diagnose(survey(args.namespace, args.wait))
    errors, warnings = (sum(each.level == level for each in findings) for level in (ERROR, WARNING))
    print(*findings, f"\n{count(errors, 'error')}, {count(warnings, 'warning')}", sep="\n")
    return 1 if errors else 0
