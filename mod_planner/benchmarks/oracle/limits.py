"""What the oracle checks without sweeping anything: the path's ends, each obstacle's limits, pushes and figures."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mod_planner.benchmarks.oracle.sampling import SPACING, Outline, depth_between, places
from mod_planner.model import Candidate, Move, Obstacle, Plan, Scenario, Shape, wrap

SLACK = 2e-3
"""Metres, and radians, that the oracle forgives: more than the verifier, so that it objects only to real faults."""
PUSH_REACH = 0.02 + SLACK
PUSH_CONE = math.radians(20)


def distance(shape: Shape, a: Sequence[float], b: Sequence[float]) -> float:
    """Metres of displacement between two poses: the translation, plus the turn times the shape's arm."""
    arm = max((math.hypot(*corner) for corner in shape.polygon), default=0.0)
    return math.dist(a[:2], b[:2]) + arm * abs(wrap(b[2] - a[2]))


def route_faults(scenario: Scenario, candidate: Candidate, poses: np.ndarray) -> Iterator[str]:
    """`poses` are closely spaced along the path."""
    for name, pose, wanted, room in (
        ("start", candidate.path[0], scenario.start, 0.0),
        ("goal", candidate.path[-1], scenario.goal, scenario.goal_tolerance),
    ):
        if math.dist(pose[:2], wanted[:2]) > room + SLACK or any(
            abs(wrap(pose[2] - yaw)) > SLACK for yaw in wanted[2:]
        ):
            yield f"the path misses the {name}"
    ahead = places(poses)
    for point in scenario.via:
        near = np.flatnonzero(np.abs(ahead - complex(*point)) <= SPACING / 2 + SLACK)
        if not len(near):
            yield "the path misses a via point"
            break
        ahead = ahead[near[0] :]
    if scenario.lane:
        lane = Outline(Shape(polygon=scenario.lane))
        if lane.inside_by(np.zeros((1, 3)), places(poses)[None]).min() < -SLACK:
            yield "the robot leaves its lane"


def obstacle_faults(obstacle: Obstacle, moves: Sequence[Move]) -> Iterator[str]:
    """`moves` are all of the obstacle's, in order."""
    shape, stops = obstacle.shape, [obstacle.pose, *(move.to_pose for move in moves)]
    offsets = places(np.array(stops)) - complex(*obstacle.pose[:2])
    along = offsets / complex(*(obstacle.direction or (1.0, 0.0)))
    farthest = max(distance(shape, obstacle.pose, stop) for stop in stops)
    broken = {
        "is fixed": not obstacle.movable,
        "jumps between moves": sum(distance(shape, a, move.from_pose) for a, move in zip(stops, moves)) > SLACK,
        "turns": shape.polygon and not obstacle.rotatable and any(abs(wrap(s[2] - stops[0][2])) > SLACK for s in stops),
        "exceeds its budget": farthest > (obstacle.max_displacement or math.inf) + SLACK,
        "leaves its axis": obstacle.axis is not None and np.abs(along.imag).max() > SLACK,
        "goes the wrong way": obstacle.one_way and (np.maximum.accumulate(along.real) - along.real).max() > SLACK,
        "misses its placements": min((distance(shape, stops[-1], p) for p in obstacle.placements), default=0) > SLACK,
    }
    yield from (f"{obstacle.id!r} {fault}" for fault, found in broken.items() if found)


def zone_faults(scenario: Scenario, obstacle: Obstacle, end: Sequence[float]) -> Iterator[str]:
    """`end` is where the plan leaves an obstacle that it moves."""
    body, there = Outline(obstacle.shape), np.array([end])
    for zone in scenario.keep_clear:
        area, frame = Outline(Shape(polygon=np.subtract(zone, zone[0]).tolist())), np.array([[*zone[0], 0.0]])
        # Two outlines that coincide have no point inside each other, so the middle is tried too.
        middle = body.placed(there).mean(keepdims=True)
        shared = min(area.inside_by(frame, middle).max(), body.inside_by(there, middle).max())
        if max(depth_between(body, there, area, frame)[0], shared) > SLACK:
            yield f"{obstacle.id!r} ends in a zone"


def push_faults(scenario: Scenario, candidate: Candidate, obstacle: Obstacle, moves: Sequence[Move]) -> Iterator[str]:
    robot, pushed, path = Outline(scenario.robot.shape), Outline(obstacle.shape), [*candidate.path, candidate.path[-1]]
    turn = driven = shifted = 0.0
    for move in moves:
        here, there = np.array(path[move.index : move.index + 2])
        shift, step = places(np.subtract(move.to_pose, move.from_pose)), places(there - here)
        turn += robot.shape.arm * abs(wrap(there[2] - here[2]))
        turn += obstacle.shape.arm * abs(wrap(move.to_pose[2] - move.from_pose[2]))
        driven, shifted = driven + float(abs(step)), shifted + float(abs(shift))
        # Backing off a square push opens the gap by as much as the robot backs.
        back = np.outer([0, SPACING / 4, SPACING / 2], [shift.real, shift.imag, 0]) / (abs(shift) or 1)
        gaps = -depth_between(robot, here - back, pushed, np.tile(move.from_pose, (3, 1)))
        square = gaps[2] - gaps[1] >= math.cos(PUSH_CONE) * SPACING / 4
        if gaps[0] > PUSH_REACH or not square or abs(step - shift) > PUSH_REACH:
            yield f"{obstacle.id!r} is not pushed at index {move.index}"
    if turn > SLACK * (1 + obstacle.shape.arm):
        yield f"something turns while {obstacle.id!r} is pushed"
    if driven < shifted / 2 - SLACK:
        yield f"{obstacle.id!r} moves by itself"


def figure_faults(scenario: Scenario, plan: Plan) -> Iterator[str]:
    length = float(np.abs(np.diff(places(np.array(plan.path)))).sum())
    moved = [(scenario.by_id[m.id], distance(scenario.by_id[m.id].shape, m.from_pose, m.to_pose)) for m in plan.moves]
    cost = scenario.weights.path * length + scenario.weights.displacement * sum(o.weight * d for o, d in moved)
    if scenario.objective == "removal":
        cost = sum(scenario.by_id[name].weight for name in plan.removed)
    for name, value in {"length": length, "displacement": sum(d for _, d in moved), "cost": cost}.items():
        if not math.isclose(getattr(plan, name), value, rel_tol=SLACK, abs_tol=SLACK):
            yield f"{name} is misreported"
    if (plan.lower_bound or 0.0) > cost + SLACK * max(cost, 1.0):
        yield "the bound is above the cost"
