"""Co-simulate and control microgrids of buildings and electric cars with mosaik."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .core.errors import InputError, RunError
    from .scenarios.embedding import build
    from .scenarios.loading import load
    from .scenarios.running import run

__all__ = ["InputError", "RunError", "build", "load", "run"]

# Imported on first use, so that the command line starts without NumPy or mosaik.
_HOMES = {
    "InputError": ".core.errors",
    "RunError": ".core.errors",
    "build": ".scenarios.embedding",
    "load": ".scenarios.loading",
    "run": ".scenarios.running",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
