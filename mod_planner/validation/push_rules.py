"""The verifier's rule for a robot that pushes: each move is a straight push, a turning push or part of a shove."""

from collections import defaultdict
from collections.abc import Iterator

from mod_planner.collision.world import World
from mod_planner.model import Candidate, Move, Scenario
from mod_planner.validation.move_rules import by_index, push_violations
from mod_planner.validation.shove_rules import shove_violations
from mod_planner.validation.turning_rules import is_turning, turning_violations


def pushing_violations(scenario: Scenario, candidate: Candidate, outset: World) -> Iterator[str]:
    """Where the robot's base does not make a move, on the segment after its index, in a way that it is allowed to."""
    robot, path, world = scenario.robot, [*candidate.path, candidate.path[-1]], outset.after({})
    straight = defaultdict[str, list[Move]](list)
    for index, group in by_index(candidate.moves).items():
        here, there = path[index : index + 2]
        turning = [move for move in group if is_turning(robot, scenario.by_id[move.id].shape, move)]
        if robot.shoves and not turning:
            faults = list(shove_violations(robot, world, here, there, group))
            if faults and (
                len(group) > 1 or any(push_violations(robot.shape, path, scenario.by_id[group[0].id], group))
            ):
                yield from faults
            elif faults:
                straight[group[0].id] += group
        else:
            for move in group:
                if move in turning:
                    yield from turning_violations(robot.shape, here, there, scenario.by_id[move.id].shape, move)
                else:
                    straight[move.id].append(move)
        for move in group if robot.shoves else ():
            world.place(world.number[move.id], move.to_pose)
    for name, moves in straight.items():
        yield from push_violations(robot.shape, path, scenario.by_id[name], moves)
