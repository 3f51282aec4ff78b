"""A load: what was served and what was not make up the demand."""

import numpy as np

from ....models.components.load import Load
from ..evidence import Evidence, GridSupport


def check(run: Evidence, load: Load) -> GridSupport:
    """Check for each carrier that served and shed load make up the demand, and the penalty for shedding."""
    name, short_kwh = load.name, np.zeros(run.steps)
    for served, unserved, series in (
        ("p_kw", "unserved_kw", load.p_kw),
        ("heat_kw", "unserved_heat_kw", load.heat_kw),
        ("cooling_kw", "unserved_cooling_kw", load.cooling_kw),
    ):
        demand_kw, served_kw = series.over(run.window) * run.available(name), run.column(name, served)
        run.within(name, served, served_kw, np.minimum(demand_kw, 0), np.maximum(demand_kw, 0))
        # Feed-in that is cut is not unserved.
        accounted_kw = np.where(demand_kw < 0, 0.0, served_kw) + run.column(name, unserved)
        run.equal(name, f"{served} + {unserved}", accounted_kw, np.maximum(demand_kw, 0))
        short_kwh += run.column(name, unserved) * run.hours
    run.matches(name, "penalty", short_kwh * (load.shed_per_kwh or run.site.penalties.shed_per_kwh))
    return GridSupport()
