"""What the first release offered for execution keeps its names, its members and the order of its arguments."""

import inspect
from importlib import import_module
from operator import attrgetter

import pytest

RELEASED = {
    "execution:STOP": ("", ""),
    "execution:Actor": ("", "drive displace stop"),
    "execution:Actor.drive": ("self path keep_going", ""),
    "execution:Actor.displace": ("self leg", ""),
    "execution:Execution": ("outcome reason plans setbacks fixed", ""),
    "execution:Leg": ("path first moves contact removing standoff retreat", ""),
    "execution:Lookout": ("legs robot planned obstacles pose", ""),
    "execution:MoveOutcome": ("", "DONE STUCK OFF_TARGET"),
    "execution:MoveResult": ("outcome pose reason", ""),
    "execution:Outcome": ("", "REACHED NO_PLAN GAVE_UP"),
    "execution:PushController": ("robot shape move contact settings", "distance_remaining step"),
    "execution:PushController.step": ("self robot obstacle time", ""),
    "execution:PushSettings": ("speed standoff tolerance max_drift patience smoothing retreat", ""),
    "execution:RunOutcome": ("", "ARRIVED BLOCKED OUTDATED STUCK OFF_TARGET"),
    "execution:RunResult": ("outcome reason ids leg", ""),
    "execution:SensingActor": ("", "pose obstacles"),
    "execution:Velocity": ("x y turn", ""),
    "execution:execute": ("scenario actor planner tries max_replans", ""),
    "execution:legs_of": ("plan pushing", ""),
    "execution:run_legs": ("legs actor watch first tolerance yaw_tolerance", ""),
    "execution:split_legs": ("path moves push_ends standoff", ""),
    "execution.simulation:Conditions": ("sensing_range noise bias mass_error masses heavy max_force seed", ""),
    "execution.simulation:Report": (
        "outcome reason duration distance_planned distance_driven displacement_planned "
        "displacement_actual contacts replans stuck removed robot moved conditions frames",
        "reached to_dict",
    ),
    "execution.simulation:World": (
        "scenario max_force",
        "robot_pose velocity poses obstacle_pose obstacle_poses place remove step",
    ),
    "execution.simulation:World.obstacle_pose": ("self name", ""),
    "execution.simulation:World.place": ("self poses", ""),
    "execution.simulation:World.remove": ("self names", ""),
    "execution.simulation:World.step": ("self command duration", ""),
    "execution.simulation:simulate": ("scenario conditions planner film limits", ""),
    "benchmarks.pushable_rooms:pushable_room": ("seed", ""),
}
"""For each module and name: its parameters in order, and its other members."""


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_name_keeps_its_parameters_and_members(path):
    module_name, name = path.split(":")
    module = import_module(f"mod_planner.{module_name}")
    parameters, members = (words.split() for words in RELEASED[path])
    value = attrgetter(name)(module)
    assert name.split(".")[0] in module.__all__
    assert [member for member in members if not hasattr(value, member)] == []
    if parameters:
        assert list(inspect.signature(value).parameters)[: len(parameters)] == parameters
