"""Arcs for a rolling robot near a geometric candidate: by search and, where things must move, by refinement."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mod_planner.collision.arc_sweep import CLEAR, SQUEEZE_ANY, SQUEEZE_MOVABLE, arc_sweep
from mod_planner.collision.arc_sweep_kernel import ArcSweep
from mod_planner.collision.arrays import spread
from mod_planner.collision.walls import walls_of
from mod_planner.collision.world import World
from mod_planner.context import PlanningContext
from mod_planner.graph.hybrid_search import find_way, thread_way, turning_radius, with_room
from mod_planner.graph.way import Way
from mod_planner.model import Candidate, Robot, Scenario
from mod_planner.refinement.layout import Layout, ObstacleTrack
from mod_planner.refinement.refine import deepest_overlap
from mod_planner.refinement.rolling import refine_rolling
from mod_planner.refinement.schedule import schedule_at
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.scene.stretches import with_stretches
from mod_planner.trajectory.failure import cannot_steer
from mod_planner.trajectory.headings import turn_and_drive

_WIDE = 4.0
"""How many times as wide the last search's tube is, to find a place to turn round in."""
_SQUEEZE_SHARE = 0.5
"""The share of an obstacle's price at which it is squeezed: an overlap lasts for over a robot's length."""
_STOP_SPACING, _MOST_STOPS = 0.05, 5000
"""Metres between the places where the robot may stop for a move, and about the most such places."""
_MOST_TURN = 1.0
"""The most radians between two waypoints, which must show the way round."""


def rolled_candidates(
    scenario: Scenario, candidate: Candidate, context: PlanningContext, persistent: bool
) -> Iterator[Candidate]:
    """Candidates whose poses are joined by arcs, the likeliest first. They may move obstacles otherwise, or others.

    Unless it is `persistent`, it looks only close to the candidate's path, and takes nothing else from it.
    """
    scene, robot, any_yaw = _scene(scenario, candidate), scenario.robot, scenario.goal_yaw is None
    tracks, guide = _tracks(scene, candidate), _guide(scenario, candidate)
    sweep, width = _sweep(scene, tracks), _width(robot)

    def ways() -> Iterator[Way | None]:
        yield (first := find_way(robot, sweep, guide, any_yaw, SQUEEZE_ANY, width, context))
        if first is not None and not context.expired():
            yield find_way(robot, sweep, guide, any_yaw, SQUEEZE_MOVABLE, width, context)
        if persistent and not context.expired():
            # The search may miss a long passage with no room to spare, in which the candidate itself runs straight.
            yield _runs_along(scenario, candidate)
            yield find_way(robot, sweep, guide, any_yaw, SQUEEZE_ANY, _WIDE * width, context)
            yield _threaded(scene, _sweep(scene, tracks, scene.limited), guide, context)

    for way in filter(None, ways()):
        spins = robot.model == "car" and (np.abs(way.arcs) @ (robot.max_curvature, -1)).min(initial=0) < 0
        flawed = spins or sweep.blocked(way.poses, way.arcs).any()
        if (tracks or flawed) and (refined := refine_rolling(scene, way, tracks, sweep, context)):
            yield _finished(scene, candidate, *refined, context)
        if not flawed:
            yield _finished(scene, candidate, way, tracks, context)


def rolled_between_pushes(scenario: Scenario, runs: Candidate, context: PlanningContext) -> Candidate | None:
    """Straight runs and turns on the spot, with arcs for each stretch between pushes that collides; or None."""

    def rewrite(world: World, path: np.ndarray) -> np.ndarray | None:
        sweep, way, robot = arc_sweep(scenario, world), Way.through(path), scenario.robot
        if not sweep.blocked(way.poses, way.arcs).any():
            return path
        if sweep.blocked(path[[0, -1]], np.zeros((2, 2))).any():
            return None
        found = find_way(robot, sweep, path, False, CLEAR, _width(robot), context)
        return found and _in_short_turns(found).poses

    return with_stretches(scenario, World(scenario), runs, rewrite)


