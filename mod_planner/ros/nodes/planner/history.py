"""The node's recent plans, and which of them a new goal asks for again."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

from builtin_interfaces.msg import Time

from mod_planner.model import Plan, Scenario
from mod_planner.ros.interfaces.goals import Destination
from mod_planner.ros.interfaces.parameters import Values

KEPT_PLANS = 16
"""Plans that are remembered: other clients may ask between two goals of the navigator."""


class _Entry(NamedTuple):
    destination: Destination
    values: Values
    stamp: Time
    plan: Plan
    scenario: Scenario
    """Without its map, which could be large."""
    map_hash: int


class PlanHistory:
    """Used by one goal's thread at a time."""

    def __init__(self) -> None:
        self._entries: deque[_Entry] = deque(maxlen=KEPT_PLANS)

    def record(self, destination: Destination, values: Values, stamp: Time, plan: Plan, scenario: Scenario) -> None:
        self._entries.appendleft(_Entry(destination, values, stamp, plan, _without_map(scenario), hash(scenario.map)))

    def was_made_for(self, stamp: Time, destination: Destination) -> bool:
        """Whether the plan with this stamp leads to `destination`, which may since have lost its first via poses."""
        return any(each.stamp == stamp and destination.is_rest_of(each.destination) for each in self._entries)

    def newest(self, destination: Destination) -> Plan | None:
        """The last plan to the same place. None if a via pose has since been dropped: it would lead there still."""
        entry = self._newest(destination)
        return entry.plan if entry else None

    def to_repair(
        self, destination: Destination, values: Values, scenario: Scenario, start_is_given: bool
    ) -> Plan | None:
        """The plan that a solve should start from. A client that repeats a start loses no search and no bound."""
        entry = self._newest(destination)
        if entry is None or entry.values != values:
            return None
        if not start_is_given or entry.scenario.start != scenario.start:
            return entry.plan
        is_same = (entry.scenario, entry.map_hash) == (_without_map(scenario), hash(scenario.map))
        # A copy does not know what it was searched for, so the method runs again.
        return None if is_same and not entry.plan.details.get("repaired") else replace(entry.plan)

    def _newest(self, destination: Destination) -> _Entry | None:
        entry = next((each for each in self._entries if each.destination.goal == destination.goal), None)
        return entry if entry and entry.destination == destination else None


def _without_map(scenario: Scenario) -> Scenario:
    return replace(scenario, map=None, bounds=(0.0, 0.0, 1.0, 1.0))
