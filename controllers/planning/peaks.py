"""The peaks that a plan pays for: what each has reached, and how much of a rise the plan should count."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array, Floats, Indices, Mask
from ...core.clock import Window
from ...models.tariff.bill import BillState, floor_kw
from ...models.tariff.months import Billing, Demand, Month
from .outlook import Outlook

FAR_KW = 1e7
"""More than any site draws."""


@dataclass(frozen=True, eq=False)
class Peak:
    """One demand charge in one of its periods, over the steps of a plan."""

    name: str
    month: Month
    """The period's last month in the plan."""
    demand: Demand
    windows: "DemandWindows"
    floor_kw: float
    """The peak that is billed in any case."""
    paid: float
    later_steps: int
    """How many of the run's steps after the plan still count towards it."""

    def of(self, import_kw: Array) -> Array:
        """The billed peak with this import, whose first axis is the steps."""
        return np.asarray(self.windows.means_kw(import_kw).max(axis=0, initial=self.floor_kw))


@dataclass(frozen=True, eq=False)
class DemandWindows:
    """Some of the demand windows of a plan."""

    number: Indices
    """For each step, that of its window, or -1."""
    weights: Array
    """For each step, its share of its window."""
    known_kw: float
    """What steps before the plan add to the mean of the window that is under way."""

    @cached_property
    def firsts(self) -> Indices:
        """The first step of each."""
        numbers, firsts = np.unique(self.number, return_index=True)
        return np.asarray(firsts[numbers >= 0])

    def summed(self, values: Array) -> Array:
        """Each one's weighted sum of a value for each step, along the first axis."""
        sums = np.zeros((len(self.firsts) + 1, *values.shape[1:]))
        np.add.at(sums, self.number, (values.T * self.weights).T)
        return sums[:-1]

    @property
    def metered_kw(self) -> Array:
        """For each, what has been metered of its mean."""
        return np.where(self.firsts == 0, self.known_kw, 0.0)

    def means_kw(self, import_kw: Array) -> Array:
        """Each one's mean import."""
        return np.asarray((self.summed(np.maximum(import_kw, 0)).T + self.metered_kw).T)


def counted(billing: Billing, name: str, window: Window, period: str | None = None) -> Mask:
    """For each step of a window, whether it counts towards a demand charge, or towards one period of it."""
    applies = np.zeros(len(window), dtype=bool)
    for month in billing.months_in(window) if len(window) else ():
        if (demand := month.demands.get(name)) and period in (None, demand.period):
            applies[month.place_in(window)] = demand.applies[month.own(window)]
    return applies


def demand_windows(outlook: Outlook, billing: Billing, applies: Mask, state: BillState) -> DemandWindows:
    """Those that hold the steps in which something `applies`."""
    window, months = outlook.window, billing.months_in(outlook.window)
    opens = np.concatenate([month.opens_block[month.own(window)] for month in months])
    steps = np.concatenate([month.block_steps[month.own(window)] for month in months])
    known_kw = 0.0 if opens[0] else state["window_kwh"] / (steps[0] * outlook.hours)
    opens[0] = True
    return DemandWindows(np.where(applies, np.cumsum(opens & applies) - 1, -1), 1 / steps, known_kw)


def peaks_of(outlook: Outlook, *, alone: bool = False) -> Iterator[Peak]:
    """Those of the site. A building that plans `alone` has no meter, and starts each from zero."""
    if not (billing := outlook.site.grid.billing):
        return
    window, state = outlook.window, outlook.bill
    months = billing.months_in(window)
    last = {(name, demand.period): month for month in months for name, demand in month.demands.items()}
    for (name, period), month in last.items():
        windows = demand_windows(outlook, billing, counted(billing, name, window, period), state)
        is_open = months[0].label.startswith(period) and not alone
        reached_kw, paid = (state[key].get(name, 0.0) * is_open for key in ("peaks_kw", "demand_paid"))
        least_kw = max(reached_kw, 0.0 if alone else floor_kw(billing, state, month, name))
        ends = max(each.window.stop for each in billing.months if each.label.startswith(period))
        later = counted(billing, name, Window(window.stop, max(ends, window.stop))).sum()
        yield Peak(name, month, month.demands[name], windows, least_kw, paid, int(later))


def ceiling_kw(outlook: Outlook, import_kw: Array, margin_kw: Floats = 0.0) -> Array:
    """For each step, the import up to which no peak rises above what a plan with this import has."""
    most_kw = np.full(len(import_kw), np.inf)
    for peak in peaks_of(outlook):
        windows = peak.windows
        room_kw = np.append(peak.of(import_kw) - windows.means_kw(import_kw), np.inf)[windows.number]
        most_kw = np.minimum(most_kw, np.maximum(import_kw, 0) + np.maximum(room_kw - margin_kw, 0))
    return most_kw
