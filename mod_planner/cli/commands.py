"""Subcommands whose modules are imported only when they are chosen."""

import argparse
import importlib
from collections.abc import Mapping
from typing import Any


class CommandParser(argparse.ArgumentParser):
    """Takes its arguments from a module's `add_arguments`, once the command line has reached it."""

    module: str | None = None
    default_command: str | None = None

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self.module is not None:
            importlib.import_module(self.module).add_arguments(self)
        first = args[0] if args else "-"
        if self.default_command is not None and first.startswith("-") and first not in ("-h", "--help"):
            args = [self.default_command, *args]
        return super().parse_known_args(args, namespace)


def add_commands(parser: argparse.ArgumentParser, kind: str, package: str, summaries: Mapping[str, str]) -> None:
    """Offer modules of `package` by name. The chosen name is stored as the argument `kind`."""
    commands = parser.add_subparsers(dest=kind, metavar=kind.upper(), required=True, parser_class=CommandParser)
    for name, summary in summaries.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        command.module = f"{package}.{name}"


def run_command(package: str, name: str, args: argparse.Namespace) -> int:
    return importlib.import_module(f"{package}.{name}").run(args)
