"""Parse the command line, run a subcommand, and turn its errors into exit statuses."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from mod_planner import __version__
from mod_planner.cli.commands import add_commands, run_command

_PACKAGE = "mod_planner.cli"
DONE, FAILED, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 0, 1, 2, 130, 141
COMMANDS = {
    "plan": "find a path, and the obstacle moves that open it",
    "check": "verify a plan file against its scenario",
    "simulate": "carry a scenario out under physics, replanning as needed",
    "export": "write a scenario as a Gazebo world and a Nav2 map",
    "track": "find the obstacles in a rosbag2 recording",
    "doctor": "say what is missing or mismatched in a running ROS system",
    "bench": "run a benchmark suite",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run `mod-planner`, and return its exit status. Set MOD_PLANNER_DEBUG=1 to see tracebacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # An id must not fail on a terminal that is not UTF-8.
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more as it exits.
        return PIPE_CLOSED
    except Exception as error:
        if os.environ.get("MOD_PLANNER_DEBUG"):
            raise
        return _fail(*_explain(error))


def _run(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="mod-planner",
        description="Plan a robot's path, and the least moving of obstacles that opens it.",
        epilog="Exit status: 0 done, 1 no plan (or not valid, or goal not reached), 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"mod-planner {__version__}")
    add_commands(parser, "command", _PACKAGE, COMMANDS)
    try:
        args = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or DONE)
    return run_command(_PACKAGE, args.command, args)


def _explain(error: Exception) -> tuple[str, int]:
    from mod_planner.model.errors import InvalidInput, ModPlannerError, PlanningFailed

    if isinstance(error, InvalidInput):
        return f"error: {error}", BAD_INPUT
    if isinstance(error, PlanningFailed):
        return str(error) if str(error).startswith("no plan") else f"no plan: {error}", FAILED
    if isinstance(error, ModPlannerError | OSError):
        return f"error: {error}", FAILED
    if isinstance(error, MemoryError):
        return "error: out of memory", FAILED
    return f"internal error: {type(error).__name__}: {error} (MOD_PLANNER_DEBUG=1 shows the traceback)", FAILED


def _fail(message: str, status: int) -> int:
    print(f"mod-planner: {message}", file=sys.stderr)
    return status


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"mod-planner: warning: {message}", file=sys.stderr)
