"""The program's variables: each body's poses between the steps, with the limits and the cost of its motion."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from mod_planner.collision.disc_cover import inscribed_disc
from mod_planner.collision.shapes import core
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.model import Obstacle, wrap
from mod_planner.optimization.mixed_integer import MixedIntegerProgram, quicksum
from mod_planner.planners.mip.motion import Motion
from mod_planner.planners.mip.pieces import Piece, distinct, even_directions, outline
from mod_planner.planners.mip.problem import MotionProblem
from mod_planner.planners.mip.scene import ROBOT

NORM_SIDES = 24
"""Distance is measured by a polygon of this many sides, and so comes out at most 0.9% too long."""
TURNS = [sign * eighths * math.pi / 8 for eighths in range(1, 8) for sign in (1, -1)]
"""The turns that a rotatable obstacle may make, in radians."""
_TURN_PRICE = 1e-3
"""Metres of path that a radian of the robot's turning counts for, so that it turns only where it must."""


class Position(NamedTuple):
    """Two coordinates, each a variable or a number, and their bounds."""

    x: Any
    y: Any
    low: np.ndarray
    high: np.ndarray


class YawChoice(NamedTuple):
    """One way for a body's yaw to go through a step. Among a step's choices, one has `chosen` 1."""

    chosen: Any
    yaw: float
    next_yaw: float


@dataclass
class BodyVariables:
    """A body's position before each step and after the last, and each step's yaw choices."""

    places: list[Position]
    turns: list[list[YawChoice]] = field(default_factory=list)
    removed: Any = None
    stays: Any = None
    """For an obstacle that begins in a zone to keep clear, the binary that leaves it there, unmoved."""

    @classmethod
    def at(cls, pose: Any, steps: int = 0) -> "BodyVariables":
        """A body that stands at `pose` for some steps."""
        x, y, yaw = map(float, pose)
        return cls(
            [Position(x, y, np.array([x, y]), np.array([x, y]))] * (steps + 1), [[YawChoice(1.0, yaw, yaw)]] * steps
        )

    def moves_in(self, step: int) -> bool:
        """Whether the body is free to slide or turn in a step."""
        return self.places[step] is not self.places[step + 1] or any(a != b for _, a, b in self.turns[step])

    def supports(self, piece: Piece, step: int, directions: np.ndarray) -> np.ndarray:
        """How far a piece's core reaches from the body's origin, by yaw choice (rows) and direction (columns)."""
        return np.array([(outline(piece, a, b) @ directions.T).max(axis=0) for _, a, b in self.turns[step]])


def robot_variables(model: MixedIntegerProgram, guess: Motion) -> BodyVariables:
    """Add the robot's waypoints and yaws to the model, with the cost of its path."""
    problem, variables = guess.problem, BodyVariables.at(guess.problem.start)
    (low, high), yaws, waypoint = problem.windows(), {problem.start[2]: 1.0}, 0
    for number, step in enumerate(problem.steps):
        place, turns = variables.places[-1], _unchanged(yaws)
        if step.robot and step.turns:
            yaws, turns = _turn_robot(model, yaws, _robot_yaws(guess, number), problem.scene.length_price * _TURN_PRICE)
        elif step.robot:
            waypoint += 1
            place = _place(model, low[waypoint], high[waypoint])
            directions = slide_directions(problem.guide[[waypoint]] - problem.guide[waypoint - 1])
            add_slide(model, variables.places[-1], place, directions, problem.scene.length_price)
        variables.places.append(place)
        variables.turns.append(turns)
    if problem.subgoals:
        _end_at_subgoal(model, problem, variables.places[-1])
    return variables


