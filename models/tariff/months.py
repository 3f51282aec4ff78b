"""A tariff on the run's steps, month by month. Prices here include the tax."""

from bisect import bisect_right
from calendar import monthrange
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Floats, Indices, Mask
from ...core.clock import DAY_S, HOUR_S, Clock, Window, whole_steps
from ...core.errors import suggest
from ...core.record import located
from ...core.series import resample
from .charges import DemandCharge, Exports, Tariff
from .timetable import SUNDAY, Moments, changes_s, holds

ROLLOVER_TIMES_S = (0.0, 6 * HOUR_S, 12 * HOUR_S, 18 * HOUR_S)
"""The times of a weekday by which SAM matches the rates of one month with those of the next."""


def in_tiers(amount: Floats, thresholds: Array) -> Array:
    """The part of an amount that falls into each tier, along a new last axis."""
    lows, widths = np.append(0.0, thresholds), np.diff(thresholds, prepend=0.0, append=np.inf)
    return np.asarray(np.clip(np.subtract.outer(amount, lows), 0, widths))


class Demand(NamedTuple):
    """One demand charge in one month."""

    period: str
    """Its month or its year, such as `2024-07` or `2024`."""
    applies: Mask
    """For each step of the month, whether its demand window counts."""
    thresholds_kw: Array
    per_kw: Array
    """For each tier, and for the run's part of the period."""

    def cost(self, billed_kw: Floats) -> Array:
        """What the period pays for this peak."""
        return in_tiers(billed_kw, self.thresholds_kw) @ self.per_kw


class Energy(NamedTuple):
    """The time-of-use rates of one month. A tariff that has none has no rows here."""

    rates: list[str]
    shares: Array
    """By rate and step, the share of the step in which the rate holds."""
    thresholds_kwh: Array
    per_kwh: Array
    """By rate and tier, without the fees."""
    sell_per_kwh: Array
    rollover: Mapping[str, str]
    """The rate of the next month to which each one passes its credit under net metering."""

    @property
    def extra_per_kwh(self) -> Array:
        """By rate and tier, what a kWh costs more than in the first tier."""
        return np.asarray(self.per_kwh - self.per_kwh[:, :1])

    def extra_cost(self, kwh: Array, before_kwh: float = 0.0) -> float:
        """What the tiers add to this energy by rate, if all rates share each tier in proportion."""
        if not len(self.thresholds_kwh) or not (total_kwh := float(kwh.sum())):
            return 0.0
        before, after = in_tiers(np.array([before_kwh, before_kwh + total_kwh]), self.thresholds_kwh)
        return float(kwh @ self.extra_per_kwh @ (after - before)) / total_kwh


@dataclass(frozen=True, eq=False)
class Month:
    """The steps that begin in one calendar month. Its arrays have an entry for each of them."""

    first_day: date
    window: Window
    energy: Energy
    fees_per_kwh: Array
    demands: Mapping[str, Demand]
    """Those that apply in some step, by name."""
    blocks: Indices
    """The number of each step's demand window."""
    hours: Indices
    """The number of each step's hour."""
    standing: float
    minimum: float
    yearly_minimum: float
    closes_year: bool
    """Whether it is the run's last month in its year."""

    @property
    def label(self) -> str:
        """Such as `2024-07`."""
        return f"{self.first_day:%Y-%m}"

    @cached_property
    def block_steps(self) -> Indices:
        """The number of steps in each step's demand window, which the run's ends can cut short."""
        return np.bincount(self.blocks)[self.blocks]

    @cached_property
    def opens_block(self) -> Mask:
        """Whether each step is the run's first in its demand window."""
        return np.diff(self.blocks, prepend=-1) > 0

    def own(self, window: Window) -> slice:
        """The part of its arrays that lies in a window."""
        return slice(max(window.first - self.window.first, 0), window.stop - self.window.first)

    def place_in(self, window: Window) -> slice:
        """The part of a window's arrays that lies in it."""
        return slice(max(self.window.first - window.first, 0), self.window.stop - window.first)


