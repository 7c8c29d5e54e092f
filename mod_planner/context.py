"""What a method knows of its caller: a deadline, a way to be cancelled, and a place to report progress."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from mod_planner.model.errors import Cancelled, TimedOut


@dataclass(frozen=True)
class Progress:
    """How far a solve has come. Methods without slices report slice 1 of 1."""

    slice: int
    slices: int
    best_cost: float | None
    elapsed: float


@dataclass(frozen=True)
class PlanningContext:
    """One request's clock and callbacks. Times are seconds on the steady clock."""

    time_limit: float | None = None
    cancelled: Callable[[], bool] | None = None
    on_progress: Callable[[Progress], None] | None = None
    started: float = field(default_factory=time.monotonic)

    @property
    def elapsed(self) -> float:
        """Seconds since the request began."""
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        """Seconds until the time limit."""
        return math.inf if self.time_limit is None else self.time_limit - self.elapsed

    def share(self, fraction: float) -> "PlanningContext":
        """The context with only a fraction of its remaining time."""
        return self if self.time_limit is None else replace(self, time_limit=self.elapsed + fraction * self.remaining)

    def expired(self) -> bool:
        """Whether the time is up. Raises `Cancelled` if the caller has withdrawn, so call it often."""
        if self.cancelled is not None and self.cancelled():
            raise Cancelled("the request was cancelled")
        return self.remaining <= 0

    def timed_out(self) -> TimedOut:
        """The error for a method whose time is up before it has any plan."""
        return TimedOut(f"no plan was found within the time limit of {self.time_limit:g} s")

    def report(self, best_cost: float | None, slice: int = 1, slices: int = 1) -> None:
        """Tell the caller how far the solve has come."""
        if self.on_progress is not None:
            self.on_progress(Progress(slice, slices, best_cost, self.elapsed))
