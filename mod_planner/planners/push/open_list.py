"""The open list of a lazy best-first search: expansions that wait until their estimate comes up."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable

_HEURISTIC_WEIGHT = 3.0
"""The factor on the cost to go in the greedy queue, as in weighted A*."""
_REVISIT_PENALTY = 4.0
"""Metres of path by which a group falls back in the greedy queue, each time that it is expanded."""

Expansion = Callable[[], object]


class OpenList:
    """Pending expansions, taken in turn from an A* queue and from a greedy one.

    The A* queue goes by estimated total cost, and finds cheap plans. The greedy queue finds some plan soon: it weights
    the cost to go, and penalises a group of like expansions at each visit, so that it leaves local minima.
    """

    def __init__(self) -> None:
        self._pending: dict[int, tuple[float, Expansion]] = {}
        self._by_total: list[tuple[float, int]] = []
        self._by_group: defaultdict[Hashable, list[tuple[float, int]]] = defaultdict(list)
        self._greedy: list[tuple[float, int, int, Hashable]] = []
        """The head of each group, with the visits at which its rank was set. Outdated entries are skipped."""
        self._visits: Counter[Hashable] = Counter()
        self._added = self._taken = 0

    def __bool__(self) -> bool:
        return bool(self._pending)

    def add(self, spent: float, to_go: float, group: Hashable, expansion: Expansion) -> None:
        """Queue an expansion, given its cost so far and to go. One whose cost is infinite is dropped."""
        if not math.isfinite(spent + to_go):
            return
        self._added += 1
        self._pending[self._added] = spent + to_go, expansion
        heapq.heappush(self._by_total, (spent + to_go, self._added))
        heapq.heappush(self._by_group[group], (spent + _HEURISTIC_WEIGHT * to_go, self._added))
        if self._by_group[group][0][1] == self._added:
            self._offer(group)

    def take(self, below: float) -> Expansion | None:
        """The next expansion whose estimated total is below a cost. Dearer ones that come up first are dropped."""
        self._taken += 1
        by_total = self._taken % (2 if below < math.inf else 4) == 0
        while self._pending:
            key = heapq.heappop(self._by_total)[1] if by_total else self._pop_greedy()
            total, expansion = self._pending.pop(key, (math.inf, None))
            if total < below:
                return expansion
        return None

    def _pop_greedy(self) -> int:
        while True:
            _, key, visits, group = heapq.heappop(self._greedy)
            queue = self._by_group[group]
            if queue and (key, visits) == (queue[0][1], self._visits[group]):
                heapq.heappop(queue)
                self._visits[group] += key in self._pending
                self._offer(group)
                return key

    def _offer(self, group: Hashable) -> None:
        """Put the head of a group into the greedy queue."""
        if queue := self._by_group[group]:
            (rank, key), visits = queue[0], self._visits[group]
            heapq.heappush(self._greedy, (rank + _REVISIT_PENALTY * visits, key, visits, group))
