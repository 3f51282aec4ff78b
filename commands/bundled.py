"""The commands `list` and `new`, which show and copy the bundled scenarios."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import InputError, suggest
from ..scenarios import bundled
from .common import app, console


@app.command("list")
def list_bundled() -> None:
    """Show the bundled scenarios."""
    width = max(map(len, bundled.names()))
    for name in bundled.names():
        headline = bundled.path(name).read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        console().print(f"{name:{width}}  {headline}")


@app.command()
def new(
    name: Annotated[str, typer.Argument(help="A bundled scenario.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the copy goes.")],
) -> None:
    """Copy a bundled scenario to DIR/scenario.yaml, to edit."""
    if name not in bundled.names():
        raise InputError(f"no bundled scenario is named {name!r}; {suggest(name, bundled.names())}")
    target = folder / "scenario.yaml"
    if target.exists():
        raise InputError(f"{target} exists already; choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        target.write_bytes(bundled.path(name).read_bytes())
    except OSError as error:
        with suppress(OSError):
            target.unlink()  # a part of the file could be a valid scenario
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    console().print(f"Wrote {target}")
