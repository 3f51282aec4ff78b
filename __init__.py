"""Co-simulate and control microgrids of buildings and electric cars with mosaik."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "InputError",
    "Results",
    "RunError",
    "Scenario",
    "__version__",
    "audit",
    "build",
    "compare",
    "load",
    "make_env",
    "run",
    "score",
    "sweep",
]
__version__ = "0.1.0"

# Imported on first use, so that the command line starts without NumPy or mosaik.
_HOMES = {
    "InputError": ".core.errors",
    "Results": ".analysis.results",
    "RunError": ".core.errors",
    "Scenario": ".scenarios.loading",
    "audit": ".analysis.audit",
    "build": ".scenarios.embedding",
    "compare": ".scenarios.studies.frames",
    "load": ".scenarios.loading",
    "make_env": ".scenarios.learning.making",
    "run": ".scenarios.running",
    "score": ".scenarios.learning.scoring",
    "sweep": ".scenarios.studies.frames",
}

if TYPE_CHECKING:
    from .analysis.audit import audit
    from .analysis.results import Results
    from .core.errors import InputError, RunError
    from .scenarios.embedding import build
    from .scenarios.learning.making import make_env
    from .scenarios.learning.scoring import score
    from .scenarios.loading import Scenario, load
    from .scenarios.running import run
    from .scenarios.studies.frames import compare, sweep
else:  # hidden from editors, which would otherwise accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*{*__all__, *(name for name in globals() if name.startswith("__"))}]
