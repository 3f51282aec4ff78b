"""The command `probe`, which shows what a scenario's devices have to tell."""

from typing import TYPE_CHECKING

import typer

from ..core.errors import InputError
from .common import AllowExternal, Overrides, ScenarioName, app, console

if TYPE_CHECKING:
    from ..simulators.adapters.devices.probe import Line


@app.command()
def probe(scenario: ScenarioName, overrides: Overrides = None, allow_external: AllowExternal = False) -> None:
    """Connect to a scenario's devices and show each channel's raw and scaled value. Writes nothing."""
    from concurrent.futures import ThreadPoolExecutor

    from ..models.external.sharing import clashes, connections
    from ..scenarios.loading import load
    from ..scenarios.validation.external import require_leave_for_devices
    from ..simulators.adapters.devices import probe as probing

    site = load(scenario, overrides or ()).site
    devices = site.devices
    if not devices:
        raise InputError("this scenario has no device: give a component, the grid or the weather a plant")
    require_leave_for_devices(site, allow_external)
    signals = {name: part.signals() for name, part in site.replaced.items()}
    groups, found = connections(devices), dict[str, probing.Probed]()
    faults = [f"{name}: {clash}" for name, clash in clashes(devices)]
    with ThreadPoolExecutor(len(groups)) as pool:
        for probed in pool.map(lambda group: probing.probe(group, signals), groups):
            found |= probed
    for name in devices:
        title, lines, failure = found[name]
        console().print(f"{name}: {title}")
        _show(lines)
        faults += [f"{name}: {failure}"] if failure else []
        faults += [f"{name}: {line.way} {line.channel}: {line.note}" for line in lines if line.is_fault]
    for fault in faults:
        console(stderr=True).print(f"error: {fault}")
    if faults:
        raise typer.Exit(1)


def _show(lines: list["Line"]) -> None:
    rows = [
        (
            line.way,
            line.channel,
            line.place,
            line.raw,
            "" if line.value is None else f"{line.value + 0.0:.6g}",
            line.note,
        )
        for line in lines
    ]
    rows = [("", "channel", "where", "raw", "scaled", ""), *rows] if rows else []
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        console().print(("  " + "  ".join(map(str.ljust, row, widths))).rstrip())
    console().print()
