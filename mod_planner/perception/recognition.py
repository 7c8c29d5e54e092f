"""Place a known shape on a seen surface, and find the catalogue entry that has a surface's size."""

import math
from collections.abc import Callable

import numpy as np

from mod_planner.model import Shape
from mod_planner.perception.catalogue import Catalogue, CatalogueEntry
from mod_planner.perception.fitting import FIT_ERROR, fit_disc, fit_rectangle
from mod_planner.perception.outline import Kind, Outline
from mod_planner.perception.surface import Surface, unit

SIZE_TOLERANCE = 0.06
"""Metres by which a measured side or diameter may differ from the catalogue's."""


def placements(shape: Shape, surface: Surface, tolerance: float = FIT_ERROR) -> list[Outline]:
    """Each way for a disc or a box of this size to have this surface, with one whole side or a wide arc in view."""
    known = Outline.of(shape, (0.0, 0.0, 0.0))
    if surface.size < 5 or not known.is_regular:
        return []
    rectangle, (disc, disc_error) = fit_rectangle(surface), fit_disc(surface)
    is_round = disc is not None and disc_error < min(tolerance, rectangle.error)
    if known.kind is Kind.DISC:
        if disc is None or not is_round or 2 * abs(disc.radius - shape.radius) > SIZE_TOLERANCE:
            return []
        inward = -unit(surface.points - disc.pose[:2]).mean(axis=0)
        return [known.at((*(disc.pose[:2] + (shape.radius - disc.radius) * inward), 0.0))]
    if is_round or rectangle.error > tolerance:
        return []
    found, seen = [], rectangle.seen
    for turn, size in ((0.0, 2 * known.support[[0, 4]]), (math.pi / 2, 2 * known.support[[4, 0]])):
        spare = size - rectangle.size
        whole = np.abs(spare) <= SIZE_TOLERANCE
        # A side that is short must go on where nothing was seen: behind the one face across it.
        if whole.any() and (whole | ((spare > 0) & (seen[:2] != seen[2:]))).all():
            share = (1.0 + seen[2:] - seen[:2]) / 2
            x, y, yaw = rectangle.box(rectangle.offsets + np.concatenate([share * spare, (1 - share) * spare])).pose
            found.append(known.at((x, y, yaw + turn)))
    return found


def match_shape(
    catalogue: Catalogue, surface: Surface, has_room: Callable[[Outline], bool], tolerance: float
) -> tuple[CatalogueEntry, Outline] | None:
    """The entry that fits a surface, and where it stands. Of several, it is the one that is hardest to move."""
    matches = [
        (entry, outline)
        for entry in catalogue.entries
        if not entry.tags or entry.classes  # An entry with only tags is one object, not a kind.
        for outline in placements(entry.shape, surface, tolerance)
        if has_room(outline)
    ]
    return max(matches, key=lambda match: (not match[0].movable, match[0].weight, match[1].reach), default=None)
