"""The command `report`, which draws the page of stored results again."""

from pathlib import Path
from typing import Annotated

import typer

from .common import app, console


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of run, compare or sweep.")],
) -> None:
    """Draw report.html again from stored results."""
    from ..analysis.report import write_report

    console().print(f"The report is {write_report(folder)}")
