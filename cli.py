"""The command line. Importing each module of `commands` registers its commands with `app`."""

import sys
from importlib import import_module
from importlib.resources import files

from .commands.common import app, console
from .core.errors import InputError, RunError

__all__ = ["app", "main"]

for _module in sorted(entry.name for entry in files(f"{__package__}.commands").iterdir()):
    if _module.endswith(".py"):
        import_module(f"{__package__}.commands.{_module[:-3]}")


def main() -> None:
    """Exit status: 0 done, 1 the run or its audit failed, 2 bad input, 130 interrupted."""
    try:
        app()
    except (InputError, RunError, OSError, MemoryError) as error:
        reason = "there is not enough memory" if isinstance(error, MemoryError) else error
        console(stderr=True).print(f"error: {reason}")
        sys.exit(2 if isinstance(error, InputError) else 1)
