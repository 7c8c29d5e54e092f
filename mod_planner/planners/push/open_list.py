"""Work that is put off until its estimate comes up."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable

_GREED = 3.0
_BOREDOM = 4.0
"""Metres of path by which a topic falls back, each time that the eager queue takes work from it."""

Work = Callable[[], object]


class Agenda:
    """Two queues take turns at the same work.

    The thrifty one goes by the estimated total, and finds the cheap plans. The eager one finds some plan soon: it
    favours progress, and tires of a topic, so that it leaves a place that looks better than it is.
    """

    def __init__(self) -> None:
        self._work: dict[int, tuple[float, Work]] = {}
        self._thrifty: list[tuple[float, int]] = []
        self._by_topic: defaultdict[Hashable, list[tuple[float, int]]] = defaultdict(list)
        self._eager: list[tuple[float, int, int, Hashable]] = []
        """The head of each topic, with the visits at which its rank was set. Outdated entries are skipped."""
        self._visits: Counter[Hashable] = Counter()
        self._added = self._taken = 0

    def __bool__(self) -> bool:
        return bool(self._work)

    def add(self, spent: float, rest: float, topic: Hashable, work: Work) -> None:
        """Work that leads to no plan, as its infinite cost says, is dropped."""
        if not math.isfinite(spent + rest):
            return
        self._added += 1
        self._work[self._added] = spent + rest, work
        heapq.heappush(self._thrifty, (spent + rest, self._added))
        heapq.heappush(self._by_topic[topic], (spent + _GREED * rest, self._added))
        if self._by_topic[topic][0][1] == self._added:
            self._offer(topic)

    def take(self, below: float) -> Work | None:
        """The next work whose estimated total is below a cost. What it passes on the way is dropped."""
        self._taken += 1
        thrifty = self._taken % (2 if below < math.inf else 4) == 0
        while self._work:
            key = heapq.heappop(self._thrifty)[1] if thrifty else self._most_eager()
            total, work = self._work.pop(key, (math.inf, None))
            if total < below:
                return work
        return None

    def _most_eager(self) -> int:
        while True:
            _, key, visits, topic = heapq.heappop(self._eager)
            queue = self._by_topic[topic]
            if queue and (key, visits) == (queue[0][1], self._visits[topic]):
                heapq.heappop(queue)
                self._visits[topic] += key in self._work
                self._offer(topic)
                return key

    def _offer(self, topic: Hashable) -> None:
        if queue := self._by_topic[topic]:
            (rank, key), visits = queue[0], self._visits[topic]
            heapq.heappush(self._eager, (rank + _BOREDOM * visits, key, visits, topic))
