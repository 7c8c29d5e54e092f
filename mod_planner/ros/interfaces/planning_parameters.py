"""The parameters that say what a scenario file would, under the same names, and the model's values from them."""

import dataclasses
import json
from typing import Any

from mod_planner.formats import fields
from mod_planner.formats.document import parse_yaml
from mod_planner.formats.files import errors_prefixed
from mod_planner.model import Options, Point, Robot, Scenario, Shape, Weights, checks
from mod_planner.model.errors import InvalidInput
from mod_planner.model.limits import MAX_GOAL_TOLERANCE, MAX_VIA_POINTS
from mod_planner.model.options import METHODS
from mod_planner.model.robot import MANIPULATIONS, MODELS
from mod_planner.model.scenario import OBJECTIVES, zone_outlines
from mod_planner.ros.interfaces.parameters import ParameterSpec, Values

_LIMIT = (0.001, 1000.0)
_POINTS = "as '[[x, y], ...]' or a flat list of numbers"
_ROBOT_DEFAULTS = {field.name: field.default for field in dataclasses.fields(Robot) if field.name != "shape"}


def _points(name: str, value: Any) -> tuple[Point, ...]:
    """Points from a flat list, or from text as Nav2 writes it: parameters cannot nest lists."""
    if isinstance(value, str):
        with errors_prefixed(name):
            written = parse_yaml(value) if value.strip() else []
        return fields.each(fields.numbers)(name, written)
    flat = checks.listed(name, value)
    return tuple(flat[first : first + 2] for first in range(0, len(flat), 2))


def _outline(name: str, value: Any) -> tuple[Point, ...]:
    points = _points(name, value)
    return checks.outline(name, points) if points else ()


def _via(name: str, value: Any) -> tuple[Point, ...]:
    points = _points(name, value)
    checks.at_most(f"points in {name}", len(points), MAX_VIA_POINTS)
    return tuple(checks.point(f"each of {name}", point) for point in points)


def _zones(name: str, value: Any) -> tuple[tuple[Point, ...], ...]:
    """Polygons from text. A single one may be written as `lane` is."""
    if isinstance(value, str) and "".join(value.split()).startswith("[[["):
        with errors_prefixed(name):
            written = parse_yaml(value)
        return zone_outlines(name, fields.each(fields.each(fields.numbers))(name, written))
    return (zone,) if (zone := _outline(name, value)) else ()


def _robot(field: str, description: str, **limits: Any) -> ParameterSpec:
    return ParameterSpec(f"robot.{field}", _ROBOT_DEFAULTS[field], description, **limits)


ROBOT = (
    ParameterSpec("robot.radius", 0.3, "Metres. Not used if there is a footprint.", (0.001, 100.0)),
    ParameterSpec(
        "robot.footprint", "", f"The outline in the robot's frame, {_POINTS}. Empty for a disc.", parse=_outline
    ),
    _robot("clearance", "Metres of room kept around the body.", range=(0.0, 100.0)),
    _robot("preferred_clearance", "Metres of room that the path takes where it is cheap.", range=(0.0, 100.0)),
    _robot("allow_reversing", "Whether a differential robot or a car may drive backwards."),
    _robot("model", "How the robot drives.", choices=MODELS),
    _robot("manipulation", "What moves obstacles: anything, or the robot's base.", choices=MANIPULATIONS),
    _robot("turning_pushes", "Whether a push may turn a rotatable obstacle along an arc."),
    _robot("shove_mass", "Kilograms that a round robot may shove at once. 0 forbids shoving.", range=(0.0, 1e6)),
    _robot("max_speed", "m/s.", range=_LIMIT),
    _robot("max_acceleration", "m/s^2.", range=_LIMIT),
    _robot("max_turn_rate", "rad/s.", range=_LIMIT),
    _robot("max_turn_acceleration", "rad/s^2.", range=_LIMIT),
    _robot("max_steering", "A car's largest steering angle, in radians.", range=(0.001, 1.57)),
    _robot("wheelbase", "A car's distance between its axles, in metres.", range=_LIMIT),
)
PLANNING = (
    *ROBOT,
    ParameterSpec(
        "goal_tolerance",
        0.0,
        "Metres from a goal that something fixed covers, at which the path may end.",
        (0.0, MAX_GOAL_TOLERANCE),
    ),
    ParameterSpec(
        "lane", "", f"The robot's centre stays inside this polygon of the map's frame, {_POINTS}.", parse=_outline
    ),
    ParameterSpec("via", "", f"The robot's centre passes these points of the map's frame, {_POINTS}.", parse=_via),
    ParameterSpec(
        "keep_clear",
        "",
        "Polygons of the map's frame in which no moved obstacle is left, as '[[[x, y], ...], ...]'.",
        parse=_zones,
    ),
    ParameterSpec("keep_open", 0.0, "The share by which a plan may be dearer, to close no way. 0: off.", (0.0, 1e9)),
    ParameterSpec("objective", OBJECTIVES[0], "Move obstacles least, or take fewest away.", choices=OBJECTIVES),
    ParameterSpec("weights.path", Weights.path, "The cost of a metre of path.", (0.0, 1e9)),
    ParameterSpec("weights.displacement", Weights.displacement, "The cost of a metre of displacement.", (0.0, 1e9)),
    ParameterSpec("allow_unknown", False, "Whether the map's unknown cells are free."),
    ParameterSpec(
        "lethal_cost_threshold", 0, "Cells of the map at or above this are walls. 0: the node chooses.", (0, 100)
    ),
    ParameterSpec("method", Options.method, "The planning method.", choices=METHODS),
    ParameterSpec(
        "time_limit", 30.0, "Seconds until the best plan so far is returned. 0: the method's own.", (0.0, 1e6)
    ),
    ParameterSpec("effort", Options.effort, "How many times the default amount of work search may do.", (1, 100)),
    ParameterSpec("slices", 0, "The parts that hs4mod cuts the horizon into. 0: it chooses.", (0, 100)),
    ParameterSpec("horizon", 0, "Path segments in the program of exact or hs4mod. 0: it chooses.", (0, 1000)),
    ParameterSpec("sides", 0, "Sides of the polygon that exact or hs4mod puts around a disc. 0: it chooses.", (0, 64)),
    ParameterSpec("warm_start", Options.warm_start, "Whether exact and hs4mod start from the plan that search finds."),
)
"""A goal may override any of these."""


