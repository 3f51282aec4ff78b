"""The diagram of a site: its simulators and controllers, and their links.

    forecast ─► schedule ⇄ agents ─► real-time layer ─► components ⇄ grid ─► recorder
                    ▲         ▲             ▲                │
                    └─────────┴─────────────┴── states, one step later

Each ⇄ is a same-time loop.
"""

from pathlib import Path

from ...analysis.stored.tables import timeseries_columns
from ...models.site import Site
from .control_wiring import add_controllers
from .diagram import Diagram
from .plant_wiring import PACER, add_pacer, add_plant


def diagram_of(site: Site, folder: Path | None = None) -> Diagram:
    """The plant and its controllers, and with a `folder` the recorder that writes the result tables there."""
    diagram, document = Diagram(), site.dump()
    add_plant(site, document, diagram)
    add_controllers(site, document, diagram)
    add_pacer(site, diagram)
    if folder:
        _add_recorder(site, folder, diagram)
    return diagram


def _add_recorder(site: Site, folder: Path, diagram: Diagram) -> None:
    columns, named = timeseries_columns(site), diagram.named
    params = {"folder": str(folder.absolute()), "columns": columns}
    recorder = diagram.single("Recorder", "recorder", site.timing, params)
    for column in columns:
        name, _, attr = column.partition(".")
        diagram.connect(named[name], recorder, attr)
    station = ["weather"] if site.weather.foreign else []
    for name in ("grid", "realtime", "schedule", PACER, *station, *site.components):
        if name in named:
            diagram.connect(named[name], recorder, "rows", delivery="event")
