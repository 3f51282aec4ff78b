"""The bill as it builds up. Each step is charged what it adds to the bill of its month.

    energy:    Σ price × kWh, where the tiers raise or lower the price by the month's kWh
    demand:    Σ over the charges of  price × max(peak, ratchet share × highest earlier peak)
    minimum:   max(minimum − max(the month's other charges, 0), 0),  and the same for a year

A peak is the highest mean of max(P, 0) over a demand window in the charge's times. Under net billing the
tiers fill in the order in which the energy is drawn. Otherwise all rates share each tier in proportion. Under
net metering a rate's kWh are  max(imports − exports − credit from the month before, 0).

Source: the conventions of NREL's System Advisor Model (module Utilityrate5).
"""

from typing import NamedTuple, TypedDict, cast

import numpy as np

from ...core.arrays import Array, Indices
from .months import Billing, Month

BILL_OUTPUTS = ("demand_cost", "standing_cost", "minimum_cost")
"""What a tariff adds to `import_cost` and `export_cost`."""


class BillState(TypedDict):
    """What the meter has registered of the month and the year in which the next step begins."""

    peaks_kw: dict[str, float]
    """By demand charge, in its present period."""
    demand_paid: dict[str, float]
    """The same for what has been charged."""
    monthly_peaks_kw: dict[str, float]
    """For the ratchet, the highest import at any time of each month, by labels such as `2024-07`."""
    window_kwh: float
    """Imported so far in this demand window."""
    hour_kwh: float
    """Imports less exports so far in this hour, under hourly net billing."""
    import_kwh: dict[str, float]
    """By rate, as are the next two."""
    export_kwh: dict[str, float]
    credit_kwh: dict[str, float]
    month_paid: float
    """Without charges on the yearly peak."""
    year_paid: float
    """For the months that have ended, and for the yearly peak."""


class BilledPeak(NamedTuple):
    """One demand charge on one month's bill."""

    peak_kw: float
    step: int | None
    """The first of the peak's demand window, if that lies in the run."""
    billed_kw: float
    cost: float


def opening_state(billing: Billing) -> BillState:
    """The state when the run starts."""
    peaks_kw = billing.peaks_so_far_kw
    monthly = [kw for name, kw in peaks_kw.items() if billing.tariff.demand[name].period == "month"]
    return {
        "peaks_kw": dict(peaks_kw),
        "demand_paid": {},
        "monthly_peaks_kw": billing.tariff.earlier_peaks_kw | {billing.months[0].label: max([0.0, *monthly])},
        "window_kwh": 0.0,
        "hour_kwh": 0.0,
        "import_kwh": {},
        "export_kwh": {},
        "credit_kwh": {},
        "month_paid": 0.0,
        "year_paid": 0.0,
    }


def by_rate(kwh: dict[str, float], month: Month) -> Array:
    """One of a state's registers, in the order of a month's rates."""
    return np.array([kwh.get(name, 0.0) for name in month.energy.rates])


def net_kwh(state: BillState, month: Month) -> Array:
    """By rate, the month's imports less its exports and its credit."""
    imports, exports, credit = (state[key] for key in ("import_kwh", "export_kwh", "credit_kwh"))
    return np.asarray(by_rate(imports, month) - by_rate(exports, month) - by_rate(credit, month))


def metered_per_kwh(month: Month) -> Array:
    """By rate, the first tier's price with the fees, which net metering keeps the same all month."""
    return np.asarray(month.energy.per_kwh[:, 0] + month.fees_per_kwh[0])


def metered_cost(kwh: Array, month: Month) -> float:
    """Under net metering, the charge for this energy by rate. A surplus earns nothing."""
    billed_kwh = np.maximum(kwh, 0)
    return float(metered_per_kwh(month) @ billed_kwh) + month.energy.extra_cost(billed_kwh)


def floor_kw(billing: Billing, state: BillState, month: Month, charge: str) -> float:
    """The least peak that a demand charge bills in a month, for the peaks of earlier ones."""
    if not (share := billing.ratchet_share(charge)):
        return 0.0
    peaks_kw = state["monthly_peaks_kw"]
    return share * max((peaks_kw.get(label, 0.0) for label in billing.remembered_by(month)), default=0.0)


