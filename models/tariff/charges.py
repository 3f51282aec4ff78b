"""The keys of `grid.tariff`. `bill` has the equations."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from ...core.clock import DAY_S, Duration
from ...core.context import context_of
from ...core.record import Count, NonNegative, Number, Positive, Record, Share, located
from .timetable import MonthNumber, OneOrMore, Times, When, holidays_of

USUAL_WINDOW_S = 900.0
Exports = Literal["unpaid", "net_billing", "hourly_net_billing", "net_metering"]


def _rising(thresholds: Sequence[float]) -> None:
    with located("tiers"):
        if any(low >= high for low, high in pairwise(thresholds)):
            raise ValueError("expected each tier to begin above the one before it")


class EnergyTier(Record):
    """Another price for what a month's imports, at all rates together, come to beyond a threshold."""

    per_kwh: Number
    """The price."""
    above_kwh: Positive | None = None
    """The threshold."""
    above_kwh_per_day: Positive | None = None
    """The threshold for each day of the month, in place of `above_kwh`."""

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if (self.above_kwh is None) == (self.above_kwh_per_day is None):
            raise ValueError("give either above_kwh or above_kwh_per_day")
        return self

    def threshold_kwh(self, days: int) -> float:
        """In a month of so many days."""
        return self.above_kwh or days * (self.above_kwh_per_day or 0.0)


class EnergyRate(Record):
    """The price of energy in one time-of-use period."""

    per_kwh: Number
    """Price of imports, up to the first tier."""
    when: Times = ()
    """Its times. The one rate that has none takes all times that no other has."""
    tiers: tuple[EnergyTier, ...] = ()
    """Prices for higher consumption. The rates of one month that have tiers must have the same thresholds."""
    sell_per_kwh: Number | None = None
    """Price of exports under net billing."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for days in (28, 31):
            _rising([tier.threshold_kwh(days) for tier in self.tiers])
        return self


class Fee(Record):
    """A charge on imports that comes on top of the price of energy, such as a network fee or a levy."""

    per_kwh: Number
    """Its price."""
    when: Times = ()
    """Its times. By default it always applies."""


class DemandTier(Record):
    """Another price for the part of a peak that lies beyond a threshold."""

    per_kw: NonNegative
    """The price."""
    above_kw: Positive
    """The threshold."""


class DemandCharge(Record):
    """A charge on the highest import of a calendar month or year."""

    per_kw: NonNegative
    """Price of the peak for each `period`, up to the first tier."""
    period: Literal["month", "year"] = "month"
    """The stretch that has one peak."""
    when: Times = ()
    """The times at which the import counts. By default it always does."""
    tiers: tuple[DemandTier, ...] = ()
    """Prices for higher peaks."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        _rising([tier.above_kw for tier in self.tiers])
        return self

    @property
    def is_flat(self) -> bool:
        """Whether it is on a month's peak at any time, and so bound by a ratchet."""
        return self.period == "month" and not any(t.season or t.days or t.hours for t in self.when)


def _month_label(text: str) -> str:
    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", text):
        raise ValueError(f"expected a year and a month such as 2024-06, got {text!r}")
    return text


class Ratchet(Record):
    """Earlier peaks set a floor under each monthly demand charge that applies at all hours of its months."""

    share: Share
    """The floor, as a share of the highest of those peaks."""
    lookback_months: Annotated[Count, Field(ge=1, le=120)] = 11
    """How many months before the billed one count."""
    months: Annotated[tuple[MonthNumber, ...], OneOrMore, Field(min_length=1)] | None = None
    """Only the peaks of these months count. By default all do."""


