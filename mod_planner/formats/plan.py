"""Plan files, in JSON."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mod_planner.formats import fields
from mod_planner.formats.document import UnquotedScalar, read_document
from mod_planner.formats.fields import each, number, numbers, optional, read_fields, text, word
from mod_planner.formats.files import PathLike, errors_prefixed, write_atomic
from mod_planner.model import Move, Plan, Pose, checks
from mod_planner.model.errors import InvalidInput
from mod_planner.model.plan import STATUSES


def load_plan(path: PathLike) -> Plan:
    """Read a plan as it stands. Whether it is valid is for `verify` to say."""
    path = Path(os.path.expanduser(path))
    with errors_prefixed(path):
        document = read_document(path)
        fields.check_version(document)
        if "robot" in fields.keyed(document):
            raise InvalidInput("this is a scenario, not a plan")
        values = read_fields(document, _PLAN, required=("path", "length", "displacement", "cost"))
        values.pop("version", None)
        values = {"status": "unverified", "method": "unknown"} | values
        checks.choice("status", values["status"], STATUSES)
        if not values["path"]:
            raise InvalidInput("path must hold at least one pose")
        return Plan(**values)


def save_plan(plan: Plan, path: PathLike) -> None:
    write_atomic(path, plan_to_json(plan))


def plan_to_json(plan: Plan) -> str:
    """The file's text, with one waypoint or move a line."""
    document = {key: fields.VERSION if key == "version" else getattr(plan, key) for key in _PLAN}
    document["moves"] = [
        {"id": move.id, "index": move.index, "from": move.from_pose, "to": move.to_pose} for move in plan.moves
    ]
    entries = [f' "{key}": {_dumps(_plain(value))}' for key, value in document.items()]
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _dumps(value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        return "[\n" + ",\n".join(f"  {json.dumps(row, ensure_ascii=False)}" for row in value) + "\n ]"
    return json.dumps(value, ensure_ascii=False)


def _plain(value: Any) -> Any:
    """As strict JSON: no numpy types, and null for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _pose(name: str, value: Any) -> Pose:
    return checks.pose(name, numbers(name, value))


def _move(name: str, node: Any) -> Move:
    readers = {"id": text, "index": fields.whole, "from": _pose, "to": _pose}
    with errors_prefixed(name):
        values = read_fields(node, readers, required=readers)
    return Move(values["id"], values["index"], values["from"], values["to"])


def _details(name: str, node: Any) -> dict[str, Any]:
    if not isinstance(node, dict):
        raise InvalidInput(f"{name} must be a mapping, not {checks.shown(node)}")
    return _typed(node)


def _typed(node: Any) -> Any:
    """Free-form values take the types that JSON gives them."""
    if isinstance(node, dict):
        return {str(key): _typed(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_typed(value) for value in node]
    try:
        return json.loads(node) if isinstance(node, UnquotedScalar) else node
    except ValueError:
        return str(node)


_PLAN: dict[str, fields.Reader] = {
    "version": number,
    "status": word,
    "method": text,
    "length": number,
    "displacement": number,
    "cost": number,
    "lower_bound": optional(number),
    "seconds": optional(number),
    "path": each(_pose),
    "moves": optional(each(_move)),
    "removed": optional(each(text)),
    "times": optional(numbers),
    "controls": optional(each(numbers)),
    "violations": optional(each(text)),
    "details": optional(_details),
}
