"""The methods. Each is a `solve` with the signature `Method`, and holds strategy only."""

import importlib

from mod_planner.context import Method

__all__ = ["load_method"]
_MODULES = {"exact": "mip.exact", "hs4mod": "mip.hs4mod"}


def load_method(name: str) -> Method:
    """A method's `solve`, imported only when it is asked for: some bring heavy solvers."""
    return importlib.import_module(f"{__name__}.{_MODULES.get(name, name)}").solve
