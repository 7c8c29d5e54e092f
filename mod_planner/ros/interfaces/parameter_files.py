"""ROS parameter files: which nodes their sections are for. Launch files use this too, so it needs no rclpy."""

import atexit
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import yaml

from mod_planner.model.errors import InvalidInput

PARAMETERS_KEY = "ros__parameters"


class Section(NamedTuple):
    """One `ros__parameters` block. It is kept as YAML nodes, since ROS reads a value's type from how it is written."""

    key: str
    """The nodes that it is for, from the root and perhaps with wildcards, as in `/**/mod_planner`."""
    body: yaml.Node

    def is_for(self, node: str) -> bool:
        """Whether the key matches a node's fully qualified name."""
        return key_matches(self.key, node)


def key_matches(key: str, node: str) -> bool:
    """Whether a section's key, written from the root, matches a node's fully qualified name."""
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    return bool(re.fullmatch("".join(wildcards.get(p, f"/{re.escape(p)}") for p in key.split("/")[1:]), node))


def sections(file: Path) -> list[Section]:
    """The nodes' sections of a parameter file."""
    try:
        root = yaml.compose(file.read_text(encoding="utf-8"), yaml.BaseLoader)
    except (OSError, UnicodeError, yaml.YAMLError) as error:
        raise InvalidInput(f"{file}: cannot be read as a parameter file: {error}") from None
    return list(_sections(root, ""))


def _sections(node: yaml.Node | None, key: str) -> Iterator[Section]:
    for name, child in node.value if isinstance(node, yaml.MappingNode) else ():
        if name.value == PARAMETERS_KEY:
            yield Section(key, child)
        else:
            yield from _sections(child, f"{key}/{str(name.value).strip('/')}")


def _names(node: yaml.Node, prefix: str = "") -> Iterator[str]:
    if not isinstance(node, yaml.MappingNode):
        yield prefix.rstrip(".")
        return
    for name, child in node.value:
        yield from _names(child, f"{prefix}{name.value}.")


def under_namespace(file: str | Path, namespace: str, outer_namespace: str = "") -> str:
    """The path of a parameter file in which keys such as `mod_planner:` apply under `namespace`, as in Nav2.

    Keys that begin with a wildcard or with the namespace stay as they are. A relative `namespace` lies within
    `outer_namespace`. Where a key has to change, the result is a copy, which lasts as long as this process.
    """
    # launch_ros would only warn, and the nodes would run with a robot of the default size.
    if not Path(file).is_file():
        raise FileNotFoundError(f"params_file: there is no file {file}")
    whole = namespace if namespace.startswith("/") else f"{outer_namespace}/{namespace}"
    root = "".join(f"/{part}" for part in whole.split("/") if part)
    found = sections(Path(file)) if root else []
    keys = {each.key for each in found}
    # A section that names the namespace outright is the one meant for it.
    moved = {key for key in keys if not key.startswith(("/*", f"{root}/")) and root + key not in keys}
    if not moved:
        return str(file)

    def mapping(*items: tuple[str, yaml.Node]) -> yaml.Node:
        pairs = [(yaml.ScalarNode("tag:yaml.org,2002:str", key), value) for key, value in items]
        return yaml.MappingNode("tag:yaml.org,2002:map", pairs)

    folder = tempfile.mkdtemp(prefix="mod_planner_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    document = mapping(*((root * (key in moved) + key, mapping((PARAMETERS_KEY, body))) for key, body in found))
    copy = Path(folder, Path(file).name)
    copy.write_text(yaml.serialize(document, Dumper=yaml.BaseDumper, allow_unicode=True), encoding="utf-8")
    return str(copy)


def given_names(arguments: Sequence[str], node: str) -> list[str]:
    """The parameters that a command line sets for a node, directly or in files."""
    names = [
        name for file in _files(arguments) for each in sections(file) if each.is_for(node) for name in _names(each.body)
    ]
    for flag, rule in pairwise(arguments):
        if flag in ("-p", "--param"):
            target, _, name = rule.partition(":=")[0].rpartition(":")
            names += [name] if target in ("", node.rpartition("/")[2]) else []
    return list(dict.fromkeys(names))


def file_warnings(arguments: Sequence[str], node: str) -> Iterator[str]:
    """A sentence for each parameter file on a command line that misses the node with this fully qualified name."""
    name = node.rpartition("/")[2]
    for file in _files(arguments):
        found = sections(file)
        namesakes = [each for each in found if each.key.endswith(f"/{name}")]
        if namesakes and not any(each.is_for(node) for each in namesakes):
            yield (
                f"{file} has no section for {node}: the one for {namesakes[0].key} does not apply. "
                f"Write its key as /**/{name}"
            )
        elif not any(each.is_for(node) for each in found):
            yield f"{file} has no section for {node}, which takes nothing from it"


def _files(arguments: Sequence[str]) -> list[Path]:
    """The parameter files on a command line, but for pipes, which ROS has already read to their end."""
    return [Path(value) for flag, value in pairwise(arguments) if flag == "--params-file" and Path(value).is_file()]
