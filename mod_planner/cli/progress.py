"""Show progress on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mod_planner.context import Progress

_ERASE_LINE = "\r\x1b[K"


@contextmanager
def progress_printer() -> Iterator[Callable[[Progress], None]]:
    """A progress callback. A terminal gets one line that is redrawn; a log gets a line for each change."""
    redraw, last = sys.stderr.isatty(), None

    def show(progress: Progress) -> None:
        nonlocal last
        parts = [f"slice {progress.slice} of {progress.slices}"] if progress.slices > 1 else []
        parts += [] if progress.best_cost is None else [f"best cost {progress.best_cost:.3f}"]
        line = f"{progress.elapsed:6.1f} s  {', '.join(parts) or 'solving'}"
        if redraw:
            print(_ERASE_LINE + line, end="", file=sys.stderr, flush=True)
        elif parts and parts != last:
            print(line, file=sys.stderr, flush=True)
        last = parts

    try:
        yield show
    finally:
        if redraw and last is not None:
            print(_ERASE_LINE, end="", file=sys.stderr, flush=True)


@contextmanager
def share_printer(whole: float) -> Iterator[Callable[[str, float], None]]:
    """A callback for a stage, and how much of `whole` it has done. A terminal gets each percent; a log, each tenth."""
    redraw, last = sys.stderr.isatty(), ""
    step = 1 if redraw else 10

    def show(stage: str, done: float) -> None:
        nonlocal last
        line = f"{stage}: {int(100 * min(done / whole, 1) // step * step) if whole > 0 else 100}%"
        if line != last:
            print(_ERASE_LINE * redraw + line, end="" if redraw else "\n", file=sys.stderr, flush=True)
        last = line

    try:
        yield show
    finally:
        if redraw and last:
            print(_ERASE_LINE, end="", file=sys.stderr, flush=True)
