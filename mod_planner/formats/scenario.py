"""Scenario files, in YAML or JSON."""

import dataclasses
import json
import math
import os
import warnings
from pathlib import Path
from typing import Any

from mod_planner.formats import fields
from mod_planner.formats.document import parse_yaml, read_document, to_yaml
from mod_planner.formats.fields import each, flag, number, numbers, optional, read_fields, text, word
from mod_planner.formats.files import PathLike, beside, errors_prefixed, write_atomic
from mod_planner.formats.map import load_map, save_map
from mod_planner.model import Obstacle, Robot, Scenario, Shape, Weights, checks
from mod_planner.model.errors import InputWarning, InvalidInput
from mod_planner.model.limits import MAX_OBSTACLES, MAX_TOTAL_VERTICES, MIN_EXTENT
from mod_planner.model.occupancy import OCCUPIED

_ROBOT_SHAPES = {"radius": optional(number), "footprint": optional(each(numbers)), "size": optional(numbers)}
OBSTACLE_SHAPES = {"radius": optional(number), "size": optional(numbers), "polygon": optional(each(numbers))}
_ROBOT = _ROBOT_SHAPES | {
    field.name: {str: word, bool: flag, float: number}.get(type(field.default), optional(number))
    for field in dataclasses.fields(Robot)
    if field.name != "shape"
}
_OBSTACLE = {
    "id": text,
    "pose": numbers,
    **OBSTACLE_SHAPES,
    "movable": flag,
    "weight": number,
    "rotatable": flag,
    "max_displacement": optional(number),
    "axis": optional(numbers),
    "one_way": flag,
    "placements": optional(each(numbers)),
    "map_pose": optional(numbers),
    "mass": optional(number),
    "friction": optional(number),
}


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario, and the map that it names. `InvalidInput` gives the file, the field and the cause."""
    path = Path(os.path.expanduser(path))
    with errors_prefixed(path):
        document = read_document(path)
        fields.check_version(document)
        _refuse_other_kinds(fields.keyed(document))
        values = read_fields(document, _SCENARIO, required=("robot", "start", "goal"))
        values.pop("version", None)
        allow_unknown = values.pop("allow_unknown", False)
        threshold = values.pop("lethal_cost_threshold", None)
        if "map" in values:
            with errors_prefixed("map"):
                values["map"] = load_map(
                    beside(path, values["map"]), allow_unknown=allow_unknown, lethal_cost_threshold=threshold
                )
        scenario = Scenario(**values)
    _warn_of_degrees(path, scenario)
    return scenario


def save_scenario(scenario: Scenario, path: PathLike) -> None:
    """Write JSON if the name ends in .json, else YAML. A map goes beside it, as NAME_map.yaml and NAME_map.pgm."""
    path = Path(path)
    document: dict[str, Any] = {"version": fields.VERSION}
    if scenario.map is not None:
        document["map"] = f"{path.stem}_map.yaml"
        save_map(scenario.map, path.parent / document["map"])
        if scenario.map.allow_unknown:
            document["allow_unknown"] = True
        if scenario.map.lethal_cost_threshold != OCCUPIED:
            document["lethal_cost_threshold"] = scenario.map.lethal_cost_threshold
    values = _changed_fields(scenario)
    values["robot"] = _changed_fields(scenario.robot, polygon_key="footprint")
    values["weights"] = dataclasses.asdict(scenario.weights)
    values["obstacles"] = [_changed_fields(obstacle) for obstacle in scenario.obstacles]
    document |= {key: values[key] for key in _SCENARIO if key in values and key != "map"}
    as_json = json.dumps(document, indent=1, ensure_ascii=False) + "\n"
    write_atomic(path, as_json if path.suffix.lower() == ".json" else to_yaml(json.loads(as_json)))


def _refuse_other_kinds(given: dict[str, Any]) -> None:
    if "robot" not in given and "image" in given:
        raise InvalidInput("this is a map, not a scenario: name it in a scenario, under the key 'map'")
    if "robot" not in given and "path" in given:
        raise InvalidInput("this is a plan, not a scenario")


def _read_robot(name: str, node: Any) -> Robot:
    with errors_prefixed(name):
        if isinstance(node, dict) and isinstance(outline := node.get("footprint"), str) and outline.startswith("["):
            node = node | {"footprint": parse_yaml(outline)}  # Nav2's parameters hold the footprint in quotes.
        values = read_fields(node, _ROBOT)
        shape = take_shape(values, tuple(_ROBOT_SHAPES))
    return Robot(shape, **values)


def _read_weights(name: str, node: Any) -> Weights:
    with errors_prefixed(name):
        values = read_fields(node, {"path": number, "displacement": number})
    return Weights(**values)


def _read_obstacles(name: str, nodes: Any) -> list[Obstacle]:
    checks.at_most(name, len(checks.listed(name, nodes)), MAX_OBSTACLES)
    obstacles, vertices = [], 0
    for index, node in enumerate(nodes):
        given = node.get("id") if isinstance(node, dict) else None
        with errors_prefixed(
            f"obstacle {checks.shown(given)}" if given and isinstance(given, str) else f"{name}[{index}]"
        ):
            values = read_fields(node, _OBSTACLE, required=("id", "pose"))
            shape = take_shape(values, tuple(OBSTACLE_SHAPES))
        obstacles.append(Obstacle(shape=shape, **values))
        vertices += len(shape.polygon)
        checks.at_most(f"vertices in the first {index + 1:,} obstacles", vertices, MAX_TOTAL_VERTICES)
    return obstacles


_SCENARIO: dict[str, fields.Reader] = {
    "version": number,
    "map": optional(text),
    "allow_unknown": flag,
    "lethal_cost_threshold": optional(fields.whole),
    "bounds": optional(numbers),
    "robot": _read_robot,
    "start": numbers,
    "goal": numbers,
    "goal_tolerance": number,
    "via": optional(each(numbers)),
    "keep_clear": optional(each(each(numbers))),
    "keep_open": number,
    "lane": optional(each(numbers)),
    "objective": word,
    "weights": optional(_read_weights),
    "obstacles": optional(_read_obstacles),
}


def take_shape(values: dict[str, Any], keys: tuple[str, ...]) -> Shape:
    """The shape that exactly one of `keys` gives. That key is removed from `values`."""
    given = [key for key in keys if key in values]
    if len(given) != 1:
        raise InvalidInput(f"give exactly one of {', '.join(keys)}; found {' and '.join(given) or 'none'}")
    key, value = given[0], values.pop(given[0])
    if key == "radius":
        return Shape(radius=value)
    return Shape.box(*checks.numbers(key, value, 2)) if key == "size" else Shape(polygon=checks.outline(key, value))


def _warn_of_degrees(path: Path, scenario: Scenario) -> None:
    yaws = {"start": scenario.start[2], "goal": scenario.goal_yaw or 0.0}
    yaws |= {f"obstacle {obstacle.id!r}": obstacle.pose[2] for obstacle in scenario.obstacles}
    for name, yaw in yaws.items():
        if abs(yaw) > 2 * math.tau:
            message = f"{path}: {name} has a yaw of {yaw:g}, which is read as radians, not degrees"
            warnings.warn(message, InputWarning, stacklevel=3)
            return


def _changed_fields(value: Any, polygon_key: str = "polygon") -> dict[str, Any]:
    """A model value's fields by their keys in the file, leaving out those at their default."""
    written: dict[str, Any] = {}
    for field in dataclasses.fields(value):
        content = getattr(value, field.name)
        if isinstance(content, Shape):
            written |= _shape_fields(content, polygon_key)
        elif content != field.default:
            written[field.name] = content
    return written


def _shape_fields(shape: Shape, polygon_key: str) -> dict[str, Any]:
    if shape.is_disc:
        return {"radius": shape.radius}
    x, y = shape.polygon[2]
    is_box = min(x, y) >= MIN_EXTENT and shape.polygon == ((-x, -y), (x, -y), (x, y), (-x, y))
    return {"size": [2 * x, 2 * y]} if is_box and polygon_key == "polygon" else {polygon_key: shape.polygon}
