"""Whether the kernels, the modules named `*_kernel.py`, have been compiled."""

import os
import warnings
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

_PACKAGE = Path(__file__).parent


def unbuilt_kernels() -> list[str]:
    """The kernels that are not compiled or, in a checkout, have changed since."""
    in_checkout = (_PACKAGE.parent / "setup.py").exists()  # An installer leaves the files' times in any order.

    def is_built(source: Path) -> bool:
        built = source.with_suffix(EXTENSION_SUFFIXES[0])
        return built.exists() and not (in_checkout and built.stat().st_mtime < source.stat().st_mtime)

    sources = []
    for folder, inside, names in os.walk(_PACKAGE):
        inside[:] = set(inside) - {"__pycache__"}
        sources += [Path(folder, name) for name in names if name.endswith("_kernel.py")]
    return sorted(source.stem for source in sources if not is_built(source))


@cache
def warn_if_unbuilt() -> None:
    """Say once how to build the kernels, if any needs it."""
    if names := unbuilt_kernels():
        warnings.warn(
            f"{len(names)} of mod_planner's kernels are not compiled, so planning is very slow, or are out of date. "
            "With a C compiler and Python's headers installed, run `pip install .`, `make` or `colcon build` again.",
            RuntimeWarning,
            stacklevel=2,
        )
