"""How to plan, as against what to plan."""

from dataclasses import dataclass
from numbers import Integral

from mod_planner.model import checks
from mod_planner.model.errors import InvalidInput

METHODS = ("search", "exact", "hs4mod", "baseline")
_WHOLE_RANGES = {"effort": (1, 100), "slices": (1, 100), "horizon": (1, 1000), "sides": (4, 64)}
_READ_BY = {"slices": ("hs4mod",), "horizon": ("exact", "hs4mod"), "sides": ("exact", "hs4mod")}


@dataclass(frozen=True)
class Options:
    """The method and its settings. Where a setting is None, the method chooses."""

    method: str = "search"
    time_limit: float | None = None
    """Seconds, after which the best valid plan so far is returned. `exact` and `hs4mod` have a default."""
    effort: int = 1
    """How many times the default amount of work `search`, or a slice of `hs4mod`, may do."""
    slices: int | None = None
    """The number of parts that `hs4mod` cuts the horizon into."""
    horizon: int | None = None
    """The number of path segments in the mixed-integer program, all slices together."""
    sides: int | None = None
    """The number of sides of the outer polygon that stands for a disc in the mixed-integer program."""
    warm_start: bool = True
    """Whether `exact` and `hs4mod` start from the plan that `search` finds."""

    def __post_init__(self) -> None:
        checks.choice("method", self.method, METHODS)
        if self.time_limit is not None:
            checks.positive("time_limit", self.time_limit)
        for name, (least, most) in _WHOLE_RANGES.items():
            value = getattr(self, name)
            if (value is not None or name == "effort") and not (_is_whole(value) and least <= value <= most):
                raise InvalidInput(f"{name} must be a whole number from {least} to {most}, not {value!r}")
        for name, methods in _READ_BY.items():
            if getattr(self, name) is not None and self.method not in methods:
                raise InvalidInput(f"{name} is a setting of {' and '.join(methods)}, but the method is {self.method}")
        checks.flag("warm_start", self.warm_start)
        if self.horizon is not None and self.slices is not None and self.horizon < self.slices:
            raise InvalidInput(f"a horizon of {self.horizon} segments cannot be cut into {self.slices} slices")


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