def robot_from(values: Values) -> Robot:
    footprint = values["robot.footprint"]
    shape = Shape(polygon=footprint) if footprint else Shape(radius=values["robot.radius"])
    return Robot(shape, **{name: values[f"robot.{name}"] for name in _ROBOT_DEFAULTS})


def weights_from(values: Values) -> Weights:
    return Weights(values["weights.path"], values["weights.displacement"])


def options_from(values: Values, overrides: Values) -> Options:
    """The options of the chosen method, from the settings that it reads. A goal's `overrides` must all apply."""
    options = Options(values["method"])
    for name in (field.name for field in dataclasses.fields(Options) if field.name != "method"):
        setting: Values = {name: values[name] if isinstance(values[name], bool) else values[name] or None}
        if name in overrides or _accepts(options.method, setting):
            options = dataclasses.replace(options, **setting)
        elif not any(_accepts(method, setting) for method in METHODS):
            Options("hs4mod", **setting)  # No method takes the value: raise the reason.
    return options


def _accepts(method: str, setting: Values) -> bool:
    try:
        Options(method, **setting)
    except InvalidInput:
        return False
    return True


def check_planning(values: Values) -> None:
    robot_from(values)
    weights_from(values)
    options_from(values, {})


def scenario_parameters(scenario: Scenario) -> dict[str, Any]:
    """The parameters that make the planner node solve this scenario.

    Where the scenario has no `goal_tolerance`, preferred clearance, `keep_clear` or `keep_open`, the node's stays.
    """
    shape = scenario.robot.shape
    robot = {name: getattr(scenario.robot, name) for name in _ROBOT_DEFAULTS}
    return {
        **({"robot.radius": shape.radius} if shape.is_disc else {}),
        "robot.footprint": json.dumps(shape.polygon) if shape.polygon else "",
        **{f"robot.{name}": value for name, value in robot.items() if value or name != "preferred_clearance"},
        "via": json.dumps(scenario.via) if scenario.via else "",
        "lane": json.dumps(scenario.lane) if scenario.lane else "",
        **({"keep_clear": json.dumps(scenario.keep_clear)} if scenario.keep_clear else {}),
        **({"keep_open": scenario.keep_open} if scenario.keep_open else {}),
        "objective": scenario.objective,
        "weights.path": scenario.weights.path,
        "weights.displacement": scenario.weights.displacement,
        "allow_unknown": scenario.map is not None and scenario.map.allow_unknown,
        **({"lethal_cost_threshold": scenario.map.lethal_cost_threshold} if scenario.map is not None else {}),
        **({"goal_tolerance": scenario.goal_tolerance} if scenario.goal_tolerance else {}),
    }
