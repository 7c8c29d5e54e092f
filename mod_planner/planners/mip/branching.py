"""Branch only on pairs that really collide.

Under big-M rows most binaries are fractional although their pair is far apart. Left alone, SCIP would enumerate those.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from mod_planner.optimization.mixed_integer import SCIP_RESULT, Branchrule

_SLACK = 1e-7
"""Metres of overlap in the relaxation that are only rounding."""
_INTEGRALITY = 1e-6
"""A binary this near to 0 or 1 is not branched on."""


class HalfPlaneChoice(NamedTuple):
    """The half-planes that may part a pair in a step, with a binary variable each."""

    normals: np.ndarray
    chosen: list[Any]
    gaps: list[list[Any]]
    """For each half-plane, the linear expressions that must not be negative if it is chosen."""
    removed: Any
    """The binary that waives the pair instead, as removing the second piece does; or None."""


class CollisionBranching(Branchrule):
    """Branches on the deepest collision of the relaxation. A relaxation with none is rounded to a solution."""

    def __init__(self) -> None:
        self._choices: list[HalfPlaneChoice] = []
        self._variables: list[Any] = []
        self._columns: dict[int, int] = {}
        self._entries: list[tuple[float, int, int]] = []
        self._constants: list[float] = []
        self._first_row: list[int] = []
        self._first_plane: list[int] = []
        self._matrix: csr_matrix | None = None

    def add(self, choice: HalfPlaneChoice) -> None:
        """Take a pair's half-planes into account from now on."""
        self._choices.append(choice)
        self._first_plane.append(len(self._first_row))
        for gaps in choice.gaps + ([] if choice.removed is None else [[1e3 * (choice.removed - 1)]]):
            self._first_row.append(len(self._constants))
            for gap in gaps:
                self._add_row(gap)
        self._matrix = None

    def branchexeclp(self, allowaddcons: bool) -> dict[str, Any]:
        """SCIP's callback at a node whose relaxation is solved."""
        if not self._choices:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        model, planes = self.model, self._plane_gaps()
        pairs = np.maximum.reduceat(planes, self._first_plane)
        worst = int(pairs.argmin())
        if pairs[worst] > -_SLACK:
            # The rounded solution costs what the relaxation does, so nothing below this node is better.
            return {"result": SCIP_RESULT.CUTOFF if self._round(planes) else SCIP_RESULT.DIDNOTRUN}
        choice = self._choices[worst]
        nearest = np.argsort(-planes[self._first_plane[worst] :][: len(choice.chosen)], kind="stable")
        for binary in [*([] if choice.removed is None else [choice.removed]), *(choice.chosen[at] for at in nearest)]:
            if _INTEGRALITY < binary.getLPSol() < 1 - _INTEGRALITY:
                model.branchVar(model.getTransformedVar(binary))
                return {"result": SCIP_RESULT.BRANCHED}
        return {"result": SCIP_RESULT.DIDNOTRUN}

    def branchexecps(self, allowaddcons: bool) -> dict[str, Any]:
        return {"result": SCIP_RESULT.DIDNOTRUN}

    def _add_row(self, gap: Any) -> None:
        constant = 0.0
        for term, factor in gap.terms.items():
            if not len(term):
                constant += factor
                continue
            column = self._columns.setdefault(term[0].ptr(), len(self._variables))
            if column == len(self._variables):
                self._variables.append(term[0])
            self._entries.append((factor, len(self._constants), column))
        self._constants.append(constant)

    def _plane_gaps(self) -> np.ndarray:
        if self._matrix is None:
            factors, rows, columns = np.reshape(self._entries, (-1, 3)).T
            shape = len(self._constants), len(self._variables)
            self._matrix = csr_matrix((factors, (rows.astype(int), columns.astype(int))), shape=shape)
            self._arrays = np.array(self._constants), np.array(self._first_row)
        values = np.array([variable.getLPSol() for variable in self._variables])
        return np.minimum.reduceat(self._matrix @ values + self._arrays[0], self._arrays[1])

    def _round(self, planes: np.ndarray) -> bool:
        """Offer SCIP the rounded relaxation. It refuses while a yaw, a subgoal or a placement is undecided."""
        model, solution = self.model, self.model.createOrigSol()
        for variable in model.getVars():
            model.setSolVal(solution, variable, variable.getLPSol())
        for choice, first in zip(self._choices, self._first_plane):
            gone = choice.removed is not None and choice.removed.getLPSol() > 0.5
            best = -1 if gone else planes[first:][: len(choice.chosen)].argmax()
            for at, binary in enumerate(choice.chosen):
                model.setSolVal(solution, binary, float(at == best))
        return bool(model.trySol(solution, printreason=False))