def obstacle_variables(model: MixedIntegerProgram, guess: Motion, body: int) -> BodyVariables:
    """Add an obstacle's moves, or its removal, to the model, with their cost and limits."""
    problem = guess.problem
    obstacle, pose, limit = problem.scene.scenario.obstacles[body], problem.poses[body], problem.travel_limit(body)
    if not limit:
        variables = BodyVariables.at(pose, len(problem.steps))
        variables.removed = (
            model.addVar(vtype="B", obj=problem.scene.price(body))
            if problem.scene.removal and obstacle.movable
            else None
        )
        return variables
    variables, yaws, travel = BodyVariables.at(pose), {float(pose[2]): 1.0}, []
    ends = _placements(obstacle, pose)
    hints = np.array([end[:2] for end in (*ends, guess.poses[body, -1])]) - pose[:2]
    for step in problem.steps:
        place, turns = variables.places[-1], _unchanged(yaws)
        if not step.robot and step.turns and obstacle.turns:
            options = [end[2] for end in ends] or _obstacle_yaws(obstacle, pose, guess.poses[body, -1, 2])
            distances = {yaw: obstacle.shape.arm * abs(wrap(yaw - pose[2])) for yaw in _distinct_yaws(options)}
            yaws = model.one_of({yaw: problem.scene.price(body) * distance for yaw, distance in distances.items()})
            turns = [YawChoice(chosen, float(pose[2]), yaw) for yaw, chosen in yaws.items()]
            travel += [distance * yaws[yaw] for yaw, distance in distances.items()]
        elif not step.robot and not step.turns:
            place = _place(model, *_obstacle_window(problem, body, hints))
            travel += add_slide(
                model, variables.places[-1], place, obstacle_directions(obstacle, hints), problem.scene.price(body)
            )
        variables.places.append(place)
        variables.turns.append(turns)
    if math.isfinite(limit):
        model.addCons(quicksum(travel) <= limit)
    if problem.scene.base.zones.entered(obstacle.shape, pose):
        variables.stays = model.addVar(vtype="B")
        model.addCons(quicksum(travel) <= min(limit, 3 * problem.scene.diagonal) * (1 - variables.stays))
    if ends:
        _end_at_one(model, variables.places[-1], yaws, ends)
    return variables


def _place(model: MixedIntegerProgram, low: np.ndarray, high: np.ndarray) -> Position:
    x, y = model.variables(low, high)
    return Position(x, y, low, high)


def add_slide(model: MixedIntegerProgram, start: tuple, end: tuple, directions: np.ndarray, price: float) -> list[Any]:
    """Price a slide as a sum of lengths along `directions`: a norm in two rows, where a cone needs many cuts."""
    lengths = [model.addVar(obj=price) for _ in directions]
    for axis in (0, 1):
        along = quicksum(part * length for part, length in zip(directions[:, axis].tolist(), lengths))
        model.addCons(along + start[axis] - end[axis] == 0)
    return lengths


def slide_directions(hints: np.ndarray) -> np.ndarray:
    """The directions of the norm's polygon, and of some vectors along which it is then exact."""
    lengths = np.hypot(*hints.T)
    return distinct(
        np.concatenate([hints[lengths > 1e-6] / lengths[lengths > 1e-6, None], even_directions(NORM_SIDES)])
    )


def _unchanged(yaws: dict) -> list[YawChoice]:
    return [YawChoice(chosen, yaw, yaw) for yaw, chosen in yaws.items()]


def _distinct_yaws(yaws: list) -> list[float]:
    return [float(yaw) for at, yaw in enumerate(yaws) if all(abs(wrap(yaw - other)) > 1e-4 for other in yaws[:at])]


def _robot_yaws(guess: Motion, step: int) -> list[float]:
    """The yaws that a polygon footprint may turn to."""
    problem, goal_yaw = guess.problem, guess.problem.scene.scenario.goal_yaw
    if step < problem.first_segment and problem.starts_in_contact:
        return [problem.start[2]]
    if step == len(problem.steps) - 1 and goal_yaw is not None and not problem.subgoals:
        return [goal_yaw]
    guessed = guess.poses[ROBOT, step + 1, 2]
    square = [0.0, math.pi / 2] if problem.bends or math.isinf(problem.window) else []
    square = [yaw if abs(wrap(yaw - guessed)) <= math.pi / 2 else yaw - math.pi for yaw in square]
    before, after = guess.poses[ROBOT, [step, min(step + 3, len(problem.steps))], 2]
    return _distinct_yaws([guessed, before, after, *square])


