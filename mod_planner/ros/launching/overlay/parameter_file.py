"""A parameter file as Nav2's bringup applies it: each node's values, and a copy with some of them changed."""

import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.parameter_files import PARAMETERS_KEY, key_matches

Expand = Callable[[str], str]
"""Performs the launch substitutions in a text, such as `$(find-pkg-share NAME)`."""


class NodeParameters:
    """One node's values by their dotted names, or those below a prefix such as a plugin's name."""

    def __init__(self, label: str, values: Mapping[str, Any], expand: Expand = str) -> None:
        self.label, self._values, self._expand = label, values, expand

    def __bool__(self) -> bool:
        return bool(self._values)

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def get(self, name: str, default: Any = None) -> Any:
        value = self._values.get(name)
        return default if value is None else self._expanded(value)

    def all(self) -> dict[str, Any]:
        return {name: self.get(name) for name in self._values}

    def under(self, prefix: str) -> "NodeParameters":
        below = {name[len(prefix) + 1 :]: each for name, each in self._values.items() if name.startswith(f"{prefix}.")}
        return NodeParameters(f"{self.label}.{prefix}", below, self._expand)

    def number(self, name: str, default: float) -> float:
        return self._number(name, self.get(name, default))

    def numbers(self, name: str, default: list[float]) -> list[float]:
        found = self.get(name, default)
        if not isinstance(found, list) or len(found) < len(default):
            raise InvalidInput(f"{self.label}.{name} must be a list of {len(default)} numbers, not {found!r}")
        return [self._number(name, each) for each in found]

    def names(self, name: str, default: tuple[str, ...] = ()) -> list[str]:
        """A list of names, which a costmap layer writes as one text with spaces."""
        found = self.get(name, default)
        return [str(each) for each in found] if isinstance(found, list | tuple) else str(found).split()

    def _number(self, name: str, value: Any) -> float:
        try:
            number = float(value)  # PyYAML reads 5e-2 as text, and ROS as a number.
        except (TypeError, ValueError):
            number = math.nan
        if math.isnan(number):
            raise InvalidInput(f"{self.label}.{name} must be a number, not {value!r}")
        return number

    def _expanded(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self._expanded(each) for each in value]
        if not isinstance(value, str) or "$(" not in value:
            return value
        text = self._expand(value)
        # Launch substitutes in the file's text, so a lone substitution may give a number or a switch.
        try:
            typed = yaml.safe_load(text)
        except yaml.YAMLError:
            return text
        return typed if isinstance(typed, bool | int | float) else text


class ParameterFile:
    """The file's keys lie below `root_key`, which is Nav2's `namespace` argument. The nodes are in `namespace`."""

    def __init__(self, path: Path, root_key: str = "", namespace: str = "", expand: Expand = str) -> None:
        self._root, self.namespace, self._expand = absolute(root_key), absolute(namespace), expand
        try:
            text = path.read_text(encoding="utf-8")
            document = yaml.safe_load(text.replace("<robot_namespace>", self._root))
        except FileNotFoundError:
            raise InvalidInput(f"there is no parameter file {path}") from None
        except (OSError, UnicodeError, yaml.YAMLError) as error:
            raise InvalidInput(f"{path}: cannot be read as a parameter file: {error}") from None
        self._document = _without_aliases(document)
        if not any(_sections(self._document)):
            raise InvalidInput(f"{path} is no parameter file: it has no {PARAMETERS_KEY}")

    def node(self, name: str) -> NodeParameters:
        """What a node gets. A section that names it wins over one for all nodes."""
        return self._merged(name, self._matching(name))

    def named(self, name: str) -> NodeParameters:
        """What the sections that name the node give it, whether or not their keys spell out its namespace."""
        tail = name.rpartition("/")[2]
        sections = [(key, body) for key, body in self._matching(name, lenient=True) if key.endswith(f"/{tail}")]
        return self._merged(name, sections)

    def set(self, node: str, name: str, value: Any) -> None:
        """Give one node a value, and no other node that shares a wildcard section with it."""
        full = f"{self.namespace}/{node}"
        own = [body for key, body in self._matching(node) if self._root + key == full]
        if not own:
            key = full.removeprefix(self._root)[1:] if full.startswith(f"{self._root}/") else f"/**/{node}"
            own = [self._document.setdefault(key, {}).setdefault(PARAMETERS_KEY, {})]
        places = [(holder, key) for body in own for dotted, holder, key in _leaves(body) if dotted == name]
        # A new name is written with dots: launch_ros would let a nested one replace a wildcard section's whole group.
        for holder, key in places or [(own[-1], name)]:
            holder[key] = value

    def text(self) -> str:
        return yaml.safe_dump(self._document, sort_keys=False, width=math.inf)

    def _matching(self, node: str, lenient: bool = False) -> list[tuple[str, dict[str, Any]]]:
        full, roots = f"{self.namespace}/{node}", [self._root, *(["", self.namespace] if lenient else [])]
        found = [each for each in _sections(self._document) if any(key_matches(r + each[0], full) for r in roots)]
        return sorted(found, key=lambda each: ("*" not in each[0], len(each[0])))

    def _merged(self, node: str, sections: list[tuple[str, dict[str, Any]]]) -> NodeParameters:
        values = {name: holder[key] for _, body in sections for name, holder, key in _leaves(body)}
        return NodeParameters(node.rpartition("/")[2], values, self._expand)


def absolute(*namespaces: str) -> str:
    """Namespaces joined as `/a/b`. The root is the empty text."""
    return "".join(f"/{part}" for each in namespaces for part in each.split("/") if part)


def _sections(document: Any, key: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    for name, child in document.items() if isinstance(document, dict) else ():
        if name != PARAMETERS_KEY:
            yield from _sections(child, absolute(key, str(name)))
        elif isinstance(child, dict):
            yield key, child


def _leaves(group: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, dict[str, Any], str]]:
    """Each value's dotted name, the mapping that holds it, and its key there."""
    for key, value in group.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", group, key


def _without_aliases(value: Any) -> Any:
    """A copy in which no two places share a mapping, as YAML's anchors make them do."""
    if isinstance(value, dict):
        return {key: _without_aliases(each) for key, each in value.items()}
    return [_without_aliases(each) for each in value] if isinstance(value, list) else value
