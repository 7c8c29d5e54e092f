"""Write a figure to a file."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from mod_planner.formats.files import PathLike, write_atomic
from mod_planner.model.errors import InvalidInput

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def picture_format(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower()[1:]) not in FORMATS:
        raise InvalidInput(f"{path}: a picture's name must end in one of {', '.join(f'.{kind}' for kind in FORMATS)}")
    return suffix


def save_picture(figure: "Figure", path: PathLike) -> None:
    """Write atomically, in the format that the name's ending gives."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # An id may be in any script; a box stands in.
        figure.savefig(buffer, format=picture_format(path), dpi=130, bbox_inches="tight")
    write_atomic(path, buffer.getvalue())