def _threaded(scene: PlanningScene, sweep: ArcSweep, guide: np.ndarray, context: PlanningContext) -> Way | None:
    """A way of short arcs, which may run through movable obstacles. Raises `Undrivable` if fixed things leave none."""
    scenario, robot = scene.scenario, scene.scenario.robot
    search = partial(
        thread_way, robot, guide=guide, any_yaw=scenario.goal_yaw is None, width=_width(robot), context=context
    )
    found = search(sweep)
    if not isinstance(found, Way) and scene.movable.any():
        sweep = arc_sweep(scenario, scene.world_without(tuple(each.id for each in scenario.obstacles if each.movable)))
        found = search(sweep)
    if isinstance(found, Way):
        return found
    # From an end that touches something, as the verifier allows, no arc counts as clear.
    ends = guide[[0] if scenario.goal_yaw is None else [0, -1]]
    if context.expired() or sweep.blocked(ends, np.zeros((len(ends), 2))).any():
        return None
    raise cannot_steer(scenario, (float(found[0]), float(found[1])))


def _scene(scenario: Scenario, candidate: Candidate) -> PlanningScene:
    """The scene without what is removed. Nothing gives way to a robot that removes things, or pushes them."""
    if scenario.objective == "displacement" and not scenario.robot.pushes:
        return PlanningScene(scenario)
    left = tuple(each for each in scenario.obstacles if each.id not in candidate.removed)
    return PlanningScene(replace(scenario, obstacles=left), walls_of(scenario))


def _guide(scenario: Scenario, candidate: Candidate) -> np.ndarray:
    guide = np.array([*candidate.path, candidate.path[-1]], float)
    guide[-1, 2] = guide[-1, 2] if scenario.goal_yaw is None else scenario.goal_yaw
    return guide


def _runs_along(scenario: Scenario, candidate: Candidate) -> Way | None:
    """The candidate's path as turns on the spot and straight runs, whatever they hit."""
    poses = np.array(turn_and_drive(scenario, Candidate(candidate.path), None).path)
    poses[:, 2] = np.unwrap(poses[:, 2])
    return Way.through(poses) if len(poses) > 1 else None


def _width(robot: Robot) -> float:
    """Metres to each side of a path in which the robot can turn round."""
    return 2 * turning_radius(robot) + 2 * robot.shape.reach + robot.clearance


def _tracks(scene: PlanningScene, candidate: Candidate) -> dict[int, ObstacleTrack]:
    """The candidate's moves: all at once if they can be, as that is quicker to refine, and else in their order."""
    phases = {index: phase for phase, index in enumerate(sorted({move.index for move in candidate.moves}), 1)}
    tracks: dict[int, ObstacleTrack] = {}
    for move in sorted(candidate.moves, key=lambda move: move.index):
        number, phase = scene.world.number[move.id], phases[move.index]
        poses, first = (list(tracks[number].poses), tracks[number].phase) if number in tracks else ([], phase)
        poses += poses[-1:] * (phase - first - len(poses))
        path = np.array([scene.homes[number], *poses, move.to_pose])
        path[:, 2] = np.unwrap(path[:, 2])
        tracks[number] = ObstacleTrack(path[1:], first)
    if tracks:
        together = {n: ObstacleTrack(track.poses) if len(track.poses) == 1 else track for n, track in tracks.items()}
        waiting = np.array(candidate.path[:1] * 2, float)
        if deepest_overlap(scene, Layout(waiting, together)) < 1e-3:
            return together
    return tracks


def _sweep(scene: PlanningScene, tracks: dict[int, ObstacleTrack], rigid: np.ndarray | bool = False) -> ArcSweep:
    """The robot among the obstacles where their tracks end. Those of the mask `rigid` give way no further."""
    world = scene.world.after({number: track.poses[-1] for number, track in tracks.items()})
    return arc_sweep(scene.scenario, world, _SQUEEZE_SHARE * scene.prices * (scene.slides > rigid))


def _finished(
    scene: PlanningScene, candidate: Candidate, way: Way, tracks: dict[int, ObstacleTrack], context: PlanningContext
) -> Candidate:
    """The way with the room that the robot prefers, and with each move at the last place that allows it."""
    robot = scene.scenario.robot
    if robot.preferred_clearance:
        way = with_room(robot, _sweep(scene, tracks), way, scene.scenario.goal_yaw is None, context)
    way = _in_short_turns(way)
    travel = np.abs(way.arcs) @ (1, robot.shape.reach)
    counts = np.ceil(travel / max(_STOP_SPACING, travel.sum() / _MOST_STOPS) * bool(tracks)).clip(1).astype(int)
    segment = np.r_[spread(counts)[0], len(counts)]
    found = schedule_at(scene, Layout(way.poses, tracks), way.split(counts).poses, segment)
    return replace(candidate, path=found.path, moves=found.moves)


def _in_short_turns(way: Way) -> Way:
    return way.split(np.abs(way.arcs[:, 1]) / _MOST_TURN)
