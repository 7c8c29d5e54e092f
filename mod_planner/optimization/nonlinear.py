"""Nonlinear programs in CasADi's symbols, on IPOPT. It may crash or overrun, so use it only under `run_isolated`."""

from typing import Any

import casadi
import numpy as np


class NonlinearProgram:
    """Variables, constraints and a `cost` to minimise. A bound is a number, a column, or of the full shape."""

    def __init__(self, detect_bounds: bool = False) -> None:
        """With `detect_bounds`, a constraint on a single variable reaches IPOPT as a bound."""
        self._settings = {"print_time": False, "detect_simple_bounds": detect_bounds}
        self.cost: Any = 0
        self.outcome = "unsolved"
        """After `solve`: `solved`, `time_limit` or `failed`."""
        self._variables: list[tuple[Any, ...]] = []
        self._rows: list[tuple[Any, ...]] = []

    def variable(self, guess: np.ndarray, low: Any = -np.inf, high: Any = np.inf) -> Any:
        """A new matrix of unknowns, shaped like its first guess."""
        symbol = casadi.MX.sym("x", *guess.shape)
        self._variables.append(_flattened(symbol, guess, low, high))
        return symbol

    def require(self, rows: Any, low: Any = 0.0, high: Any = np.inf) -> None:
        """Keep each entry of an expression between its bounds."""
        self._rows.append(_flattened(rows, low, high))

    def solve(self, ipopt_options: dict[str, Any], *wanted: Any) -> list[np.ndarray]:
        """The values of the `wanted` expressions at IPOPT's last iterate, whatever the `outcome`."""
        (symbols, *values), (rows, *limits) = zip(*self._variables), zip(*self._rows)
        unknowns, options = casadi.vertcat(*symbols), {"print_level": 0, "sb": "yes", **ipopt_options}
        problem = {"x": unknowns, "f": self.cost, "g": casadi.vertcat(*rows)}
        solver = casadi.nlpsol("program", "ipopt", problem, {"ipopt": options, **self._settings})
        result = solver(**dict(zip(("x0", "lbx", "ubx", "lbg", "ubg"), map(np.concatenate, (*values, *limits)))))
        stats = solver.stats()
        self.outcome = "solved" if stats["success"] else "time_limit" if "Time" in stats["return_status"] else "failed"
        return [np.array(value) for value in casadi.Function("read", [unknowns], wanted).call([result["x"]])]


def _flattened(expression: Any, *values: Any) -> tuple[Any, ...]:
    columns = (np.reshape(value, (-1, 1)) if np.ndim(value) < 2 else value for value in values)
    return casadi.vec(expression), *(np.broadcast_to(value, expression.shape).ravel("F") for value in columns)
