"""Planning for a tariff: all that its bill has beyond the price of each step's imports and exports.

For each month, with E[r] the kWh of each rate r:

    tiers:          E[r] = Σ_k x[r, k],    Σ_r x[r, k] ≤ the width of tier k,    which fill in order
    net metering:   E[r] − surplus[r] = imports − exports − credit,    E[r] or surplus[r]
    hourly netting: netted ≤ the hour's imports,    netted ≤ its exports

A month that goes on past the plan counts the energy that is expected there too. A minimum charge counts once
the plan sees the end of its period.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...models.tariff.bill import Bill, by_rate, metered_cost, metered_per_kwh, net_kwh
from ...models.tariff.months import Billing, Month, in_tiers
from ..milp.linear import ZERO, Linear, Variable, constant, summed
from ..milp.model import Block, Pair
from ..planning.outlook import Outlook
from ..planning.rest_of_period import later_kwh
from . import demand_charges
from .margin import SoftMargin
from .terms import Tiers, in_pieces

REST_OF_PERIOD = "with an estimate of the rest of the billing period"
SHARED_TIERS = "with a bound for the cheapest way of sharing the tiers among the rates"


@dataclass(frozen=True)
class Charges:
    """What a tariff adds to the connection's block."""

    outlook: Outlook
    bought: Variable
    sold: Variable
    billed: Linear = ZERO
    margins: Sequence[SoftMargin] = ()
    exclusive: Sequence[Pair] = ()
    caveats: Sequence[str] = ()

    @property
    def cost(self) -> Linear:
        """With the prices of the margins, which are not on the bill."""
        return summed([self.billed, *(margin.cost for margin in self.margins)])

    def really_billed(self, x: Array, steps: int) -> float:
        """What the tariff would bill for the first steps of a solution, beyond those steps' prices."""
        outlook = self.outlook
        if not (billing := outlook.site.grid.billing):
            return 0.0
        bill, buy, sell = Bill(billing, outlook.bill), outlook.buy_per_kwh, outlook.sell_per_kwh
        bought_kw, sold_kw = self.bought.at(x), self.sold.at(x)
        rows = np.column_stack([bought_kw - sold_kw, buy, sell])[:steps].tolist()
        charged = sum(sum(bill.add(step, *row).values()) for step, row in enumerate(rows, start=outlook.step))
        return charged - outlook.hours * float((buy * bought_kw - sell * sold_kw)[:steps].sum())

    def underrated(self, x: Array) -> float:
        """What a solution costs beyond `billed`, since the plan shares out the tiers more cheaply."""
        if SHARED_TIERS not in self.caveats or REST_OF_PERIOD in self.caveats:
            return 0.0
        return max(self.really_billed(x, len(self.bought)) - float(self.billed.at(x)[0]), 0.0)


def block(b: Block, outlook: Outlook, bought: Variable, sold: Variable, unstored_kw: float) -> Charges:
    """The site draws at most `unstored_kw` while its batteries rest."""
    if not (billing := outlook.site.grid.billing):
        return Charges(outlook, bought, sold)
    peaks = demand_charges.block(b, outlook, bought, bought - sold, unstored_kw)
    months, costs = _Months(b, outlook, billing, bought, sold), []
    for month in billing.months_in(outlook.window):
        own = [each for each in peaks if each.peak.month is month]
        monthly, yearly = (
            summed(each.cost for each in own if billing.tariff.demand[each.peak.name].period == period)
            for period in ("month", "year")
        )
        costs.append(months.cost(month, monthly, yearly))
    caveats = months.caveats | {REST_OF_PERIOD for each in peaks if each.peak.later_steps}
    margins = [each.margin for each in peaks]
    return Charges(outlook, bought, sold, summed(costs), margins, months.exclusive, sorted(caveats))


def greatest_discount(outlook: Outlook) -> float:
    """The most by which a tier makes an import cheaper, and an export in the same step does not undo."""
    if not (billing := outlook.site.grid.billing) or billing.exports == "net_metering":
        return 0.0
    return -min(
        float(month.energy.extra_per_kwh.min(initial=0)) for month in billing.months_in(outlook.window)
    )


