"""Mixed-integer programs, on SCIP. It may crash or hold the GIL, so use it only under `run_isolated`."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Branchrule, Model, quicksum

__all__ = ["SCIP_RESULT", "Branchrule", "MixedIntegerProgram", "quicksum"]


class MixedIntegerProgram(Model):
    """A silent SCIP model, with the helpers that all the programs here need."""

    def __init__(self, parameters: dict[str, Any], lean: bool = False) -> None:
        """A `lean` one makes no cuts, and spends little on presolving and heuristics."""
        super().__init__()
        self.hideOutput()
        if lean:
            self.setSeparating(SCIP_PARAMSETTING.OFF)
            self.setPresolve(SCIP_PARAMSETTING.FAST)
            self.setHeuristics(SCIP_PARAMSETTING.FAST)
        self.setParams({"nlp/disable": True, **parameters})  # SCIP's calls to IPOPT have corrupted the heap.

    def variables(self, low: np.ndarray, high: np.ndarray) -> list[Any]:
        """A continuous variable between each pair of bounds."""
        return [self.addVar(lb=least, ub=most) for least, most in zip(low.tolist(), high.tolist())]

    def one_of(self, prices: dict) -> dict:
        """For each option a binary, of which exactly one is 1 and pays its price. A lone option gets the number 1."""
        if len(prices) == 1:
            return dict.fromkeys(prices, 1.0)
        chosen = {option: self.addVar(vtype="B", obj=price) for option, price in prices.items()}
        self.addCons(quicksum(chosen.values()) == 1)
        return chosen

    def count_cpu_time(self) -> None:
        """Make `solve_for` count this process's CPU seconds, and not the wall clock's."""
        self.setParam("timing/clocktype", 1)

    def solve_for(self, seconds: float) -> str:
        """Solve, or go on solving, for at most `seconds` more. Returns SCIP's status."""
        spent = self.getSolvingTime() if self.getStageName() == "SOLVING" else 0.0
        self.setParam("limits/time", min(spent + max(seconds, 0), 1e9))
        self.optimize()
        return self.getStatus()

    def value(self, solution: Any, term: Any) -> float:
        """What a variable, an expression or a plain number comes to in a solution."""
        return term if isinstance(term, float) else self.getSolVal(solution, term)