class Tariff(Record):
    """[What the utility bills](tariffs.md) beside or in place of `buy_per_kwh`.

    `{file: ...}` reads these keys from a rate of the US Utility Rate Database. Keys beside `file` replace
    those of the rate."""

    energy: dict[str, EnergyRate] = {}  # noqa: RUF012
    """Time-of-use prices by name, in place of `buy_per_kwh`. Exactly one must apply at any time."""
    fees: dict[str, Fee] = {}  # noqa: RUF012
    """Further prices of imports, by name. All that apply are added."""
    demand: dict[str, DemandCharge] = {}  # noqa: RUF012
    """Demand charges by name. All that apply are added."""
    demand_window: Annotated[Duration, Field(gt=0)] | None = None
    """A peak is the mean import over a block of this length, counted from midnight. By default 15min. A
    longer step is its own block."""
    ratchet: Ratchet | None = None
    """A floor under the billed peak."""
    peak_so_far_kw: NonNegative | dict[str, NonNegative] | None = None
    """By demand charge, its peak in the part of the period before the run. A number will do for one."""
    earlier_peaks_kw: dict[Annotated[str, AfterValidator(_month_label)], NonNegative] = {}  # noqa: RUF012
    """For the ratchet, the peaks of the months before the run, as in `{2024-06: 180}`."""
    standing_per_day: Number = 0.0
    """A fixed charge for each day."""
    standing_per_month: Number = 0.0
    """A fixed charge for each month."""
    standing_per_year: Number = 0.0
    """A fixed charge for each year, of which each month pays a twelfth."""
    minimum_per_day: NonNegative = 0.0
    """The least that a month's bill comes to, for each of its days."""
    minimum_per_month: NonNegative = 0.0
    """The least that a month's bill comes to."""
    minimum_per_year: NonNegative = 0.0
    """The least that the bills of a calendar year come to."""
    tax: Share = 0.0
    """A tax on all charges and on `buy_per_kwh`, such as 0.19 for VAT. What exports earn bears none."""
    exports: Exports | None = None
    """[How exports count](tariffs.md#exports). By default `net_billing` if they have a price."""
    holidays: Annotated[tuple[str, ...], OneOrMore] = ()
    """Days that count as Sundays: dates, days of each year such as `12-25`, or the public holidays of a
    country or region such as `FR` or `DE-BY`."""
    prorate: bool = True
    """Whether a run that covers [part of a period](tariffs.md#part-of-a-period) pays only that share of its
    demand, standing and minimum charges."""

    @model_validator(mode="before")
    @classmethod
    def _from_file(cls, values: object, info: ValidationInfo) -> object:
        if isinstance(values, dict) and "file" in values:
            return context_of(info).reader().tariff(values)
        return values

    @field_validator("holidays", mode="before")
    @classmethod
    def _as_dates(cls, entries: object, info: ValidationInfo) -> list[str]:
        """A stored run keeps its holidays, whatever a later release of their library says."""
        days = context_of(info).clock.days()
        years = range(days[0].year, days[-1].year + 1)
        listed = entries if isinstance(entries, list | tuple) else [entries]
        return sorted({day.isoformat() for entry in listed for day in holidays_of(entry, years)})

    @model_validator(mode="after")
    def _fits_together(self, info: ValidationInfo) -> Self:
        with located("demand_window"):
            self.window_s(context_of(info).clock.step)
        with located("ratchet"):
            if self.ratchet and not any(charge.is_flat for charge in self.demand.values()):
                raise ValueError("a ratchet needs a monthly demand charge that applies at all hours")
        with located("earlier_peaks_kw"):
            first = f"{context_of(info).clock.moment(0):%Y-%m}"
            if self.earlier_peaks_kw and not self.ratchet:
                raise ValueError("only a ratchet looks at earlier months, and this tariff has none")
            if (last := max(self.earlier_peaks_kw, default="")) >= first:
                raise ValueError(f"{last} is not before the run; for {first} give peak_so_far_kw")
        return self

    def window_s(self, step_s: float) -> float:
        """The length of the blocks over which peaks are measured, with steps of this length."""
        window_s = self.demand_window or USUAL_WINDOW_S
        if DAY_S % window_s:
            raise ValueError("expected a length that divides 24 hours")
        if self.demand and step_s < window_s and window_s % step_s:
            raise ValueError(
                f"a demand window of {window_s:g}s is not a whole number of steps of {step_s:g}s"
            )
        return max(window_s, step_s)

    @property
    def times(self) -> list[When]:
        """Those of all its charges."""
        charges: list[EnergyRate | Fee | DemandCharge]
        charges = [*self.energy.values(), *self.fees.values(), *self.demand.values()]
        return [each for charge in charges for each in charge.when]
