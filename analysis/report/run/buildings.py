"""Zone temperatures against their bands."""

import numpy as np

from ....models.components.building.building import Building
from ..layout.colours import ALLOWED, GREY, faint
from ..layout.page import Html, table
from ..layout.plotly_spec import Spec
from .view import LIMIT, MOST_CHARTS, View, largest

_DASHES = ("solid", "dash", "dashdot", "longdash")
"""A building with no more zones than these has a line for each."""
MOST_ZONES = 10


def buildings(view: View) -> list[Html]:
    """The section on buildings: temperatures, the worst zones, HVAC power and load shifting."""
    uneasy = {n: part for n, part in _buildings(view).items() if view.column(n, "discomfort_kh").sum() > 1e-3}
    charts = temperatures(view) + _worst_zones(view, uneasy)
    charts += view.attribute("hvac_kw", "Electricity for heating and cooling the zones")
    return charts + view.attribute("shift_kw", "Load above its usual course, by shifting")


def _buildings(view: View) -> dict[str, Building]:
    return {name: part for name, part in view.site.components.items() if isinstance(part, Building)}


def temperatures(view: View) -> list[Html]:
    """A chart for each of the buildings with the most discomfort, and one for all the others."""
    parts = _buildings(view)
    discomfort = {name: view.column(name, "discomfort_kh") for name in parts}
    shown, rest = largest(discomfort, MOST_CHARTS)
    charts = [_temperatures(view, parts[name], half=len(shown) > 4) for name in shown]
    if rest:
        low, high = (np.array([view.column(n, f"temp_{end}_c") for n in rest]) for end in ("min", "max"))
        band = view.time.band("all their zones", low.min(0), high.max(0), faint(GREY, 0.5), state=True)
        charts.append(view.chart(f"The {len(rest)} buildings with the least discomfort", "°C", band))
    return charts


def _temperatures(view: View, building: Building, half: bool) -> Html:
    name, time, style = building.name, view.time, view.style(building.name)
    traces = time.band("comfort band", *building.band_c(view.window), ALLOWED, LIMIT)
    count = len(building.all_zones)
    if not (zones := _zone_lines(view, building) if count <= len(_DASHES) and not time.span else []):
        low, high, mean = (view.column(name, attr) for attr in ("temp_min_c", "temp_max_c", "temp_c"))
        zones = time.band("coldest to warmest", low, high, faint(style.colour, 0.35), state=True)
        zones.append(time.line("mean", mean, style.line(), state=True))
    if view.has("weather", "temp_air_c"):
        outside = view.column("weather", "temp_air_c")
        zones.append(time.line("outside", outside, {"color": GREY, "width": 1.5}, visible="legendonly"))
    title = f"{name}: temperature" + (f"s of {count:,} zones" if count > 1 else "")
    return view.chart(title, "°C", traces + zones, height=220, half=half)


def _zone_lines(view: View, building: Building) -> list[Spec]:
    rows = view.results.table("zones")
    zones = rows[rows["component"] == building.name].groupby("zone", sort=False)
    line = view.style(building.name).line()
    return [
        view.time.line(zone, view.by_step(its, "temp_c", "last"), line | {"dash": dash}, state=True)
        for (zone, its), dash in zip(zones, _DASHES, strict=False)
    ]


def _worst_zones(view: View, parts: dict[str, Building]) -> list[Html]:
    found = []
    for name, rows in view.results.table("zones").groupby("component", sort=False) if parts else ():
        if not (building := parts.get(name)):
            continue
        step = view.results.timeseries.index.get_indexer(rows["time"])
        low, high = (limit[step] for limit in building.band_c(view.window))
        outside_k = np.maximum(low - rows["temp_c"], rows["temp_c"] - high).clip(lower=0)
        zones = outside_k.groupby(rows["zone"]).agg(["sum", "max"]).query("max > 1e-4")
        found += [(building.name, zone, k * view.site.hours, most) for zone, k, most in zones.itertuples()]
    found.sort(key=lambda row: -row[2])
    header = ("Building", "Zone", "Discomfort (K h)", "Furthest outside (K)")
    note = f"The worst {MOST_ZONES} of {len(found):,}." if len(found) > MOST_ZONES else ""
    return [table("Zones that left their band", header, found[:MOST_ZONES], note)] if found else []
