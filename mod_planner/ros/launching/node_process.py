"""Start a node in a process of its own, for the demo, the soak benchmark and the tests."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml


class NodeProcess:
    """Runs `python -m module`, a script if `module` ends in .py, or a program if it is a path. Use it in `with`."""

    def __init__(
        self,
        module: str | Path,
        parameters: Mapping[str, Any] | None = None,
        namespace: str = "/",
        arguments: Sequence[str] = (),
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="mod_planner_")
        self._log, settings = Path(self._folder.name, "output.txt"), Path(self._folder.name, "parameters.yaml")
        python = [] if isinstance(module, Path) else [sys.executable, *([] if module.endswith(".py") else ["-m"])]
        command = [*python, str(module), *arguments]
        command += ["--ros-args", "--disable-external-lib-logs", "-r", f"__ns:={namespace}"]
        if parameters:
            settings.write_text(yaml.safe_dump({"/**": {"ros__parameters": dict(parameters)}}), encoding="utf-8")
            command += ["--params-file", str(settings)]
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env={**os.environ, **(environment or {})}
            )

    @property
    def output(self) -> str:
        """All that it has written so far."""
        return self._log.read_text(encoding="utf-8", errors="replace")

    def stop(self, patience: float = 30.0) -> int:
        """End it as Ctrl-C would, or by force after `patience` seconds, and return its exit status."""
        self.process.send_signal(signal.SIGINT)
        try:
            return self.process.wait(patience)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()

    def __enter__(self) -> "NodeProcess":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._folder.cleanup()
