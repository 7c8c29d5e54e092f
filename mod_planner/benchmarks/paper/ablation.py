"""Cold `hs4mod` with a part taken out, to show what each part is worth. It runs SCIP in the calling process."""

import numpy as np

from mod_planner.collision.polylines import project
from mod_planner.collision.shapes import cross
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options, Scenario
from mod_planner.planners.mip.cost_to_go import CostToGo
from mod_planner.planners.mip.horizon_slicing import passes, slice_solver
from mod_planner.planners.mip.scene import MipScene
from mod_planner.planners.mip.side_choice import SideChooser
from mod_planner.planners.mip.side_program import SideChoice, SideProgram


def ablated(scenario: Scenario, variant: str, slices: int | None, context: PlanningContext) -> Candidate:
    """The best valid candidate of a variant: `both` is the method itself; `slices_alone` prices no clutter ahead."""
    cost_to_go = CostToGo(MipScene(scenario), clutter=variant != "slices_alone")
    chooser = {"guide_alone": _GuideAlone, "arbitrary_sides": _ArbitrarySides}.get(variant, SideChooser)(cost_to_go, 1)
    updates = passes(slice_solver(chooser, Options("hs4mod", slices=slices), context))
    return min((each.candidate for each in updates if each.candidate), key=lambda each: each.figures(scenario).rank)


class _GuideAlone(SideChooser):
    """Takes the sides of the straight line to the cheapest exit. The solver still places the path and the moves."""

    def solve(self, program: SideProgram, context: PlanningContext) -> SideChoice | None:
        gates = program.gates
        line = gates.at(np.clip(np.linspace(0, self._exit(program), len(gates.low)), gates.low, gates.high))
        for piece, on_left in program.on_left.items():
            middle = program.corners(piece).mean(axis=0)
            at = int(project(line, middle)[1].argmin())
            program.model.fixVar(on_left, float(cross(line[at + 1] - line[at], middle - line[at]) < 0))
        return super().solve(program, context)

    def _exit(self, program: SideProgram) -> float:
        return 0.0 if program.exits is None else program.exits.offsets[program.exits.prices.argmin()]


class _ArbitrarySides(_GuideAlone):
    """Takes the sides of the straight line to a random exit."""

    def __init__(self, cost_to_go: CostToGo, effort: int) -> None:
        super().__init__(cost_to_go, effort)
        self._random = np.random.default_rng(0)

    def _exit(self, program: SideProgram) -> float:
        return self._random.uniform(program.gates.low[-1], program.gates.high[-1])
