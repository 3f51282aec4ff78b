"""The bill under a tariff, for whole months at once and without the plant's running account.

It takes from the plant only which rate and which demand charges hold in each step, their prices, and the
share of each period that the run pays.
"""

from collections import defaultdict

import numpy as np

from ...core.arrays import Array
from ...models.tariff.months import Billing, Month
from .evidence import NOISE, Evidence

PARTS = ("import", "export", "demand", "standing", "minimum")


def check(run: Evidence, billing: Billing) -> None:
    """Check what each step adds to each part of the bill, and the items of `billing.csv`."""
    account = _Account(run, billing)
    due: dict[str, list[float]] = defaultdict(list)
    for month in billing.months:
        if month.window.first < run.steps:
            for part, so_far in zip(PARTS, account.bill(month), strict=True):
                due[part] += np.diff(so_far, prepend=0.0).tolist()
    for part in PARTS:
        run.matches("grid", f"{part}_cost", due[part], NOISE + 1e-12 * np.abs(due[part]).sum())
    _check_table(run, account)


def _tiered(amount: Array, thresholds: Array, prices: Array) -> Array:
    """The first price on all of it, and each change of price on what lies beyond its threshold."""
    return np.asarray(prices[0] * amount + np.maximum(amount[:, None] - thresholds, 0) @ np.diff(prices))


class _Account:
    """What the months so far leave to the next. Each array is a running total over a month's steps."""

    def __init__(self, run: Evidence, billing: Billing) -> None:
        self._run, self._billing, self._tariff = run, billing, billing.tariff
        self._credit_kwh: dict[str, float] = {}
        self._peaks_kw = {
            (name, billing.months[0].label[: 4 if self._tariff.demand[name].period == "year" else 7]): kw
            for name, kw in billing.peaks_so_far_kw.items()
        }
        self._charged: dict[tuple[str, str], float] = {}
        self._highest_kw = dict(self._tariff.earlier_peaks_kw)
        self._year = 0.0
        self.items: dict[tuple[str, str, str], tuple[float, ...]] = {}
        """By month, part and demand charge: its cost, and for a demand charge its peak and billed peak."""
        self.demand_kw = np.zeros(0)

    def bill(self, month: Month) -> list[Array]:
        """Each of the `PARTS`."""
        p_kw = self._run.column("grid", "p_kw")[month.window.slice]
        imports, exports = self._energy(month, p_kw * self._run.hours)
        monthly, yearly = self._demand(month, p_kw)
        standing = month.standing * np.arange(1, len(p_kw) + 1) / len(month.window)
        minimum, paid = np.zeros(len(p_kw)), max(float((imports + exports + monthly + standing)[-1]), 0.0)
        self._year += max(paid, month.minimum) + yearly[-1]
        if len(p_kw) == len(month.window):
            minimum[-1] = max(month.minimum - paid, 0.0)
        if len(p_kw) == len(month.window) and month.closes_year:
            minimum[-1] += max(month.yearly_minimum - self._year, 0.0)
            self._year, self._credit_kwh = 0.0, {}
        parts = [imports, exports, monthly + yearly, standing, minimum]
        totals = {(month.label, part, ""): (own[-1],) for part, own in zip(PARTS, parts, strict=True)}
        self.items |= {key: total for key, total in totals.items() if key[1] != "demand"}
        return parts

    def _energy(self, month: Month, kwh: Array) -> tuple[Array, Array]:
        energy, rule, shares = month.energy, self._billing.exports, month.energy.shares[:, : len(kwh)]
        buy, sell = (
            self._run.column("prices", f"{way}_per_kwh")[month.window.slice] for way in ("buy", "sell")
        )
        bought = np.maximum(kwh, 0)
        if rule == "hourly_net_billing":
            hours = np.split(kwh, np.flatnonzero(np.diff(month.hours[: len(kwh)])) + 1)
            bought = np.concatenate([np.diff(np.maximum(own.cumsum(), 0), prepend=0.0) for own in hours])
        imports, exports = np.cumsum(bought * buy), np.cumsum((kwh - bought) * sell)
        extras = energy.per_kwh - energy.per_kwh[:, :1]

        def by_tiers(total_kwh: Array) -> Array:
            each = [_tiered(total_kwh, energy.thresholds_kwh, own) for own in extras]
            return np.reshape(each, shares.shape)

        def prorated(rate_kwh: Array) -> Array:
            total_kwh = rate_kwh.sum(axis=0)
            return np.asarray((rate_kwh * by_tiers(total_kwh)).sum(axis=0) / np.maximum(total_kwh, 1e-300))

        if rule.endswith("net_billing"):
            chronological = (shares * np.diff(by_tiers(bought.cumsum()), prepend=0.0)).sum(axis=0)
            return imports + chronological.cumsum(), exports
        imports += prorated(np.cumsum(shares * bought, axis=1))
        if rule == "unpaid":
            return imports, exports
        credit_kwh = np.array([self._credit_kwh.get(name, 0.0) for name in energy.rates])
        net_kwh = np.cumsum(shares * kwh, axis=1) - credit_kwh[:, None]
        self._credit_kwh = defaultdict(float)
        for name, left_kwh in zip(energy.rates, np.maximum(-net_kwh[:, -1], 0), strict=True):
            self._credit_kwh[energy.rollover[name]] += left_kwh
        billed_kwh = np.maximum(net_kwh, 0)
        netted = (energy.per_kwh[:, 0] + month.fees_per_kwh[0]) @ billed_kwh + prorated(billed_kwh)
        return imports, netted - imports

    def _demand(self, month: Month, p_kw: Array) -> tuple[Array, Array]:
        """The charges on monthly peaks, and on yearly ones."""
        blocks, drawn_kw = month.blocks[: len(p_kw)], np.maximum(p_kw, 0)
        demand_kw, sizes = drawn_kw, np.bincount(month.blocks)[blocks]
        if sizes.max() > 1:
            windows = np.split(drawn_kw, np.flatnonzero(np.diff(blocks)) + 1)
            demand_kw = np.concatenate([own.cumsum() for own in windows]) / sizes
        self.demand_kw = np.r_[self.demand_kw, (np.bincount(blocks, drawn_kw)[blocks] / sizes)]
        known_kw = [kw for (_, period), kw in self._peaks_kw.items() if period == month.label]
        self._highest_kw[month.label] = max([demand_kw.max(), *known_kw])
        costs = {"month": np.zeros(len(p_kw)), "year": np.zeros(len(p_kw))}
        for name, demand in month.demands.items():
            key, charge = (name, demand.period), self._tariff.demand[name]
            peak_kw = np.maximum.accumulate(demand_kw * demand.applies[: len(p_kw)])
            peak_kw = np.maximum(peak_kw, self._peaks_kw.get(key, 0.0))
            billed_kw = np.maximum(peak_kw, self._ratcheted_kw(month) * charge.is_flat)
            charged = _tiered(billed_kw, demand.thresholds_kw, demand.per_kw)
            added = charged - self._charged.get(key, 0.0)
            costs[charge.period] += added
            self._peaks_kw[key], self._charged[key] = peak_kw[-1], charged[-1]
            self.items[month.label, "demand", name] = added[-1], peak_kw[-1], billed_kw[-1]
        return costs["month"], costs["year"]

    def _ratcheted_kw(self, month: Month) -> float:
        if not (ratchet := self._tariff.ratchet):
            return 0.0
        floor_kw = 0.0
        for label, kw in self._highest_kw.items():
            ago = int((np.datetime64(month.label) - np.datetime64(label)).astype(int))
            if 0 < ago <= ratchet.lookback_months and int(label[5:]) in (ratchet.months or range(13)):
                floor_kw = max(floor_kw, ratchet.share * kw)
        return floor_kw


