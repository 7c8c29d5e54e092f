"""Measure this version of the package, or another installed one, in a process of its own."""

import argparse
import contextlib
import hashlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mod_planner.benchmarks.oracle import oracle_faults
from mod_planner.formats.files import make_folder, write_atomic
from mod_planner.formats.plan import load_plan
from mod_planner.formats.scenario import save_scenario
from mod_planner.model import Plan, Scenario
from mod_planner.model.errors import InvalidInput

Record = dict[str, Any]
_WORKER = Path(__file__).with_name("worker.py")
_GRACE = 60.0
"""Seconds beyond the limit, for a process to start and to verify its plans."""


@dataclass(frozen=True)
class Version:
    """The package that `python` imports, with `search_path` as its PYTHONPATH."""

    python: str
    search_path: tuple[str, ...]
    kept_in: Path | None = None
    """A folder of earlier measurements, which are used in place of new ones."""

    def measure(self, scenarios: Sequence[Scenario], method: str, limit: float, effort: int = 1) -> list[Record]:
        """A record for each scenario. One process plans them in turn, and the second oracle judges the plans."""
        with tempfile.TemporaryDirectory() as folder:
            files = [Path(folder, f"{number}.json") for number in range(len(scenarios))]
            for scenario, file in zip(scenarios, files):
                save_scenario(scenario, file)
            settings = [method, str(limit), str(effort)]
            kept = self.kept_in and self.kept_in / f"{_digest(Path(folder), self.python, *self.search_path, *settings)}"
            if kept and kept.exists():
                with contextlib.suppress(ValueError):
                    return json.loads(kept.read_text())
            records = self._run([*settings, *map(str, files)], len(files), len(files) * limit + _GRACE)
            for scenario, file, record in zip(scenarios, files, records):
                if "cost" in record:
                    record["outcome"] = _outcome(scenario, load_plan(file.with_suffix(".plan")))
        if kept and all("seconds" in record for record in records):
            write_atomic(kept, json.dumps(records))
        return records

    def _run(self, arguments: list[str], count: int, seconds: float) -> list[Record]:
        """The worker's records. Where it dies or overruns, the rest are unsolved."""
        try:
            done = self.start([str(_WORKER), *arguments], seconds)
            printed, error = done.stdout, f"the process ended with {done.returncode}: {_last_line(done.stderr)}"
        except subprocess.TimeoutExpired as overrun:
            printed, error = overrun.stdout or b"", f"the process was stopped after {seconds:g} s"
        records = [json.loads(line) for line in printed.splitlines() if line.startswith(b"{")]
        return records + [{"outcome": "unsolved", "error": error} for _ in range(count - len(records))]

    def start(self, arguments: list[str], seconds: float) -> "subprocess.CompletedProcess[bytes]":
        """Run its Python, with neither the script's folder nor the current one on the search path."""
        environment = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **os.environ}
        environment |= {"PYTHONPATH": os.pathsep.join(self.search_path), "PYTHONSAFEPATH": "1"}
        return subprocess.run([self.python, *arguments], env=environment, capture_output=True, timeout=seconds)


def this_version() -> Version:
    """The package that is running."""
    return Version(sys.executable, (str(_root()), *_inherited_path()))


def add_version_arguments(parser: argparse.ArgumentParser) -> None:
    """The options that `other_version` reads."""
    parser.add_argument("--against", type=Path, metavar="PATH", help="also run another version: its Python or checkout")
    parser.add_argument(
        "--reuse", type=Path, metavar="DIR", help="keep the other version's results here, and reuse them"
    )


def other_version(args: argparse.Namespace) -> Version | None:
    """The version that `--against` names, once it is known to start."""
    if args.against is None:
        if args.reuse is not None:
            raise InvalidInput("--reuse keeps the results of another version, so it needs --against")
        return None
    path = args.against.expanduser().absolute()  # Not resolved: a virtual environment's Python is a link.
    if (path / "mod_planner" / "__init__.py").is_file():
        version = Version(sys.executable, (str(path), *_inherited_path()), args.reuse)
    elif path.is_file() and os.access(path, os.X_OK):
        version = Version(str(path), _inherited_path(), args.reuse)
    else:
        raise InvalidInput(f"--against: {path} is neither a Python nor a folder that holds mod_planner")
    try:
        done = version.start(["-c", "from mod_planner import plan"], _GRACE)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InvalidInput(f"--against: {path} does not start: {error}") from None
    if done.returncode:
        raise InvalidInput(f"--against: {path} cannot import mod_planner: {_last_line(done.stderr)}")
    if args.reuse is not None:
        make_folder(args.reuse)
    return version


def _root() -> Path:
    return Path(__file__).parents[2]


def _inherited_path() -> tuple[str, ...]:
    """PYTHONPATH, less the folders that hold a version of the package."""
    folders = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    return tuple(folder for folder in folders if not Path(folder, "mod_planner").is_dir())


def _digest(folder: Path, *words: str) -> str:
    digest = hashlib.sha256("\n".join(words).encode())
    for file in sorted(folder.iterdir()):
        digest.update(file.read_bytes())
    return f"{digest.hexdigest()[:24]}.json"


def _last_line(printed: bytes) -> str:
    return "".join(printed.decode(errors="replace").strip().splitlines()[-1:])


def _outcome(scenario: Scenario, result: Plan) -> str:
    if result.status == "unverified":
        return "unverified"
    return "wrong" if oracle_faults(scenario, result) else "solved"
