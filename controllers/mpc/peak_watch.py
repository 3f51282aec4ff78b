"""What the manager learns over a run for the sake of demand charges."""

from dataclasses import replace

import numpy as np

from ...core.clock import DAY_S
from ..planning.margins import peak_margin_kw
from ..planning.net_load import unshaved_kw
from ..planning.outlook import Outlook, Past
from ..planning.plan import Plan

UNNOTICED = 1e-3
"""The share by which a peak may exceed its plan, as it does by a network's losses."""
GROWTH = 1.5
"""The margin is this many times the worst miss, since the next one can be greater."""
HALF_LIFE_S = 56 * DAY_S
"""The margin fades, so that one bad day does not weigh on a whole year."""


class PeakWatch:
    """Keeps the loads and prices of the days so far, and the worst surprise in a peak.

    A plan takes the peak so far for free, and fills it. With no margin, each error would then raise it for
    good. Errors of no stated size show only in this way.
    """

    def __init__(self) -> None:
        self._past = Past()
        self._peaks_kw: dict[str, float] = {}
        self._expected_kw = self._margin_kw = np.inf
        self.surprised = False
        """Whether the last step has widened the margin."""

    def informed(self, outlook: Outlook, opens: bool) -> Outlook:
        """The outlook with the past. If it `opens` a horizon, that horizon's forecast is kept for later."""
        if not outlook.site.grid.has_demand_charge:
            return outlook
        past, before_kw, self._peaks_kw = self._past, self._peaks_kw, outlook.bill["peaks_kw"]
        risen_kw = max(
            (kw for name, kw in self._peaks_kw.items() if kw > before_kw.get(name, 0.0)), default=0
        )
        miss_kw = risen_kw - self._expected_kw
        self.surprised = miss_kw > max(self._margin_kw, past.miss_kw / GROWTH, UNNOTICED * risen_kw)
        self.surprised &= not outlook.forecast["struck"]  # a unit that fails is no error of the forecast
        if self.surprised:
            past = past._replace(miss_kw=GROWTH * miss_kw)
        if opens:
            past = Past(
                np.r_[past.load_kw, unshaved_kw(outlook)[: outlook.kept]],
                np.r_[past.buy_per_kwh, outlook.buy_per_kwh[: outlook.kept]],
                past.miss_kw * 0.5 ** (outlook.kept * outlook.site.step / HALF_LIFE_S),
            )
        self._past = past
        return replace(outlook, past=past)

    def expect(self, plan: Plan | None, outlook: Outlook) -> None:
        """Note what the plan in force expects of the demand window that this step belongs to."""
        if not (billing := outlook.site.grid.billing) or not billing.tariff.demand:
            return
        self._expected_kw = np.inf
        if plan and "grid" in plan.p_kw and outlook.connected[0]:
            month = billing.month_of(outlook.step)
            steps = int(month.block_steps[outlook.step - month.window.first])
            metered_kw = outlook.bill["window_kwh"] / outlook.hours if steps > 1 else 0.0
            planned_kw = max(float(plan.p_kw["grid"][outlook.step - plan.orders.first]), 0.0)
            self._expected_kw = (metered_kw + planned_kw) / steps
            self._margin_kw = float(peak_margin_kw(replace(outlook, past=Past()))[0]) / steps
