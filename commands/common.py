"""The application, and what its commands share."""

from typing import Annotated

import typer
from rich.console import Console

app = typer.Typer(
    help="Co-simulate and control microgrids of buildings and electric cars.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled name.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY.PATH=YAML", help="Replace the value at a path.")
]
AllowExternal = Annotated[
    bool,
    typer.Option(
        "--allow-external",
        help="Let the scenario start commands, import code, load FMUs and open connections.",
    ),
]
MOST_LINES = 10
INTERRUPTED = 130


def console(stderr: bool = False) -> Console:
    """A console that prints text as it is, with no markup, highlighting or wrapping."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def tell(kind: str, lines: list[str]) -> None:
    """Print the first `MOST_LINES` lines to standard error, each after `kind`, and count the rest."""
    more = [f"and {len(lines) - MOST_LINES} more"] if len(lines) > MOST_LINES else []
    for line in lines[:MOST_LINES] + more:
        console(stderr=True).print(f"{kind}: {line}")
