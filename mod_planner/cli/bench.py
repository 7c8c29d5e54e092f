"""`mod-planner bench`: run one of the benchmark suites."""

import argparse

from mod_planner.cli.commands import CommandParser, add_commands, run_command

_PACKAGE = "mod_planner.benchmarks"
SUITES = {
    "general": "the methods side by side, on scenario files and generated families (the default)",
    "robots": "real robots in buildings, with clear, blocked and impossible goals",
    "paper": "the paper's tables, beside its published figures",
    "execution": "carry plans out under physics",
    "replan": "repairing a plan after a little progress, beside planning afresh",
    "floors": "whether plans leave a floor of several rooms usable",
    "peers": "rooms of the kinds that namosim and BenchNPIN test on",
    "crosscheck": "set the verifier against a second oracle and the lower bound",
    "soak": "send the ROS node many good and bad goals",
}


def add_arguments(parser: CommandParser) -> None:
    parser.default_command = "general"
    add_commands(parser, "suite", _PACKAGE, SUITES)


def run(args: argparse.Namespace) -> int:
    return run_command(_PACKAGE, args.suite, args)
