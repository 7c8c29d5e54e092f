# mypy: ignore-errors
"""Hybrid A* from both ends of a way, until a shot from one tree reaches the other."""

import cython
import numpy as np
from cython.cimports.libc.math import cos, fabs, floor, sin

from mod_planner.graph.shortest_paths import GRID_STEPS

if cython.compiled:
    from cython.cimports.mod_planner.collision.arc_sweep_kernel import rolled
    from cython.cimports.mod_planner.graph.heap_kernel import Heap
    from cython.cimports.mod_planner.graph.steering_kernel import Steering
else:
    from mod_planner.collision.arc_sweep_kernel import rolled
    from mod_planner.graph.heap_kernel import Heap
    from mod_planner.graph.steering_kernel import Steering

_NEVER = cython.declare(cython.double, 1e30)
_TAU = cython.declare(cython.double, 6.283185307179586)
_SECTORS = cython.declare(cython.int, 8)  # Headings at which the trees may meet, in each block.
_ROOT_SHOTS = cython.declare(cython.int, 16)  # One node in this many shoots at the other tree's root.
_FINE_TURNS = cython.declare(cython.int, 4)  # A tree takes fine arcs at one step in this many.
_FINE_STATES = cython.declare(cython.longlong, 8_388_593)  # A prime: the size of the hash table of fine states.


def distances_to(
    roots: cython.Py_ssize_t[::1], factors: cython.double[::1], cells: cython.int[:, ::1], blocks: cython.int[:, ::1]
):
    """Dijkstra's search over the `cells` (column, row) of a tube: how many cells' widths each is from a root.

    A step to one of the 16 neighbours costs its length times the lesser of the two cells' `factors`.
    """
    steps: cython.int[:, ::1] = np.vstack([GRID_STEPS, -GRID_STEPS]).astype(np.intc)
    lengths: cython.double[::1] = np.hypot(*np.asarray(steps).T)
    costs: cython.double[::1] = np.full(factors.shape[0], np.inf)
    heap: Heap = Heap()
    at: cython.Py_ssize_t
    step: cython.int
    for at in range(roots.shape[0]):
        costs[roots[at]] = 0.0
        heap.push(0.0, roots[at])
    with cython.nogil:
        while heap.size:
            reached: cython.double = heap.least()
            at = heap.pop()
            for step in range(16 if reached <= costs[at] else 0):
                other: cython.int = _number(blocks, cells[at, 0] + steps[step, 0], cells[at, 1] + steps[step, 1])
                if other >= 0 and costs[other] > reached and factors[other] < _NEVER:
                    cost: cython.double = reached + lengths[step] * min(factors[at], factors[other])
                    if cost < costs[other]:
                        costs[other] = cost
                        heap.push(cost, other)
    return np.asarray(costs)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _number(blocks: cython.int[:, ::1], column: cython.int, row: cython.int) -> cython.int:
    """That of a cell in the tube, or -1."""
    if not (0 <= column < 4 * blocks.shape[0] and 0 <= row < 4 * blocks.shape[1]):
        return -1
    block: cython.int = blocks[column >> 2, row >> 2]
    return -1 if block < 0 else 16 * block + 4 * (column & 3) + (row & 3)


