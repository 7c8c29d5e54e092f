"""A planner node and the room that it is tested in."""

from dataclasses import replace

import numpy as np
from nav2_msgs.action import ComputePathThroughPoses, ComputePathToPose
from rclpy.parameter import Parameter
from std_msgs.msg import Header
from support import ROOT, disc

from mod_planner.model import OccupancyMap, Robot, Scenario, Shape
from mod_planner.ros.interfaces.conversions import layer_to_message, map_to_message
from mod_planner.ros.interfaces.goals import ACTION, goal_between
from mod_planner.ros.interfaces.results import plan_from_result
from mod_planner.validation.verifier import geometry_violations
from mod_planner_msgs.action import ComputePathWithDisplacements

NODE = "mod_planner"
START, GOAL = (1.0, 2.0, 0.0), (5.0, 2.0, 0.0)


def walled(door=2.0):
    """A 6 x 4 m room with a wall across the middle, and a 1.2 m doorway in it at y = `door`."""
    cells = np.zeros((40, 60), np.int8)
    cells[:, 29:31] = 100
    cells[round(door * 10) - 6 : round(door * 10) + 6, 29:31] = 0
    return OccupancyMap(cells, 0.1)


BLOCKED = Scenario(Robot(Shape(radius=0.3)), START, GOAL, (disc("crate", 3.0, 2.1, 0.25),), walled())
CLEAR = replace(BLOCKED, obstacles=())


def overrides(values):
    return [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]


def assert_fits(result, scenario):
    assert result.error_code == 0, result.error_msg
    assert geometry_violations(scenario, plan_from_result(result)) == []


class Planner:
    """A client of a planner node that it starts."""

    def __init__(self, graph, parameters=None, module="mod_planner.ros.planner", **options):
        self.graph = graph
        patient = {"input_timeout": 60, "time_limit": 600, "require_obstacles": True}
        self.node = graph.start(module, patient | (parameters or {}), **options)

    def show(self, scenario):
        self.graph.publish("map", map_to_message(scenario.map, Header(frame_id="map")))
        self.show_layer(layer_to_message(scenario.obstacles, Header(frame_id="map")))

    def show_layer(self, layer):
        self.graph.publish("movable_obstacles", layer)
        self.settle()

    def settle(self):
        """The node takes messages before requests, so it has what was published by the time it answers."""
        for _ in range(2):
            self.graph.state(NODE)

    def send(self, goal=None, on_feedback=None):
        return self.graph.send(ComputePathWithDisplacements, ACTION, goal or goal_between(START, GOAL), on_feedback)

    def ask(self, goal=None):
        return self.graph.outcome(self.send(goal)).result

    def send_as_nav2(self, *places, **fields):
        """Send the goal that a behaviour tree does: from the robot's pose, through any places before the last."""
        poses = [goal_between(START, place).goal for place in places]
        if len(poses) == 1:
            goal = ComputePathToPose.Goal(goal=poses[0], **fields)
            return self.graph.send(ComputePathToPose, f"{NODE}/compute_path_to_pose", goal)
        goal = ComputePathThroughPoses.Goal(**fields)
        (goal.goals if isinstance(goal.goals, list) else goal.goals.goals).extend(poses)
        return self.graph.send(ComputePathThroughPoses, f"{NODE}/compute_path_through_poses", goal)

    def ask_as_nav2(self, *places, **fields):
        return self.graph.outcome(self.send_as_nav2(*places, **fields)).result

    def begin(self, goal=None):
        """Send a goal, and wait until it has been under way for a while."""
        feedback = []
        handle = self.send(goal, feedback.append)
        self.graph.until(lambda: feedback, "feedback")
        return handle


class HeldPlanner(Planner):
    """A planner node whose solves can be held at their end, while the world changes."""

    def __init__(self, graph, folder, parameters=None):
        self.hold = folder / "hold"
        super().__init__(graph, parameters, module=str(ROOT / "test" / "held_planner.py"), arguments=[str(self.hold)])

    @property
    def solves(self):
        return [line.split()[-1] for line in self.node.output.splitlines() if line.startswith("solved on map")]

    def held(self, step):
        """Take a step that leads to a solve, and wait until that solve is held at its end."""
        count = len(self.solves)
        self.hold.write_text(str(count))
        made = step()
        self.graph.until(lambda: len(self.solves) > count, "a solve")
        return made

    def finish(self, handle):
        self.hold.unlink()
        return self.graph.outcome(handle).result