def _check_table(run: Evidence, account: _Account) -> None:
    table = run.recording.table("billing")
    if table.empty and run.steps < run.site.steps:  # a run that was killed has none
        return
    stated: dict[tuple[str, str, str], Array] = defaultdict(lambda: np.zeros(3))
    for row in table.itertuples():
        key = row.period, row.part, row.charge if row.part == "demand" else ""
        stated[key] = stated[key] + np.nan_to_num([row.cost, row.peak_kw, row.billed_kw])
    for key in dict.fromkeys([*account.items, *stated]):
        due = account.items.get(key, (0.0,))
        for what, found, value in zip(("cost", "peak_kw", "billed_kw"), stated[key], due, strict=False):
            if not abs(found - value) <= 1e-4 + 1e-9 * abs(value):
                item = " ".join(map(str, filter(None, key)))
                run.findings.append(f"billing.csv: the {what} of {item} is {found:.9g}, not {value:.9g}")
    timed = table.dropna(subset="peak_time")
    steps = np.clip(run.seconds(timed["peak_time"]) // run.site.step, 0, run.steps - 1).astype(int)
    for row, kw in zip(timed.itertuples(), account.demand_kw[steps], strict=True):
        if not abs(kw - row.peak_kw) <= 1e-3:
            run.findings.append(
                f"billing.csv: the import at the peak_time of {row.period} {row.charge} is {kw:.9g} kW, "
                f"not {row.peak_kw:.9g}"
            )