@cython.final
@cython.cclass
class HybridSearch:
    """Tree 0 grows from the start, and tree 1 backwards in time from the goal. A state is a cell at one of `yaws`.

    `blocks` numbers the squares of 4 x 4 cells that are searched, and `to_go[tree, cell]` is the heuristic for the
    robot's `pivot`. Arcs are tested only when they leave the open list, as most never do.

    With a `fineness` above 1, the cramped nodes that have come furthest also take arcs so many times shorter, between
    states so many times closer. That threads tight places, and leaves the open floor coarse.
    """

    steering: Steering
    forward: Heap
    backward: Heap
    fine_forward: Heap
    fine_backward: Heap
    blocks: cython.int[:, ::1]
    to_go: cython.double[:, ::1]
    primitives: cython.double[:, ::1]  # The coarse ones, and then the same made fine.
    nodes: cython.double[:, ::1]  # x, y, yaw, cost
    links: cython.int[:, ::1]  # parent, primitive, gear
    closed: cython.uchar[:, ::1]
    fine_closed: cython.uchar[::1]
    visitors: cython.int[:, ::1]  # The first node, plus one, in each block and sector.
    left: cython.double
    low: cython.double
    spacing: cython.double
    pivot_x: cython.double
    pivot_y: cython.double
    lead: cython.double
    yaws: cython.int
    fineness: cython.int
    nearest: cython.int
    least_to_go: cython.double
    roots: cython.int
    shot: cython.int
    shot_from: cython.int
    shot_to: cython.int
    count = cython.declare(cython.int, visibility="readonly")
    greed = cython.declare(cython.double, visibility="public")

    def __init__(self, steering, blocks, frame, to_go, pivot, primitives, yaws, lead, most_nodes, fineness):
        """`frame` is the corner and the spacing of the cells. A shot is aimed `lead` metres along the other tree."""
        self.steering, self.blocks, self.to_go, self.fineness = steering, blocks, to_go, fineness
        self.primitives, self.nearest, self.least_to_go = np.vstack([primitives, primitives / fineness]), 0, _NEVER
        (self.left, self.low, self.spacing), (self.pivot_x, self.pivot_y) = frame, pivot
        self.yaws, self.lead, self.greed, self.shot, self.count = yaws, lead, 1.0, -1, 0
        self.forward, self.backward, self.fine_forward, self.fine_backward = Heap(), Heap(), Heap(), Heap()
        self.fine_closed = np.zeros(_FINE_STATES if fineness > 1 else 0, np.uint8)
        self.nodes, self.links = np.empty((most_nodes, 4)), np.empty((most_nodes, 3), np.intc)
        self.closed = np.zeros((2, to_go.shape[1] * yaws), np.uint8)
        self.visitors = np.zeros((2, to_go.shape[1] // 16 * _SECTORS), np.intc)

    def begin(self, start, goals):
        """Root the trees at the pose `start`, and at each of the poses `goals`."""
        self.roots = 1 + len(goals)
        for tree, (x, y, yaw) in [(0, start), *((1, goal) for goal in goals)]:
            self._add(tree, x, y, yaw, 0.0, -1, 0, 0)

    def run(self, steps: cython.int):
        """Take so many arcs off each open list, or stop at a way. Returns how many of the trees can still grow."""
        with cython.nogil:
            while steps and self.shot < 0 and self.count + 2 <= self.nodes.shape[0]:
                if self.forward.size:
                    key = self.forward.least()
                    self._step(0, key, self.forward.pop())
                if self.backward.size and self.shot < 0:
                    key = self.backward.least()
                    self._step(1, key, self.backward.pop())
                if self.fine_forward.size and (steps % _FINE_TURNS == 0 or not self.forward.size):
                    self._step_finely(0, self.fine_forward.pop())
                if self.fine_backward.size and (steps % _FINE_TURNS == 0 or not self.backward.size):
                    self._step_finely(1, self.fine_backward.pop())
                steps -= 1
        growing = self.forward.size + self.fine_forward.size, self.backward.size + self.fine_backward.size
        return 0 if steps else sum(map(bool, growing))

    def furthest(self):
        """The pose in tree 0 that is nearest the goal."""
        return np.array(self.nodes[self.nearest, :3])

    def arcs(self):
        """The way as rows of (distance, turn), or None if the trees have not met."""
        if self.shot < 0:
            return None
        halves, primitives = ([], []), np.asarray(self.primitives)
        node: cython.int
        for half, last in zip(halves, (self.shot_from, self.shot_to)):
            node = last
            while self.links[node, 0] >= 0:
                half.append(self.links[node, 1])
                node = self.links[node, 0]
        shot = np.asarray(self.steering.words)[self.shot, :, :2]
        return np.concatenate([primitives[halves[0][::-1]], shot[shot.any(axis=1)], -primitives[halves[1]]])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _cell(self, x: cython.double, y: cython.double, yaw: cython.double) -> cython.int:
        """The cell under the pivot, or -1."""
        if self.pivot_x != 0 or self.pivot_y != 0:
            x += self.pivot_x * cos(yaw) - self.pivot_y * sin(yaw)
            y += self.pivot_x * sin(yaw) + self.pivot_y * cos(yaw)
        x, y = (x - self.left) / self.spacing, (y - self.low) / self.spacing
        return _number(self.blocks, cython.cast(cython.int, floor(x)), cython.cast(cython.int, floor(y)))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _state(self, place: cython.int, yaw: cython.double, count: cython.int) -> cython.Py_ssize_t:
        """The number of a place at the nearest of `count` yaws, the first of which is the start's."""
        share: cython.double = (yaw - self.nodes[0, 2]) / _TAU + 0.5 / count
        return place * count + min(cython.cast(cython.int, (share - floor(share)) * count), count - 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _cost(self, tree: cython.int, node: cython.int, primitive: cython.int) -> cython.double:
        """The cost at the end of an arc from a node, but for its penalty."""
        distance: cython.double = self.primitives[primitive, 0] * (1 - 2 * tree)
        if distance < 0 and not self.steering.reverses:
            return _NEVER
        return self.nodes[node, 3] + self.steering.arc_cost(
            distance, self.primitives[primitive, 1], self.links[node, 2]
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def _push(self, tree: cython.int, key: cython.double, item: cython.Py_ssize_t) -> cython.int:
        """An item is 32 times a node, plus a primitive, plus 16 once its penalty is in the key."""
        return self.backward.push(key, item) if tree else self.forward.push(key, item)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def _step(self, tree: cython.int, key: cython.double, item: cython.Py_ssize_t) -> cython.int:
        """Test an arc, and add the node at its end if that state is new."""
        parent: cython.int = item >> 5
        primitive: cython.int = item & 15
        distance, turn = self.primitives[primitive, 0], self.primitives[primitive, 1]
        x, y, yaw = rolled(self.nodes[parent, 0], self.nodes[parent, 1], self.nodes[parent, 2], distance, turn)
        if self.closed[tree, self._state(self._cell(x, y, yaw), yaw, self.yaws)]:
            return 0
        penalty = self._penalty(parent, primitive)
        if penalty >= _NEVER:
            return 0
        if penalty > 0 and not item & 16:
            return self._push(tree, key + penalty, item | 16)
        return self._follow(tree, parent, primitive, penalty)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def _step_finely(self, tree: cython.int, parent: cython.int) -> cython.int:
        """Take each fine arc from a node to a new fine state, if one of its coarse arcs is blocked."""
        coarse: cython.int = self.primitives.shape[0] // 2
        primitive: cython.int = 0
        while primitive < coarse and self._penalty(parent, primitive) < _NEVER:
            primitive += 1
        if primitive == coarse:
            return 0
        for primitive in range(coarse, 2 * coarse):
            distance, turn = self.primitives[primitive, 0], self.primitives[primitive, 1]
            x, y, yaw = rolled(self.nodes[parent, 0], self.nodes[parent, 1], self.nodes[parent, 2], distance, turn)
            state: cython.longlong = self._fine_state(tree, x, y, yaw)
            if self.fine_closed[state] or self._cell(x, y, yaw) < 0 or self._cost(tree, parent, primitive) >= _NEVER:
                continue
            penalty = self._penalty(parent, primitive)
            if penalty < _NEVER and self.shot < 0 and self.count < self.nodes.shape[0]:
                self.fine_closed[state] = 1
                self._follow(tree, parent, primitive, penalty)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _fine_state(self, tree: cython.int, x: cython.double, y: cython.double, yaw: cython.double) -> cython.longlong:
        """A pose's place in the hash table. Two states that share one only make the search miss one."""
        column: cython.int = cython.cast(cython.int, fabs(x - self.left) / self.spacing * self.fineness)
        row: cython.int = cython.cast(cython.int, fabs(y - self.low) / self.spacing * self.fineness)
        key: cython.longlong = self._state(tree, yaw, self.yaws * self.fineness)
        key = (key * 65_537 + column) % _FINE_STATES
        return (key * 2_654_435 + row) % _FINE_STATES

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _penalty(self, node: cython.int, primitive: cython.int) -> cython.double:
        """What an arc from a node costs for its squeezes; `_NEVER` or more if it is blocked."""
        x, y, yaw = self.nodes[node, 0], self.nodes[node, 1], self.nodes[node, 2]
        distance, turn = self.primitives[primitive, 0], self.primitives[primitive, 1]
        return self.steering.sweep.penalty(x, y, yaw, distance, turn, self.steering.squeeze, _NEVER)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def _follow(
        self, tree: cython.int, parent: cython.int, primitive: cython.int, penalty: cython.double
    ) -> cython.int:
        """Add the node at the end of an arc, and look for the other tree from there."""
        distance, turn = self.primitives[primitive, 0], self.primitives[primitive, 1]
        x, y, yaw = rolled(self.nodes[parent, 0], self.nodes[parent, 1], self.nodes[parent, 2], distance, turn)
        gear: cython.int = self.links[parent, 2] if distance == 0 else 1 - 2 * ((distance < 0) != tree)
        self._add(tree, x, y, yaw, self._cost(tree, parent, primitive) + penalty, parent, primitive, gear)
        self._look_for_other_tree(tree, self.count - 1)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def _add(
        self,
        tree: cython.int,
        x: cython.double,
        y: cython.double,
        yaw: cython.double,
        cost: cython.double,
        parent: cython.int,
        primitive: cython.int,
        gear: cython.int,
    ) -> cython.int:
        """Close a state with a new node, and put its arcs on the open list."""
        node: cython.int = self.count
        self.count += 1
        self.nodes[node, 0], self.nodes[node, 1], self.nodes[node, 2], self.nodes[node, 3] = x, y, yaw, cost
        self.links[node, 0], self.links[node, 1], self.links[node, 2] = parent, primitive, gear
        cell: cython.int = self._cell(x, y, yaw)
        if cell >= 0:
            self.closed[tree, self._state(cell, yaw, self.yaws)] = 1
            to_go: cython.double = self.to_go[tree, cell]
            if tree == 0 and to_go < self.least_to_go:
                self.nearest, self.least_to_go = node, to_go
            if self.fineness > 1 and to_go < _NEVER and tree:
                self.fine_backward.push(to_go + 0.1 * cost, node)
            elif self.fineness > 1 and to_go < _NEVER:
                self.fine_forward.push(to_go + 0.1 * cost, node)
        for primitive in range(self.primitives.shape[0] // 2):
            next_x, next_y, next_yaw = rolled(x, y, yaw, self.primitives[primitive, 0], self.primitives[primitive, 1])
            cell = self._cell(next_x, next_y, next_yaw)
            if cell >= 0 and not self.closed[tree, self._state(cell, next_yaw, self.yaws)]:
                key: cython.double = self._cost(tree, node, primitive) + self.greed * self.to_go[tree, cell]
                if key < _NEVER:
                    self._push(tree, key, 32 * node + primitive)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _look_for_other_tree(self, tree: cython.int, node: cython.int) -> cython.void:
        """Shoot along the other tree if it has come by here, facing the same way; and now and then at its root."""
        cell: cython.int = self._cell(self.nodes[node, 0], self.nodes[node, 1], self.nodes[node, 2])
        sector: cython.Py_ssize_t = self._state(cell >> 4, self.nodes[node, 2], _SECTORS)
        if not self.visitors[tree, sector]:
            self.visitors[tree, sector] = node + 1
        other: cython.int = self.visitors[1 - tree, sector] - 1
        if other >= 0:
            along: cython.double = 0.0
            while along < self.lead * (1 + node % 3) / 3 and self.links[other, 0] >= 0:
                along += fabs(self.primitives[self.links[other, 1], 0])
                other = self.links[other, 0]
        elif node % _ROOT_SHOTS == 0 and self.to_go[tree, cell] < 2 * self.lead:
            other = 0 if tree else 1 + (node // _ROOT_SHOTS) % (self.roots - 1)
        else:
            return
        self._shoot(other if tree else node, node if tree else other)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _shoot(self, first: cython.int, last: cython.int) -> cython.void:
        """Try to join a node of tree 0 to one of tree 1, with no long way round and hardly a squeeze."""
        radius: cython.double = 0.0 if self.steering.spins else self.steering.radius
        x, y, yaw = self.nodes[last, 0], self.nodes[last, 1], self.nodes[last, 2]
        self.steering.leave(self.nodes[first, 0], self.nodes[first, 1], self.nodes[first, 2], self.links[first, 2])
        least = self.steering.propose(x, y, yaw, self.links[last, 2], radius, radius, False, _NEVER)
        apart = fabs(x - self.nodes[first, 0]) + fabs(y - self.nodes[first, 1])
        # The longer the search has run, the less choosy it is.
        limit = min(least + 0.1 * self.lead, apart + self.lead * (0.2 + self.count / 5000.0))
        self.shot, self.shot_from, self.shot_to = self.steering.first_clear(limit), first, last