class Billing:
    """A tariff over one run."""

    def __init__(self, tariff: Tariff, exports: Exports, clock: Clock) -> None:
        self.tariff, self.exports, self.clock = tariff, exports, clock
        self._gross, self._holidays = 1 + tariff.tax, {date.fromisoformat(day) for day in tariff.holidays}
        self._changes_s = changes_s(tariff.times)
        self.months = [self._month(first_day, window) for first_day, window in self._calendar()]
        self._firsts = [month.window.first for month in self.months]
        with located("peak_so_far_kw"):
            self.peaks_so_far_kw = self._peaks_so_far_kw()

    def month_of(self, step: int) -> Month:
        """The month in which a step begins."""
        return self.months[bisect_right(self._firsts, step) - 1]

    def months_in(self, window: Window) -> list[Month]:
        """The months that have steps in a window."""
        first, last = (bisect_right(self._firsts, step) for step in (window.first, window.stop - 1))
        return self.months[first - 1 : last]

    def prices(self, window: Window) -> Array:
        """Three rows by step: the rates' prices of imports in the first tier and of exports, and the fees."""
        rows = []
        for month in self.months_in(window):
            energy, own = month.energy, month.own(window)
            rates = np.array([energy.per_kwh[:, 0], energy.sell_per_kwh]) @ energy.shares[:, own]
            rows.append(np.vstack([rates, month.fees_per_kwh[own]]))
        return np.hstack(rows)

    def remembered_by(self, month: Month) -> list[str]:
        """The months whose peaks the ratchet holds against this one."""
        if not (ratchet := self.tariff.ratchet):
            return []
        number = 12 * month.first_day.year + month.first_day.month - 1
        earlier = (divmod(number - back, 12) for back in range(1, ratchet.lookback_months + 1))
        return [f"{year}-{n + 1:02}" for year, n in earlier if not ratchet.months or n + 1 in ratchet.months]

    def ratchet_share(self, charge: str) -> float:
        """The share of those peaks that a demand charge bills at the least."""
        ratchet = self.tariff.ratchet
        return ratchet.share if ratchet and self.tariff.demand[charge].is_flat else 0.0

    @property
    def dearest_per_kwh(self) -> float:
        """The most that tiers and demand charges add to one kWh, which is when it sets every peak."""
        hours, dearest = self.tariff.window_s(self.clock.step) / HOUR_S, 0.0
        for month in self.months:
            per_kw = sum(demand.per_kw.max() * demand.applies for demand in month.demands.values())
            dearest = max(dearest, float(np.max(per_kw)) / hours + month.energy.extra_per_kwh.max(initial=0))
        return dearest

    def _calendar(self) -> Iterator[tuple[date, Window]]:
        clock, first, first_day = self.clock, 0, self.clock.moment(0).date().replace(day=1)
        while first < clock.steps:
            stop = min(whole_steps(clock.on(_next_month(first_day), 0), clock.step), clock.steps)
            if stop > first:
                yield first_day, Window(first, stop)
            first, first_day = stop, _next_month(first_day)

    def _share(self, first_day: date, next_day: date) -> float:
        """Of a period's charges, that the run pays."""
        begins_s, ends_s = self.clock.on(first_day, 0), self.clock.on(next_day, 0)
        covered_s = min(ends_s, self.clock.end_s) - max(begins_s, 0.0)
        return covered_s / (ends_s - begins_s) if self.tariff.prorate else 1.0

    def _month(self, first_day: date, window: Window) -> Month:
        tariff, clock, year = self.tariff, self.clock, first_day.year
        days, share = monthrange(year, first_day.month)[1], self._share(first_day, _next_month(first_day))
        periods = {
            "month": (f"{first_day:%Y-%m}", share),
            "year": (str(year), self._share(date(year, 1, 1), date(year + 1, 1, 1))),
        }
        stairs = _Stairs(clock, window, self._holidays, self._changes_s)
        since_s = stairs.edges_s[:-1] - clock.on(first_day, 0)
        blocks = (since_s // tariff.window_s(clock.step)).astype(int)
        demands = {}
        for name, charge in tariff.demand.items():
            touched = stairs.by_step(holds(charge.when, stairs.moments)) > 0
            applies = np.bincount(blocks, touched)[blocks] > 0
            named = isinstance(tariff.peak_so_far_kw, dict) and name in tariff.peak_so_far_kw
            if applies.any() or (named and not window.first):
                demands[name] = self._demand(charge, applies, *periods[charge.period])
        fees = sum(fee.per_kwh * holds(fee.when, stairs.moments) for fee in tariff.fees.values())
        standing = days * tariff.standing_per_day + tariff.standing_per_month + tariff.standing_per_year / 12
        return Month(
            first_day,
            window,
            self._energy(first_day, stairs, days, share),
            self._gross * stairs.by_step(np.zeros(len(stairs.moments.time_s)) + fees),
            demands,
            blocks,
            (since_s // HOUR_S).astype(int),
            self._gross * share * standing,
            self._gross * share * max(days * tariff.minimum_per_day, tariff.minimum_per_month),
            self._gross * periods["year"][1] * tariff.minimum_per_year,
            first_day.month == 12 or window.stop == clock.steps,
        )

    def _demand(self, charge: DemandCharge, applies: Mask, period: str, share: float) -> Demand:
        per_kw = np.array([charge.per_kw, *(tier.per_kw for tier in charge.tiers)])
        thresholds_kw = np.array([tier.above_kw for tier in charge.tiers])
        return Demand(period, applies, thresholds_kw, self._gross * share * per_kw)

    def _energy(self, first_day: date, stairs: "_Stairs", days: int, share: float) -> Energy:
        held = self._rates_at(stairs.moments)
        if held and len(wrong := np.flatnonzero((np.sum(list(held.values()), axis=0) != 1) & stairs.inside)):
            both = [name for name, own in held.items() if own[wrong[0]]]
            at = f"{self.clock.moment(max(stairs.bounds_s[wrong[0]], 0.0)):%a %Y-%m-%d %H:%M}"
            with located("energy"):
                raise ValueError(
                    f"{' and '.join(both)} both apply on {at}; only one rate may"
                    if both
                    else f"no rate applies on {at}; a rate with no `when` takes all other times"
                )
        shares = {name: stairs.by_step(own) for name, own in held.items() if own[stairs.inside].any()}
        rates = [self.tariff.energy[name] for name in shares]
        thresholds = {tuple(tier.threshold_kwh(days) for tier in rate.tiers) for rate in rates if rate.tiers}
        if len(thresholds) > 1:
            with located("energy"):
                raise ValueError(f"the rates of {first_day:%B} have tiers with different thresholds")
        thresholds_kwh = share * np.array(thresholds.pop() if thresholds else ())
        per_kwh = np.zeros((len(rates), len(thresholds_kwh) + 1))
        for row, rate in zip(per_kwh, rates, strict=True):
            row[:] = [rate.per_kwh, *(tier.per_kwh for tier in rate.tiers)]
        return Energy(
            list(shares),
            np.reshape(list(shares.values()), (len(rates), len(stairs.edges_s) - 1)),
            thresholds_kwh,
            self._gross * per_kwh,
            np.array([rate.sell_per_kwh or 0.0 for rate in rates]),
            self._rollover(first_day) if self.exports == "net_metering" else {},
        )

    def _rates_at(self, moments: Moments) -> dict[str, Mask]:
        rates = self.tariff.energy
        timed = {name: holds(rate.when, moments) for name, rate in rates.items() if rate.when}
        others = ~np.any([np.zeros(len(moments.time_s), dtype=bool), *timed.values()], axis=0)
        return {name: timed.get(name, others) for name in rates}

    def _rollover(self, first_day: date) -> dict[str, str]:
        """A credit passes to the rate that holds at the same time of the week when the next month begins."""
        times_s, week, following = [*ROLLOVER_TIMES_S, *self._changes_s], range(7), _next_month(first_day)
        rollover: dict[str, str] = {}
        after = self._rates_at(Moments.of([following] * 7, week, times_s))
        for day in (following - timedelta(days=back) for back in range(1, (following - first_day).days + 1)):
            for name, own in self._rates_at(Moments.of([day] * 7, week, times_s)).items():
                if own.any() and name not in rollover:
                    rollover[name] = next((new for new, held in after.items() if held[own.argmax()]), name)
        return rollover

    def _peaks_so_far_kw(self) -> dict[str, float]:
        given, names = self.tariff.peak_so_far_kw, list(self.months[0].demands)
        if given is None or isinstance(given, dict):
            for name in (given or {}).keys() - self.tariff.demand.keys():
                raise ValueError(f"no demand charge is named {name!r}; {suggest(name, self.tariff.demand)}")
            return dict(given or {})
        if len(names) != 1:
            example = ", ".join(f"{name}: {given:g}" for name in names)
            raise ValueError(
                f"{len(names)} demand charges apply in the run's first month, each with a peak of its own"
                + (f"; give them by name, as in {{{example}}}" if names else "")
            )
        return {names[0]: given}


def _next_month(first_day: date) -> date:
    return (first_day + timedelta(days=31)).replace(day=1)


class _Stairs:
    """The days of a window, cut at each time of day at which a charge begins or ends."""

    def __init__(self, clock: Clock, window: Window, holidays: set[date], times_s: list[float]) -> None:
        days = clock.days(within=window)
        self.moments = Moments.of(
            days, [SUNDAY if day in holidays else day.weekday() for day in days], times_s
        )
        starts_s = [clock.on(day, time_s) for day in days for time_s in times_s]
        self.bounds_s = np.maximum.accumulate([*starts_s, clock.on(days[-1], DAY_S)])
        self.edges_s = np.arange(window.first, window.stop + 1.0) * clock.step
        self.inside = np.diff(np.clip(self.bounds_s, self.edges_s[0], self.edges_s[-1])) > 0

    def by_step(self, values: Array | Mask) -> Array:
        """The mean over each step of a value for each stair."""
        return resample(self.bounds_s, values.astype(float), self.edges_s)
