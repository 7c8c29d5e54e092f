"""A time limit in CPU seconds, so that an experiment gives the same result on a busy machine."""

import time
from dataclasses import dataclass, field

from mod_planner.context import PlanningContext


@dataclass(frozen=True)
class CpuContext(PlanningContext):
    """A context whose clock is this process's CPU time. It means nothing in another process."""

    started: float = field(default_factory=time.process_time)

    @property
    def elapsed(self) -> float:
        return time.process_time() - self.started
