"""Decide from failed moves which obstacles are stuck, so that the next plan leaves them where they are."""

from collections import Counter

from mod_planner.execution.runner import RunOutcome, RunResult

MAX_MISSES = 3
"""Moves off target after which an obstacle counts as stuck."""


class StuckTracker:
    """An obstacle is stuck once it would not move, or has missed its target too often. Not thread-safe."""

    def __init__(self) -> None:
        self.stuck: list[str] = []
        """The ids, in the order in which they were found stuck."""
        self._misses: Counter[str] = Counter()
        self._failed_at: dict[str, float] = {}

    def record(self, result: RunResult, max_misses: int = MAX_MISSES, time: float = 0.0) -> None:
        """Count a run's failed moves against their obstacles. `time` is in seconds, on the clock of `expire`."""
        for name in result.ids:
            self._failed_at[name] = time
            self._misses[name] += 1
            if name not in self.stuck and (result.outcome is RunOutcome.STUCK or self._misses[name] >= max_misses):
                self.stuck.append(name)

    def reset_misses(self) -> None:
        """Count misses from zero again. What is stuck stays so."""
        self._misses.clear()

    def expire(self, time: float, max_age: float) -> bool:
        """Forget obstacles that last failed over `max_age` seconds ago, or in the future. True if one was stuck."""
        old = {name for name, then in self._failed_at.items() if not 0 <= time - then <= max_age}
        for name in old:
            del self._failed_at[name], self._misses[name]
        before, self.stuck = self.stuck, [name for name in self.stuck if name not in old]
        return self.stuck != before
