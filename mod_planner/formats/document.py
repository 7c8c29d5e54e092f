"""Parse YAML or JSON into dicts, lists and text, within limits.

No scalar is given a type here. Only its field knows whether `007`, `no` or `5e-2` is a name, a flag or a number.
"""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml

from mod_planner.formats.files import read_text
from mod_planner.model.checks import shown
from mod_planner.model.errors import InvalidInput

MAX_DEPTH = 32
MAX_VALUES = 1_000_000
"""In one file, counting what an alias stands for each time it is used."""
_TOO_DEEP = f"lists and mappings are nested deeper than the limit of {MAX_DEPTH}"
_TOO_MANY = f"the file holds more than the limit of {MAX_VALUES:,} values"
_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "seq", "map")}
_PLAIN_TAGS |= {"!", "tag:yaml.org,2002:python/tuple"}
_FENCE = re.compile(r"^```\w*[ \t]*(?=\r?$)", re.MULTILINE)
_LINE_START = re.compile(r"^[ \xa0-]*(\w+[ \xa0]*:[ \xa0]*)?", re.MULTILINE)


class UnquotedScalar(str):
    """A scalar that was written without quotes."""

    __slots__ = ()


def read_document(path: Path) -> Any:
    """A YAML or JSON file's content, as dicts, lists and text."""
    text = _without_paste_artifacts(read_text(path))
    if not text.strip():
        raise InvalidInput("the file is empty")
    if text.count(",") > MAX_VALUES:
        raise InvalidInput(_TOO_MANY)
    is_json = path.suffix.lower() == ".json"
    if is_json or text.lstrip().startswith("{"):
        try:
            return _parse_json(text)
        except json.JSONDecodeError as error:
            if is_json:
                raise InvalidInput(f"line {error.lineno}, column {error.colno}: {_json_cause(error)}") from None
    return parse_yaml(text)


class _Dumper(yaml.SafeDumper):
    def represent_text(self, text: str) -> yaml.ScalarNode:
        """Quotes keep a no-break space from being read as an indent."""
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if text.isprintable() else '"')


_Dumper.add_representer(str, _Dumper.represent_text)


def to_yaml(document: dict[str, Any]) -> str:
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)


def _without_paste_artifacts(text: str) -> str:
    """Without what copying from a web page adds: a code fence, and no-break spaces around keys."""
    if "\xa0" in text:
        text = _LINE_START.sub(lambda start: start[0].replace("\xa0", " "), text)
    return _FENCE.sub("", text)


def _json_cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if after.startswith(("/", "#")):
        return "JSON allows no comments; YAML does"
    if before.endswith(",") and after.startswith(("]", "}")):
        return "JSON allows no comma after the last item"
    return f"not valid JSON: {error.msg}"


def _parse_json(text: str) -> Any:
    if max(text.count("[") + text.count("{"), text.count(",")) > MAX_VALUES:
        raise InvalidInput(_TOO_MANY)
    try:
        document = json.loads(
            text,
            parse_int=UnquotedScalar,
            parse_float=UnquotedScalar,
            parse_constant=UnquotedScalar,
            object_pairs_hook=_unique,
        )
    except RecursionError:
        raise InvalidInput(_TOO_DEEP) from None
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        holders = [node.values() if isinstance(node, dict) else node for node in level if isinstance(node, dict | list)]
        level = [child for holder in holders for child in holder]
    if holders:
        raise InvalidInput(_TOO_DEEP)
    return document


def _unique(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise InvalidInput(f"the key {shown(key)} is repeated, with {shown(mapping[key])} and {shown(value)}")
        mapping[key] = value
    return mapping


def parse_yaml(text: str) -> Any:
    try:
        return _Builder(yaml.parse(text, _PARSER)).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        line, column = (mark.line, mark.column) if mark else (0, 0)
        tabbed = "\t" in "".join(text.splitlines()[line : line + 1])
        context = f", {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
        if "nesting depth" in (error.problem or ""):  # The scanner looks ahead, and may reach its own limit first.
            raise InvalidInput(f"line {line + 1}: {_TOO_DEEP}") from None
        cause = "YAML does not allow a tab here; use spaces" if tabbed else f"not valid YAML: {error.problem}{context}"
        raise InvalidInput(f"line {line + 1}, column {column + 1}: {cause}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InvalidInput(f"not valid YAML: {str(error).splitlines()[0]}") from None


class _Builder:
    """Builds a document from the YAML parser's events, so that a limit stops the reading as soon as it is passed."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._count = 0
        self._deepest = 0

    def document(self) -> Any:
        starts = (event for event in self._events if isinstance(event, yaml.NodeEvent))
        documents = [node for event in starts if (node := self._node(event, 0)) != ""]
        if len(documents) != 1:
            raise InvalidInput(f"the file must hold one YAML document, not {len(documents)}")
        return documents[0]

    def _node(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _at(event, f"the alias *{event.anchor} has no finished anchor before it")
            node, size, height = self._anchors[event.anchor]
            self._count_value(event, size, depth + height)
            return node
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            raise _at(event, f"the tag {shown(event.tag)} is not supported: write plain numbers, text and lists")
        count, deepest, self._deepest = self._count, self._deepest, 0
        self._count_value(event, 1, depth + (not isinstance(event, yaml.ScalarEvent)))
        node = self._content(event, depth)
        if event.anchor is not None:
            self._anchors[event.anchor] = node, self._count - count, self._deepest - depth
        self._deepest = max(deepest, self._deepest)
        return node

    def _content(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.ScalarEvent):
            return event.value if event.style else UnquotedScalar(event.value)
        if isinstance(event, yaml.SequenceStartEvent):
            return [self._node(child, depth + 1) for child in self._children()]
        return self._mapping(depth + 1)

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._children():
            key = self._node(event, depth)
            if not isinstance(key, str):
                raise _at(event, f"a key must be text, not {shown(key)}")
            if key in mapping:
                raise _at(event, f"the key {shown(key)} is repeated")
            mapping[key] = self._node(next(self._events), depth)
        merged = mapping.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise _at(event, f"'<<' merges mappings, not {shown(defaults)}")
            mapping = defaults | mapping
        return mapping

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _count_value(self, event: Any, count: int, depth: int) -> None:
        self._count += count
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise _at(event, _TOO_DEEP)
        if self._count > MAX_VALUES:
            raise _at(event, f"{_TOO_MANY}, once its aliases are expanded" if self._anchors else _TOO_MANY)


def _at(event: Any, cause: str) -> InvalidInput:
    return InvalidInput(f"line {event.start_mark.line + 1}: {cause}")