class Bill:
    """Takes the import of one step after another, from the run's start or from a `state`."""

    def __init__(self, billing: Billing, state: BillState | None = None) -> None:
        self._billing, self._hours = billing, billing.clock.hours
        self._state = _copied(state) if state else opening_state(billing)
        self.peaks: dict[tuple[str, str], BilledPeak] = {}
        """By month and demand charge."""
        self._peaked_at: dict[str, int] = {}

    @property
    def state(self) -> BillState:
        """A copy, which later steps leave alone."""
        return _copied(self._state)

    def add(self, step: int, p_kw: float, buy_per_kwh: float, sell_per_kwh: float) -> dict[str, float]:
        """What a step with this import adds to each part of the bill, at these prices of the first tier."""
        month, state = self._billing.month_of(step), self._state
        t = step - month.window.first
        imported, exported = self._energy(month, t, p_kw * self._hours, buy_per_kwh, sell_per_kwh)
        demand = self._demand(month, t, p_kw)
        standing = month.standing / len(month.window)
        state["month_paid"] += imported + exported + demand["month"] + standing
        state["year_paid"] += demand["year"]
        return {
            "import_cost": imported,
            "export_cost": exported,
            "demand_cost": demand["month"] + demand["year"],
            "standing_cost": standing,
            "minimum_cost": self._close(month) if step + 1 == month.window.stop else 0.0,
        }

    def _energy(self, month: Month, t: int, kwh: float, buy: float, sell: float) -> tuple[float, float]:
        """What imports add to the energy charge, and what exports do."""
        state, energy, exports = self._state, month.energy, self._billing.exports
        before_kwh = state["hour_kwh"]
        bought = max(before_kwh + kwh, 0.0) - max(before_kwh, 0.0)
        sold = bought - kwh
        if exports == "hourly_net_billing":
            state["hour_kwh"] = before_kwh + kwh if _goes_on(month.hours, t) else 0.0
        if not energy.rates:
            return bought * buy, -sold * sell
        shares, gross, net = energy.shares[:, t], by_rate(state["import_kwh"], month), net_kwh(state, month)
        for register, amount in ((state["import_kwh"], bought), (state["export_kwh"], sold)):
            for name, share in zip(energy.rates, shares.tolist(), strict=True):
                register[name] = register.get(name, 0.0) + share * amount
        if exports in ("net_billing", "hourly_net_billing"):
            return bought * buy + energy.extra_cost(shares * bought, float(gross.sum())), -sold * sell
        imported = bought * buy + energy.extra_cost(gross + shares * bought) - energy.extra_cost(gross)
        if exports == "unpaid" or (not sold and np.array_equal(net, gross)):
            return imported, 0.0
        return imported, metered_cost(net + shares * kwh, month) - metered_cost(net, month) - imported

    def _demand(self, month: Month, t: int, p_kw: float) -> dict[str, float]:
        """What the step adds to the charges on monthly peaks, and to those on yearly ones."""
        state, added = self._state, {"month": 0.0, "year": 0.0}
        window_kwh = state["window_kwh"] + max(p_kw, 0.0) * self._hours
        state["window_kwh"] = window_kwh if _goes_on(month.blocks, t) else 0.0
        demand_kw = window_kwh / (int(month.block_steps[t]) * self._hours)
        if self._billing.tariff.ratchet:
            peaks_kw = state["monthly_peaks_kw"]
            peaks_kw[month.label] = max(peaks_kw.get(month.label, 0.0), demand_kw)
        for name, demand in month.demands.items():
            peak_kw = state["peaks_kw"].get(name, 0.0)
            if demand.applies[t] and demand_kw > peak_kw:
                # A plan holds the import at its peak for hours, so a rounding error does not move the time.
                if demand_kw > peak_kw + 1e-6:
                    self._peaked_at[name] = month.window.first + int(
                        month.blocks.searchsorted(month.blocks[t])
                    )
                peak_kw = state["peaks_kw"][name] = demand_kw
            elif t:
                continue
            billed_kw = max(peak_kw, floor_kw(self._billing, state, month, name))
            more = float(demand.cost(billed_kw)) - state["demand_paid"].get(name, 0.0)
            state["demand_paid"][name] = state["demand_paid"].get(name, 0.0) + more
            added[self._billing.tariff.demand[name].period] += more
            paid = self.peaks[month.label, name].cost if (month.label, name) in self.peaks else 0.0
            self.peaks[month.label, name] = BilledPeak(
                peak_kw, self._peaked_at.get(name), billed_kw, paid + more
            )
        return added

    def _close(self, month: Month) -> float:
        """Begin the next month, and return what this one lacks of the minimum charges."""
        state, paid = self._state, max(self._state["month_paid"], 0.0)
        lacking = max(month.minimum - paid, 0.0)
        state["year_paid"] += paid + lacking
        credit_kwh: dict[str, float] = {}
        if month.closes_year:
            lacking += max(month.yearly_minimum - state["year_paid"], 0.0)
            state["year_paid"] = 0.0
        elif self._billing.exports == "net_metering":
            for name, kwh in zip(month.energy.rates, net_kwh(state, month).tolist(), strict=True):
                heir = month.energy.rollover[name]
                credit_kwh[heir] = credit_kwh.get(heir, 0.0) + max(-kwh, 0.0)
        for name, charge in self._billing.tariff.demand.items():
            if charge.period == "month" or month.closes_year:
                for register in (state["peaks_kw"], state["demand_paid"], self._peaked_at):
                    register.pop(name, None)
        state["import_kwh"], state["export_kwh"], state["credit_kwh"] = {}, {}, credit_kwh
        state["month_paid"] = 0.0
        return lacking


def _copied(state: BillState) -> BillState:
    return cast(BillState, {key: dict(own) if isinstance(own, dict) else own for key, own in state.items()})


def _goes_on(blocks: Indices, t: int) -> bool:
    return bool(t + 1 < len(blocks) and blocks[t + 1] == blocks[t])
