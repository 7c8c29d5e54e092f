"""Solve a program with lazy constraints: a pair is added only when a solution makes the two collide."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

from mod_planner.context import PlanningContext
from mod_planner.model.errors import SolverFailed
from mod_planner.planners.mip.motion import Motion, Pair
from mod_planner.planners.mip.program import MotionProgram

_Phase = Generator[Motion | None, None, list[tuple[Pair, int]]]
"""Yields as `LazySolver.run` does, and returns the pairs that the program is missing."""
NEAR = 0.2
"""Metres. Pairs that come this close are added along with those that meet."""
_OUTCOMES = ("optimal", "gaplimit", "infeasible", "inforunbd", "totalnodelimit", "timelimit")
_FIRST_NODES = 200
"""Branch-and-bound nodes before the first look at SCIP's solutions. The number doubles, up to the next constant."""
_MOST_NODES_AT_ONCE = 5000
_SOLUTIONS_TRIED = 5
"""How many of SCIP's best solutions are checked for collisions at each look."""
_RESTART_NODES = 20
"""The nodes that a fresh start counts for, so that a node budget ends the adding of pairs too."""


@dataclass(frozen=True)
class Budget:
    """When a solve stops. Counting nodes, not seconds, makes a run repeatable."""

    nodes: float = math.inf
    """Branch-and-bound nodes to spend on improving a solution."""
    nodes_to_first: float = math.inf
    """Nodes to spend while there is none."""
    gap: float = 1e-4
    soft_deadline: float = math.inf
    """Seconds on the context's clock after which any solution will do."""


class LazySolver:
    """Solves one program. `status` ends as optimal or infeasible (on this program), node_limit or time_limit."""

    def __init__(self, guess: Motion, budget: Budget, context: PlanningContext, follow_guess: bool = True) -> None:
        """With `follow_guess`, the guess gives the first solution its half-planes."""
        self.program, self.budget, self.context, self.follow_guess = MotionProgram(guess), budget, context, follow_guess
        self.model, self.guess = self.program.model, guess
        self.best: Motion | None = None
        self.status, self.bound, self.nodes = "", 0.0, 0
        self.model.setParam("limits/gap", budget.gap)

    def run(self) -> Iterator[Motion | None]:
        """Yield each better solution that is free of collisions, and None now and then as a sign of life."""
        missing = self.guess.close_pairs(NEAR) if self.follow_guess else []
        while not self.status:
            self._add(missing)
            missing = []
            if self.follow_guess or self.best is not None:
                missing = yield from self._follow()
            if not missing:
                missing = yield from self._branch()
            if not self.status and self._remaining() <= 0:
                self.status = "time_limit"

    def _remaining(self) -> float:
        return min(self.context.remaining, self.budget.soft_deadline - self.context.elapsed if self.best else math.inf)

    def _add(self, close_pairs: list[tuple[Pair, int]]) -> None:
        self.model.freeTransform()
        for pair, met in close_pairs:
            for step in self._steps_like(met) if self.best or self.nodes or not self.follow_guess else [met]:
                if not self.context.expired():
                    self.program.separate(pair, step, self.best or self.guess)

    def _steps_like(self, met: int) -> list[int]:
        """The steps that could take this one's place in a collision, each at the cost of another restart."""
        problem = self.program.problem
        robot = problem.steps[met].robot
        reach = 2 if robot and math.isfinite(problem.window) else math.inf
        return [at for at, step in enumerate(problem.steps) if step.robot == robot and abs(at - met) <= reach]

    def _follow(self) -> _Phase:
        """Solve with the half-planes fixed, which is little more than a linear program. SCIP keeps the solution."""
        self.program.follow(self.best or self.guess)
        self._optimize(_FIRST_NODES)
        missing = yield from self._collect_solutions()
        self.program.follow(None)
        return missing

    def _branch(self) -> _Phase:
        """Branch until the budget is spent, or the best solution shows which pairs are missing."""
        before, nodes = self.nodes + _RESTART_NODES, 0
        while (left := (self.budget.nodes if self.best else self.budget.nodes_to_first) - self.nodes) > 0:
            nodes += int(min(max(nodes, _FIRST_NODES), _MOST_NODES_AT_ONCE, left))
            outcome = self._optimize(nodes)
            self.nodes = before + self.model.getNTotalNodes()
            # Leaving pairs out only relaxes the program, so each bound holds for the whole of it.
            self.bound = max(self.bound, self.model.getDualbound())
            if missing := (yield from self._collect_solutions()):
                return missing
            if outcome != "totalnodelimit":
                closed = "optimal" if self.best else "infeasible"
                self.status = "time_limit" if outcome == "timelimit" else closed
                return []
            yield None
        self.status = "node_limit"
        return []

    def _optimize(self, nodes: int) -> str:
        self.model.setParam("limits/totalnodes", nodes)
        if (outcome := self.model.solve_for(self._remaining())) not in _OUTCOMES:
            raise SolverFailed(f"SCIP stopped with the status {outcome}")
        return outcome

    def _collect_solutions(self) -> _Phase:
        """Keep the best solution without a collision. Return the pairs that the very best one is missing."""
        missing: list[tuple[Pair, int]] = []
        for solution in self.model.getSols()[:_SOLUTIONS_TRIED]:
            if self.best is not None and self.model.getSolObjVal(solution) > self.best.objective - 1e-6:
                break
            motion = self.program.motion(solution)
            if all(close_pair in self.program.choices for close_pair in motion.close_pairs()):
                self.best = motion
                yield motion
                break
            missing = missing or motion.close_pairs(NEAR)
        return missing
