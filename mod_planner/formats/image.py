"""Read a map's image as 8-bit greys, whatever format and depth it was saved in."""

import warnings
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from mod_planner.formats.files import reason
from mod_planner.model.errors import InvalidInput
from mod_planner.model.limits import MAX_CELLS

_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF", "WEBP", "JPEG2000", "AVIF", "PCX", "SGI", "PSD", "QOI", "TGA")
"""Raster formats only: Pillow would hand PostScript to an interpreter."""
_TOO_LARGE = f"the image has more than the limit of {MAX_CELLS:,} pixels"
_TIFF_BITS = 258


def read_greys(path: Path) -> tuple[np.ndarray, np.ndarray | None]:
    """Greys from 0 to 255, top row first, and which pixels are not fully opaque (None if none can be)."""
    Image.init()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's remarks on metadata, and on sizes that are checked here.
            with Image.open(path, formats=[name for name in _FORMATS if name in Image.OPEN]) as image:
                if image.width * image.height > MAX_CELLS:
                    raise InvalidInput(f"{_TOO_LARGE}: {image.width:,} x {image.height:,}")
                return _greys_over_8_bits(image) if image.mode[0] in "IF" else _greys_8_bit(image)
    except InvalidInput:
        raise
    except Image.DecompressionBombError:
        raise InvalidInput(_TOO_LARGE) from None
    except UnidentifiedImageError:
        raise InvalidInput("not an image, or its header is damaged; save it as PGM or PNG") from None
    except Exception as error:  # Pillow's decoders raise many kinds.
        unreadable = isinstance(error, OSError) and error.filename is not None
        problem = "cannot be read" if unreadable else "the image is truncated or damaged"
        raise InvalidInput(f"{problem}: {reason(error)}") from None


def _greys_8_bit(image: Image.Image) -> tuple[np.ndarray, np.ndarray | None]:
    """An 8-bit image's greys: the Rec. 601 luma, in Pillow as in Nav2's image library."""
    if not image.has_transparency_data:
        return np.asarray(image.convert("L")), None
    coloured = image.convert("RGBA")
    return np.asarray(coloured.convert("L")), np.asarray(coloured.getchannel("A")) < 255


def _greys_over_8_bits(image: Image.Image) -> tuple[np.ndarray, np.ndarray | None]:
    """Greys of more than 8 bits, which Pillow's own conversion would clip instead of scaling."""
    values = np.asarray(image)
    if image.mode == "F":
        white = 1.0
        if not (values.min() >= 0 and values.max() <= 1.001):
            raise InvalidInput("a floating-point image must hold values from 0 (black) to 1 (white)")
    else:
        white = 2 ** getattr(image, "tag_v2", {}).get(_TIFF_BITS, (16,))[0] - 1
        values = values.view(np.uint32) if values.dtype == np.int32 else values
    greys = np.rint(values.astype(np.float32) * np.float32(255 / white)).clip(0, 255).astype(np.uint8)
    return greys, values == image.info["transparency"] if "transparency" in image.info else None
