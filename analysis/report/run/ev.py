"""Cars present, and each fleet's energy within its limits."""

import numpy as np

from ....core.arrays import Array
from ....models.ev.parking import Parking
from ..layout.colours import ALLOWED, INK
from ..layout.page import Html, figures
from ..layout.wording import number, percent
from .view import LIMIT, MOST_CHARTS, View, largest


def cars(view: View) -> list[Html]:
    """The section on EVs: what drivers got, the cars plugged in, and the energy in the busiest lots."""
    present = view.having("cars")
    if not (areas := view.stack(present)):
        return []
    note = f"The {MOST_CHARTS} busiest lots follow." if len(present) > MOST_CHARTS else ""
    charts = [*_drivers(view), view.chart("Cars plugged in", "cars", areas, note, height=180)]
    shown = largest(present, MOST_CHARTS)[0]
    for name in shown:
        if isinstance(lot := view.site.components[name], Parking) and present[name].any():
            charts.append(_energy(view, lot, half=len(shown) > 4))
    return charts


def _drivers(view: View) -> list[Html]:
    summary = view.results.summary
    if (served := summary.get("ev_served_share")) is None:
        return []
    delivered = summary["ev_delivered_share"]
    shown = {
        "Energy delivered": "none was asked for" if delivered is None else percent(delivered),
        "Visits fully served": percent(served),
        "Worst shortfall": f"{number(summary['ev_worst_shortfall_kwh'])} kWh",
        "Starts for each visit": number(summary["ev_starts_per_visit"], 3),
    }
    return [figures(shown)]


def _energy(view: View, lot: Parking, half: bool) -> Html:
    time = view.time
    floor, needed, ceiling = limits_kwh(lot, view.site.step, len(view.window))
    traces = [
        *time.band("limits", floor, ceiling, ALLOWED, LIMIT, state=True),
        time.line("least that meets the targets", needed, {"color": INK, "width": 1}, state=True),
        *time.ranged(
            "stored", view.column(lot.name, "energy_kwh"), view.style(lot.name).line(2.5), state=True
        ),
    ]
    return view.chart(
        f"{lot.name}: energy in the cars that are plugged in", "kWh", traces, height=220, half=half
    )


def limits_kwh(lot: Parking, step_s: float, steps: int) -> list[Array]:
    """At each step's end, for the cars that stay on: their floor, the least from which full power still
    reaches every target, and their ceiling."""
    first = np.clip(lot.stays.arrival_s // step_s, 0, steps).astype(int)
    stop = np.clip(np.ceil(lot.stays.departure_s / step_s) - 1, first, steps).astype(int)
    visit = np.repeat(np.arange(len(first)), stop - first)
    step = np.arange(len(visit)) + (stop - np.cumsum(stop - first))[visit]
    stays = lot.stays[visit]
    floor, ceiling = lot.limits_kwh(stays)
    needed = np.clip(lot.last_chance_kwh(stays, (step + 1.0) * step_s), floor, ceiling)
    return [np.bincount(step, kwh, steps).astype(float) for kwh in (floor, needed, ceiling)]