def _turn_robot(
    model: MixedIntegerProgram, before: dict, options: list[float], price: float
) -> tuple[dict, list[YawChoice]]:
    after = model.one_of(dict.fromkeys(options, 0.0))
    turns = [YawChoice(model.addVar(ub=1, obj=price * abs(wrap(b - a))), a, b) for a in before for b in after]
    for side, yaws in ((1, before), (2, after)):
        for yaw, chosen in yaws.items():
            model.addCons(quicksum(turn.chosen for turn in turns if turn[side] == yaw) - chosen == 0)
    return after, turns


def _end_at_subgoal(model: MixedIntegerProgram, problem: MotionProblem, end: Position) -> None:
    """End near a subgoal, and pay its cost-to-go: this stands for the paper's distance to the goal."""
    least, miss = (
        min(subgoal.cost for subgoal in problem.subgoals),
        inscribed_disc(problem.scene.scenario.robot.shape)[1] / 2,
    )
    chosen = model.one_of({number: subgoal.cost - least for number, subgoal in enumerate(problem.subgoals)})
    x, y = (quicksum(float(problem.subgoals[n].point[axis]) * one for n, one in chosen.items()) for axis in (0, 1))
    lengths = add_slide(model, end, end._replace(x=x, y=y), even_directions(NORM_SIDES), 2 * problem.scene.length_price)
    model.addCons(quicksum(lengths) <= miss)


def _placements(obstacle: Obstacle, pose: np.ndarray) -> list[np.ndarray]:
    """Where an obstacle with placements may end, staying put first. Empty for one that may end anywhere."""
    ends = [pose] if obstacle.placements else []
    for x, y, yaw in obstacle.placements:
        if obstacle.turns or obstacle.shape.arm * abs(wrap(yaw - pose[2])) <= TOLERANCE:
            ends.append(np.array([x, y, yaw if obstacle.turns else pose[2]]))
    return ends


def _end_at_one(model: MixedIntegerProgram, place: Position, yaws: dict, ends: list[np.ndarray]) -> None:
    chosen = list(model.one_of(dict.fromkeys(range(len(ends)), 0.0)).values())
    for axis in (0, 1):
        model.addCons(quicksum(float(end[axis]) * one for end, one in zip(ends, chosen)) - place[axis] == 0)
    for end, one in zip(ends, chosen) if len(yaws) > 1 else ():
        model.addCons(one <= yaws[min(yaws, key=lambda yaw: abs(wrap(yaw - end[2])))])


def _obstacle_yaws(obstacle: Obstacle, pose: np.ndarray, guessed: float) -> list[float]:
    """The yaws that an obstacle may turn to, without those that give the same outline as a smaller turn."""
    kept: dict[float, shapely.Geometry] = {}
    for yaw in (pose[2], *(pose[2] + turn for turn in TURNS)):
        body = core(obstacle.shape, (0.0, 0.0, yaw))
        if all(body.hausdorff_distance(other) > 1e-6 for other in kept.values()):
            kept[yaw] = body
    return [*kept, guessed]


def obstacle_directions(obstacle: Obstacle, hints: np.ndarray) -> np.ndarray:
    """The directions that an obstacle's slide may be made of."""
    if obstacle.direction is None:
        return slide_directions(hints)
    return np.outer([1] if obstacle.one_way else [1, -1], obstacle.direction)


def _obstacle_window(problem: MotionProblem, body: int, hints: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    scene, place = problem.scene, problem.poses[body, :2]
    obstacle = scene.scenario.obstacles[body]
    reach = max(problem.obstacle_window + obstacle.shape.reach, float(np.hypot(*hints.T).max()) + 1e-3)
    ends = min(reach, problem.travel_limit(body), 2 * scene.diagonal) * obstacle_directions(obstacle, hints)
    low = np.maximum(place + ends.min(axis=0), scene.room.min(axis=0) - obstacle.shape.arm)
    high = np.minimum(place + ends.max(axis=0), scene.room.max(axis=0) + obstacle.shape.arm)
    return np.minimum(low, place), np.maximum(high, place)
