"""Work that is put off until its estimate comes up."""

import heapq
import math
from collections.abc import Callable
from functools import partial

_GREEDS = (1.0, 3.0)


class Agenda:
    """Two queues take turns at the same work.

    One goes by the estimated total, and finds the cheap plans. The other favours progress, and finds some plan soon.
    """

    def __init__(self) -> None:
        self._queues: list[list[tuple[float, int]]] = [[] for _ in _GREEDS]
        self._work: dict[int, tuple[float, Callable[[], None]]] = {}
        self._added = self._taken = 0

    def __bool__(self) -> bool:
        return bool(self._work)

    def add(self, spent: float, rest: float, work: Callable[..., None], *arguments: object) -> None:
        """Work that leads to no plan, as its infinite cost says, is dropped."""
        if math.isfinite(spent + rest):
            self._added += 1
            self._work[self._added] = spent + rest, partial(work, *arguments)
            for queue, greed in zip(self._queues, _GREEDS):
                heapq.heappush(queue, (spent + greed * rest, self._added))

    def take(self, below: float) -> Callable[[], None] | None:
        """The next work whose estimated total is below a cost. What it passes on the way is dropped."""
        self._taken += 1
        queue = self._queues[self._taken % len(_GREEDS)]
        while queue:
            total, work = self._work.pop(heapq.heappop(queue)[1], (math.inf, None))
            if total < below:
                return work
        return None
