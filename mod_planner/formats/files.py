"""Read and write whole files, turning the system's errors into the project's."""

import codecs
import os
import re
import secrets
import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mod_planner.model.errors import InvalidInput

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 16 * 2**20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16's mark, with which it begins.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(rb"""^((?:[^"'#\r\n]*[ \t])?#)[^\r\n]*""", re.MULTILINE)


@contextmanager
def errors_prefixed(place: object) -> Iterator[None]:
    """Put a file's or a field's name before the message of any `InvalidInput`."""
    try:
        yield
    except InvalidInput as error:
        raise type(error)(f"{place}: {error}") from None


def read_text(path: Path) -> str:
    """A file's text, from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InvalidInput(f"cannot be read: {reason(error)}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InvalidInput(f"the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    encoding = _encoding(data)
    if encoding == "utf-8" and data.decode(errors="ignore").encode() != data:
        data = _COMMENT.sub(rb"\1", data)  # A comment in a legacy code page changes no value, and Nav2 reads past it.
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InvalidInput(
            f"line {line}: the byte 0x{data[error.start]:02x} is not {encoding.upper()} text; save the file as UTF-8"
        ) from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in data[:2])
    return {(False, True): "utf-16-le", (True, False): "utf-16-be"}.get(zeros, "utf-8")  # type: ignore[arg-type]


def beside(file: Path, reference: str) -> Path:
    """The file that `file` refers to: relative to its folder, and with either kind of separator."""
    target = file.parent / os.path.expanduser(reference.replace("\\", "/"))
    try:
        # Windows ignores a name's letter case, and macOS stores its accents apart.
        alike = (
            []
            if target.exists()
            else [each for each in target.parent.iterdir() if _similar_name(each.name, target.name)]
        )
    except (OSError, ValueError):
        return target
    return alike[0] if len(alike) == 1 else target


def _similar_name(first: str, second: str) -> bool:
    return unicodedata.normalize("NFC", first).casefold() == unicodedata.normalize("NFC", second).casefold()


def check_writable(path: PathLike) -> None:
    """Refuse an output path before the work that it would waste."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        raise InvalidInput(f"{path}: cannot be written: it is a folder")
    if not os.path.isdir(target.parent):
        raise InvalidInput(f"{path}: cannot be written: the folder {Path(path).parent} does not exist")
    if not os.access(target if os.path.exists(target) else target.parent, os.W_OK):
        raise InvalidInput(f"{path}: cannot be written: permission denied")


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InvalidInput(f"{path}: cannot be made: {reason(error)}") from None


def write_atomic(path: PathLike, content: str | bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one whole. Text is written as UTF-8."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if Path(path).is_char_device() or Path(path).is_fifo():  # Such as /dev/null, which must not be replaced.
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except (OSError, ValueError) as error:
        raise InvalidInput(f"{path}: cannot be written: {reason(error)}") from None


def _replace(target: Path, data: bytes) -> None:
    scratch = target.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def reason(error: Exception) -> str:
    """An error's cause, without the file name that the caller adds."""
    return error.strerror.lower() if isinstance(error, OSError) and error.strerror else str(error)
