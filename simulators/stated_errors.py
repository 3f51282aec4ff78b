"""What the forecaster tells controllers about its own errors, so that their plans can keep margins."""

import numpy as np

from ..core.clock import Window
from ..models.ev.parking import Parking
from ..models.ev.visits import Visits
from ..models.forecast.deviations import Deviations
from ..models.forecast.error_model import ErrorModel
from ..models.forecast.issued import Day, StatedErrors
from ..models.forecast.unannounced import queued, unannounced
from ..models.site import Site

UNSEEN_CARS, UNSEEN_TIMES = 25, 10
"""With nothing to go by, a lot may get this many cars at once, or this many times those that it has."""


class ErrorStatement:
    """Under MPC, what counts is the short-term error of one step. Otherwise it is the day-ahead error."""

    def __init__(self, site: Site, day_ahead: ErrorModel, short_term: ErrorModel) -> None:
        self._site, self._renewed = site, site.control.replans
        self._errors = short_term if self._renewed else day_ahead
        self._deviations = Deviations(dict(site.components), self._errors, site, self._renewed)
        lots = (part for part in site.components.values() if isinstance(part, Parking))
        self._requesting = [
            lot.name for lot in lots if lot.stays.stated_soc is not None and not self._errors.hindsight
        ]

    def of(self, day: Day, window: Window) -> StatedErrors | None:
        """For the forecast of this `day`. There is none if it is perfect, or if plans keep no margin."""
        site, sizes = self._site, self._errors.sizes
        if (sizes.perfect and not self._requesting) or not site.control.margin_sd or not site.control.plans:
            return None
        limited = site.network or site.grid.import_limit_kw is not None
        at_risk = limited or site.grid.outages or site.grid.has_demand_charge
        stated: StatedErrors = {
            "deviations_kw": self._deviations.of(day, window) if at_risk else [],
            "unannounced_kw": [],
            "may_fill_up": False,
            "leave_early": sizes.leave_early,
            "early_by_s": sizes.early_by,
            "overstated": self._requesting,
        }
        if sizes.unannounced and limited:
            self._add_unannounced(stated, day, window)
        return stated

    def _add_unannounced(self, stated: StatedErrors, day: Day, window: Window) -> None:
        site, total_kw, most_kw, unknown = self._site, np.zeros(len(window)), 0.0, False
        for name, lot in site.components.items():
            if isinstance(lot, Parking):
                cars = Visits.of(day["lots"][name]["stays"])
                expected = unannounced(lot, cars, self._errors, site, window)
                total_kw, unknown = total_kw + expected.kw, unknown or expected.unknown
                most_cars = min(max(UNSEEN_CARS, UNSEEN_TIMES * len(cars)), lot.charge_points or np.inf)
                most_kw += most_cars * cars.max_kw.max(initial=0)
                # A network gets no help from the plant, so the most that was seen counts as two deviations.
                unplanned_kw = np.full(len(window), expected.surge_kw) if self._renewed else expected.kw
                stated["deviations_kw"].append({name: (unplanned_kw / 2).tolist()})
        if (limit_kw := site.grid.import_limit_kw) is not None:
            loads_kw = (
                own.get(key, [0.0]) for own in day["components"].values() for key in ("p_kw", "load_kw")
            )
            stated["unannounced_kw"] = queued(total_kw, limit_kw).tolist()
            stated["may_fill_up"] = bool(unknown and most_kw + sum(map(max, loads_kw)) > limit_kw)