class _Months:
    """Takes the months of a plan in turn, since each passes its credits and its payments on."""

    def __init__(self, b: Block, outlook: Outlook, billing: Billing, bought: Linear, sold: Linear) -> None:
        self._b, self._outlook, self._billing, self._state = b, outlook, billing, outlook.bill
        self._bought_kwh, self._sold_kwh = outlook.hours * bought, outlook.hours * sold
        self._last = len(bought) - 1
        self._credit_kwh: dict[str, Linear] = {}
        self._year_paid = constant(self._state["year_paid"])
        self.exclusive: list[Pair] = []
        self.caveats: set[str] = set()

    def _variables(self, count: int, high: Array | float = np.inf) -> Variable:
        return self._b.variables(count, high=high, steps=np.full(count, self._last))

    def cost(self, month: Month, monthly_peaks: Linear, yearly_peaks: Linear) -> Linear:
        """What the plan adds to a month's bill, beyond the steps' prices."""
        outlook, window = self._outlook, self._outlook.window
        here, is_open = month.place_in(window), month.window.first <= window.first
        bought, sold = self._bought_kwh[here], self._sold_kwh[here]
        if self._billing.exports == "net_metering":
            energy = self._net_metered(month, bought - sold, is_open)
        else:
            energy = self._billed(month, bought, sold, is_open)
        cost = energy + monthly_peaks + month.standing * len(bought) / len(month.window)
        if month.window.stop <= window.stop and (month.minimum or month.yearly_minimum):
            priced = (outlook.buy_per_kwh[here] * bought - outlook.sell_per_kwh[here] * sold).sum()
            cost += self._minimum(month, cost + priced + is_open * self._state["month_paid"], yearly_peaks)
        return cost + yearly_peaks

    def _by_rate(self, month: Month, kwh: Linear) -> Linear:
        shares = month.energy.shares[:, month.own(self._outlook.window)]
        return kwh.mixed(np.tile(np.arange(len(kwh)), (len(shares), 1)), shares)

    def _later_kwh(self, month: Month, *, net: bool) -> Array:
        kwh = later_kwh(month, self._outlook, net=net)
        self.caveats |= {REST_OF_PERIOD} if month.window.stop > self._outlook.window.stop else set()
        return kwh

    def _billed(self, month: Month, bought: Linear, sold: Linear, is_open: bool) -> Linear:
        """What hourly netting takes off the steps' prices, and what tiers add to them."""
        cost, energy = ZERO, month.energy
        if self._billing.exports == "hourly_net_billing" and self._outlook.hours < 1:
            netted, cost = self._netted(month, bought, sold, is_open * self._state["hour_kwh"])
            bought = bought - netted
        if not len(energy.thresholds_kwh):
            return cost
        before, later = is_open * by_rate(self._state["import_kwh"], month), self._later_kwh(month, net=False)
        if self._billing.exports == "unpaid":
            whole = self._tiered(month, self._by_rate(month, bought) + before + later, 0.0)
            return cost + whole - energy.extra_cost(before + later)
        added = self._tiered(month, self._by_rate(month, bought) + later, before.sum())
        return cost + added - energy.extra_cost(later, before.sum())

    def _netted(self, month: Month, bought: Linear, sold: Linear, known_kwh: float) -> tuple[Linear, Linear]:
        """The kWh that cancel within each hour, in its first step, and the difference of prices on them."""
        window, outlook = self._outlook.window, self._outlook
        hours = month.hours[month.own(window)] - month.hours[month.own(window).start]
        firsts = np.unique(hours, return_index=True)[1]
        most = [self._b.span(side.grouped(hours, len(firsts)))[1] for side in (bought, sold)]
        netted = self._variables(len(firsts), np.minimum(*most) + abs(known_kwh))
        for side, sign in ((bought, 1), (sold, -1)):
            self._b.at_most(
                netted, side.grouped(hours, len(firsts)) + (firsts == 0) * max(sign * known_kwh, 0)
            )
        spread = (outlook.buy_per_kwh - outlook.sell_per_kwh)[month.place_in(window)][firsts]
        return netted.grouped(firsts, len(bought)), -(spread * netted).sum()

    def _net_metered(self, month: Month, kwh: Linear, is_open: bool) -> Linear:
        """What a surplus does not earn of the steps' prices, and what tiers add to them."""
        rates, planned = month.energy.rates, self._by_rate(month, kwh)
        known = is_open * net_kwh(self._state, month) + self._later_kwh(month, net=True)
        net = (
            planned
            + known
            - summed(np.eye(len(rates))[n] * self._credit_kwh.get(r, ZERO) for n, r in enumerate(rates))
        )
        least, most = self._b.span(net)
        billed, surplus = (
            self._variables(len(rates), np.maximum(most, 0)),
            self._variables(len(rates), np.maximum(-least, 0)),
        )
        self._b.equal(billed - surplus, net)
        either = (least < 0) & (most > 0)
        self.exclusive.append((billed[either], surplus[either]))
        self._credit_kwh = {}
        for n, name in enumerate(() if month.closes_year else rates):
            heir = month.energy.rollover[name]
            self._credit_kwh[heir] = self._credit_kwh.get(heir, ZERO) + surplus[n]
        cost = (metered_per_kwh(month) * (billed - planned)).sum() - metered_cost(known, month)
        if len(month.energy.thresholds_kwh):
            cost += self._tiered(month, billed, 0.0, float(np.maximum(least, 0).sum()))
        return cost

    def _tiered(self, month: Month, kwh: Linear, before_kwh: float, least_kwh: float = 0.0) -> Linear:
        """What the tiers add to this energy by rate, which comes after so much of the month's."""
        b, thresholds_kwh, extras = self._b, month.energy.thresholds_kwh, month.energy.extra_per_kwh
        least, most = np.ravel(b.span(kwh.sum())).tolist()
        low, high = before_kwh + max(least, least_kwh), before_kwh + 1.001 * most + 0.01
        tiers = Tiers(f"energy in {month.label}", thresholds_kwh, bool((np.diff(extras) < 0).any()))
        pieces, tier = in_pieces(b, tiers, low, high, self._last)
        certain_kwh = in_tiers(low, thresholds_kwh) - in_tiers(before_kwh, thresholds_kwh)
        by_tier = pieces.grouped(tier, len(certain_kwh)) + certain_kwh
        if np.ptp(extras, axis=0).max() < 1e-12:
            b.equal(by_tier.sum(), kwh.sum())
            return by_tier.mixed(np.arange(len(certain_kwh))[None], extras[:1])
        self.caveats.add(SHARED_TIERS)
        shared, (rate, tier) = self._variables(extras.size, high), np.indices(extras.shape).reshape(2, -1)
        b.equal(shared.grouped(rate, len(extras)), kwh)
        b.equal(shared.grouped(tier, len(certain_kwh)), by_tier)
        return (shared * extras.ravel()).sum()

    def _minimum(self, month: Month, bill: Linear, yearly_peaks: Linear) -> Linear:
        """What a month with this bill lacks of its minimum, and if it ends a year of the year's.

        The bill's three tiers are a credit, which counts for neither, up to the minimum, and beyond it.
        """
        b, (least, most) = self._b, np.ravel(self._b.span(bill)).tolist()
        tiers = Tiers(
            f"minimum in {month.label}",
            np.array([0.0, month.minimum]),
            least < 0 or bool(month.yearly_minimum),
        )
        pieces, tier = in_pieces(b, tiers, least, most + 0.01, self._last)
        b.equal(bill, least + pieces.sum())
        lacking: Linear = min(max(month.minimum - least, 0.0), month.minimum) - pieces[tier == 1].sum()
        self._year_paid += max(least, month.minimum) + pieces[tier == 2].sum() + yearly_peaks
        if month.closes_year and month.yearly_minimum:
            more = self._variables(1, month.yearly_minimum)
            b.at_least(more + self._year_paid, month.yearly_minimum)
            lacking += more
        self._year_paid = ZERO if month.closes_year else self._year_paid
        return lacking
