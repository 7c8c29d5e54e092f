"""The things that a user knows to be in the building, and the file that lists them."""

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from transforms3d.euler import euler2quat

from mod_planner.formats import fields
from mod_planner.formats.document import read_document
from mod_planner.formats.fields import each, flag, number, numbers, optional, read_fields, text
from mod_planner.formats.files import PathLike, errors_prefixed
from mod_planner.formats.scenario import OBSTACLE_SHAPES, take_shape
from mod_planner.model import Shape, checks
from mod_planner.model.errors import InvalidInput
from mod_planner.perception.observations import Pose3D

PEOPLE = frozenset(("person", "people", "human", "pedestrian", "man", "woman", "child"))
"""Classes that always mean a person."""


@dataclass(frozen=True)
class Tag:
    """A TF frame that is fixed to an object, and its pose in the object's own frame."""

    frame: str
    offset: Pose3D = Pose3D()  # noqa: RUF009 (it is frozen)

    def __post_init__(self) -> None:
        checks.instance("offset", self.offset, Pose3D)
        checks.set_fields(self, frame=_names("frame", [self.frame])[0].lstrip("/"))


@dataclass(frozen=True)
class CatalogueEntry:
    """A kind of object: its outline, how to recognise it, and the limits on moving it, as `Obstacle` has them."""

    name: str
    shape: Shape
    classes: tuple[str, ...] = ()
    """What detectors call it, in any letter case."""
    tags: tuple[Tag, ...] = ()
    """The tags on one such object."""
    movable: bool = True
    weight: float = 1.0
    rotatable: bool = False
    max_displacement: float | None = None
    """Metres from where it was first recognised."""

    def __post_init__(self) -> None:
        _names("name", [self.name])
        checks.instance("shape", self.shape, Shape)
        checks.set_fields(
            self,
            classes=_classes("classes", self.classes),
            tags=checks.listed("tags", self.tags),
            movable=checks.flag("movable", self.movable),
            rotatable=checks.flag("rotatable", self.rotatable),
            weight=checks.non_negative("weight", self.weight),
        )
        for tag in self.tags:
            checks.instance("each of tags", tag, Tag)
        if self.max_displacement is not None:
            checks.positive("max_displacement", self.max_displacement)


@dataclass(frozen=True)
class Catalogue:
    """Known kinds of object. No two share a name, a class or a tag, and none that is movable is a person."""

    entries: tuple[CatalogueEntry, ...] = ()
    people: tuple[str, ...] = ()
    """More classes that mean a person, such as a detector's number for one."""

    def __post_init__(self) -> None:
        checks.set_fields(self, entries=checks.listed("entries", self.entries), people=_classes("people", self.people))
        claims: Counter[tuple[str, str]] = Counter()
        for entry in self.entries:
            checks.instance("each of entries", entry, CatalogueEntry)
            mine = [("name", entry.name), *(("class", label) for label in entry.classes)]
            mine += [("tag", tag.frame) for tag in entry.tags]
            claims.update(mine)
            for kind, value in mine:
                if claims[kind, value] > 1:
                    raise InvalidInput(f"object {entry.name!r}: the {kind} {value!r} is used twice")
                if kind != "tag" and entry.movable and self.is_person(value):
                    raise InvalidInput(f"object {entry.name!r}: {value!r} is a person, and a person is never movable")

    @property
    def tag_frames(self) -> tuple[str, ...]:
        """The TF frames to look up."""
        return tuple(tag.frame for entry in self.entries for tag in entry.tags)

    def is_person(self, label: str) -> bool:
        """Whether a detector's class means a person."""
        return _folded(label) in PEOPLE or _folded(label) in self.people

    def by_class(self, label: str) -> CatalogueEntry | None:
        """The entry for a detector's class."""
        return next((entry for entry in self.entries if _folded(label) in entry.classes), None)

    def by_tag(self, frame: str) -> tuple[CatalogueEntry, Tag] | None:
        """The entry that carries a TF frame, and the tag."""
        pairs = ((entry, tag) for entry in self.entries for tag in entry.tags)
        return next((pair for pair in pairs if pair[1].frame == frame.lstrip("/")), None)


def load_catalogue(path: PathLike) -> Catalogue:
    """Read a catalogue, in YAML or JSON. `InvalidInput` gives the file, the entry and the cause."""
    path = Path(os.path.expanduser(path))
    with errors_prefixed(path):
        document = read_document(path)
        fields.check_version(document)
        readers = {"version": number, "people": optional(_read_names), "objects": optional(each(_read_entry))}
        values = read_fields(document, readers)
        return Catalogue(values.get("objects", ()), values.get("people", ()))


def _read_names(name: str, node: Any) -> tuple[str, ...]:
    return each(text)(name, [node] if isinstance(node, str) else node)


def _read_entry(place: str, node: Any) -> CatalogueEntry:
    with errors_prefixed(place):
        name = fields.keyed(node).get("name")
    with errors_prefixed(f"object {checks.shown(name)}" if name and isinstance(name, str) else place):
        values = read_fields(node, _ENTRY, required=("name",))
        return CatalogueEntry(shape=take_shape(values, tuple(OBSTACLE_SHAPES)), **values)


def _read_tag(place: str, node: Any) -> Tag:
    with errors_prefixed(place):
        values = read_fields(node, {"frame": text, "position": numbers, "rpy": numbers}, required=("frame",))
        angles = checks.numbers("rpy", values.get("rpy", (0, 0, 0)), 3)
        if max(map(abs, angles)) > 7:
            raise InvalidInput(f"rpy is in radians, but {list(angles)} looks like degrees")
        w, x, y, z = euler2quat(*angles)
        return Tag(values["frame"], Pose3D(values.get("position", (0, 0, 0)), (x, y, z, w)))


_ENTRY: dict[str, fields.Reader] = {
    "name": text,
    **OBSTACLE_SHAPES,
    "classes": optional(_read_names),
    "tags": optional(each(_read_tag)),
    "movable": flag,
    "weight": number,
    "rotatable": flag,
    "max_displacement": optional(number),
}


def _names(name: str, values: Any) -> tuple[str, ...]:
    return tuple(text(name, value).strip() for value in checks.listed(name, values))


def _classes(name: str, values: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(_folded, _names(name, values))))


def _folded(label: str) -> str:
    return label.strip().casefold()
