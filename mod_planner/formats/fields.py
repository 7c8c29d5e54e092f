"""Give a parsed document's fields their types. Ranges are the model's to check."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from typing import Any

from mod_planner.formats.document import UnquotedScalar
from mod_planner.model import checks
from mod_planner.model.checks import shown
from mod_planner.model.errors import InvalidInput

Reader = Callable[[str, Any], Any]
"""Takes a field's name, for messages, and its parsed value."""

VERSION = 1
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_FLAGS = dict.fromkeys(("true", "yes", "on", "y", "1"), True) | dict.fromkeys(("false", "no", "off", "n", "0"), False)


def read_fields(node: Any, readers: Mapping[str, Reader], required: Collection[str] = ()) -> dict[str, Any]:
    """Read each key of a mapping by its reader. Keys without a reader are refused; those that read as None go."""
    given = keyed(node)
    for key in given:
        if key not in readers:
            raise InvalidInput(f"unknown key {shown(key)}{_key_hint(key, readers)}")
    for key in required:
        if key not in given:
            raise InvalidInput(f"{key} is missing")
    values = {key: readers[key](key, value) for key, value in given.items()}
    return {key: value for key, value in values.items() if value is not None}


def keyed(node: Any) -> dict[str, Any]:
    """A mapping, with its keys in lower case."""
    if not isinstance(node, dict):
        raise InvalidInput(f"expected a mapping of 'key: value' pairs, not {shown(node)}")
    given: dict[str, Any] = {}
    for written, value in node.items():
        key = written.strip().lower()
        if key in given:
            raise InvalidInput(f"the key {shown(key)} is repeated")
        given[key] = value
    return given


def _key_hint(key: str, valid: Collection[str]) -> str:
    if key.isdigit():
        return " (write decimals with a point, not a comma)"
    if ":" in key:
        return " (put a space after the colon)"
    return checks.suggestion(key, valid) or f"; the keys are {', '.join(valid)}"


def check_version(node: Any) -> None:
    """Refuse an unknown format version. Call it first: a newer file's unknown keys are not its fault."""
    found = number("version", keyed(node).get("version", str(VERSION)))
    if found > VERSION:
        raise InvalidInput(f"version {found:g} is newer than this release reads ({VERSION}): upgrade mod_planner")
    if found != VERSION:
        raise InvalidInput(f"version must be {VERSION}, not {found:g}")


def is_null(value: Any) -> bool:
    return value is None or (isinstance(value, UnquotedScalar) and value.lower() in ("", "~", "null", "none"))


def optional(read: Reader) -> Reader:
    """A reader that also takes null."""
    return lambda name, value: None if is_null(value) else read(name, value)


def each(read: Reader) -> Reader:
    """A reader of a list, given the reader of its items."""

    def read_all(name: str, values: Any) -> tuple[Any, ...]:
        return tuple(read(f"{name}[{index}]", value) for index, value in enumerate(checks.listed(name, values)))

    return read_all


def number(name: str, value: Any) -> float:
    written = value.strip().replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else ""
    if len(written) > 400 or not _NUMBER.fullmatch(written):
        hint = " (write decimals with a point, and no other separator)" if "," in written else ""
        raise InvalidInput(f"{name} must be a finite number, not {shown(value)}{hint}")
    if abs(found := float(written)) == float("inf"):
        raise InvalidInput(f"{name} must be a finite number, not {shown(value)}")
    return found


numbers = each(number)


def whole(name: str, value: Any) -> int:
    if not (found := checks.finite(name, number(name, value))).is_integer():
        raise InvalidInput(f"{name} must be a whole number, not {shown(value)}")
    return int(found)


def flag(name: str, value: Any) -> bool:
    return checks.flag(name, _FLAGS.get(value.strip().lower(), value) if isinstance(value, str) else value)


def text(name: str, value: Any) -> str:
    """A string exactly as written, so that `007` and `1.10` stay what they are."""
    if not isinstance(value, str) or not value:
        raise InvalidInput(f"{name} must be text that is not empty, not {shown(value)}")
    return str(value)


def word(name: str, value: Any) -> str:
    """One of a few choices, in any letter case."""
    return re.sub(r"[ -]", "_", unicodedata.normalize("NFKC", text(name, value)).strip().lower())
