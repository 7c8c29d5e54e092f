"""Run a solver in a process of its own, where a crash, an overrun or a held GIL cannot hurt the caller."""

import ctypes
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterable, Sequence
from multiprocessing.connection import Connection, Pipe
from typing import IO, Any, TypeVar

from mod_planner.context import PlanningContext
from mod_planner.model.errors import ModPlannerError, SolverFailed

__all__ = ["run_isolated"]

Item = TypeVar("Item")
POLL_SECONDS = 0.05
"""Seconds between looks at the deadline and for a cancel, while the child is silent."""
_PR_SET_PDEATHSIG = 1
# A fork is unsafe in a threaded caller, and multiprocessing's spawn would run the caller's script again.
_BOOTSTRAP = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import _serve; _serve(*map(int, sys.argv[1:3]))"
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def run_isolated(
    function: Callable[..., Iterable[Item]], args: Sequence[Any], context: PlanningContext
) -> Generator[Item, None, None]:
    """Yield what the module-level generator `function(*args)` yields, from a fresh interpreter.

    Raises `TimedOut` at the context's deadline (catch it to keep what came before), `Cancelled` on cancel, and
    `SolverFailed` if the child dies. The project's own errors come through as themselves. The child ends with
    the iteration, however that ends, and with the thread that began it.
    """
    _check(context)
    receiver, sender = Pipe(duplex=False)
    with receiver, tempfile.TemporaryFile() as chatter:
        with sender:
            child = _start((function, tuple(args)), sender, chatter)
        try:
            yield from _relay(child, receiver, chatter, context)
        finally:
            child.kill()
            child.wait()


def _check(context: PlanningContext) -> None:
    if context.expired():
        raise context.timed_out()


def _start(request: tuple, sender: Connection, chatter: IO[bytes]) -> subprocess.Popen:
    # A file, because writing a large map to a pipe would block past the deadline if the child stalled.
    with tempfile.TemporaryFile() as stdin:
        pickle.dump(request, stdin)
        stdin.seek(0)
        try:
            return subprocess.Popen(
                [sys.executable, "-c", _BOOTSTRAP, str(sender.fileno()), str(os.getpid()), *map(str, sys.path)],
                stdin=stdin,
                stdout=chatter,
                stderr=chatter,
                pass_fds=[sender.fileno()],
                env=_ONE_THREAD | dict(os.environ),
                process_group=0,  # Ctrl-C is for the caller, which then ends the child.
            )
        except OSError as error:
            raise SolverFailed(f"the solver's process could not be started: {error}") from error


def _relay(
    child: subprocess.Popen, receiver: Connection, chatter: IO[bytes], context: PlanningContext
) -> Generator[Any, None, None]:
    while True:
        _check(context)
        if not receiver.poll(POLL_SECONDS):
            continue
        try:
            kind, value = receiver.recv()
        except (EOFError, OSError):
            raise SolverFailed(_cause_of_death(child, chatter)) from None
        if kind == "done":
            return
        if kind == "error":
            raise value
        yield value


def _cause_of_death(child: subprocess.Popen, chatter: IO[bytes]) -> str:
    try:
        status = child.wait(timeout=0.5)
    except subprocess.TimeoutExpired:
        return "the solver's process stopped answering"
    how = f"was killed by signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"exited with {status}"
    chatter.seek(max(0, chatter.seek(0, os.SEEK_END) - 300))
    last = chatter.read().decode(errors="replace").strip().splitlines()[-1:]
    return "; its last output was: ".join([f"the solver's process {how} in mid-solve", *last])


def _serve(descriptor: int, parent: int) -> None:
    """The child's entry point: run the request on stdin, and send back each item, or the error."""
    _die_with(parent)
    sender = Connection(descriptor, readable=False)
    try:
        function, args = pickle.load(sys.stdin.buffer)
        for item in function(*args):
            sender.send(("item", item))
        sender.send(("done", None))
    except ModPlannerError as error:
        sender.send(("error", error))
    except Exception as error:
        failure = SolverFailed(f"the solver failed with {type(error).__name__}: {error}")
        failure.add_note(traceback.format_exc())
        sender.send(("error", failure))


def _die_with(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    # The kernel's signal works even while a solver holds the GIL. The thread covers other systems,
    # and a parent that died before the signal was asked for.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    threading.Thread(target=watch, daemon=True).start()
