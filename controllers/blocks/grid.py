"""Planning the connection:  p[t] = bought[t] − sold[t],  within the limits, and nothing in an outage.

limit − bought[t] + reserves[t] ≥ margin[t],   limit − bought[t] ≥ unannounced cars[t]

Both give way at prices that are not on the bill. `tariff` adds what a tariff bills beyond prices by step.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Indices
from ...models.components.battery import Battery
from ..milp.linear import ZERO, Linear, Variable, constant
from ..milp.model import Block
from ..planning.margins import deviations_kw, import_margin_kw, room_price, tranche_prices, unannounced_kw
from ..planning.outlook import Outlook
from ..planning.schedule import NO_SCHEDULE, Reach
from . import tariff
from .interface import Interface
from .margin import SoftMargin, soft_margin

MARGINS = "with margins on the limits for forecast errors"


class Meter(NamedTuple):
    """The connection's block."""

    interface: Interface
    bought: Variable
    sold: Variable
    margin: SoftMargin
    room: Indices
    """The rows that keep room for unannounced cars."""
    charges: tariff.Charges


def block(
    b: Block, outlook: Outlook, low_kw: Array, high_kw: Array, share: float, reserve_kw: Linear
) -> Meter:
    """The site can draw from `low_kw` to `high_kw`. This `share` of the import limit stays free.

    `reserve_kw` is what batteries and generators could give at once, should the import pass its limit.
    """
    count, (least, most) = len(outlook.window), outlook.site.grid.limits_kw(connected=True)
    # Slightly beyond the site's reach, since a bound that just binds would distort the prices.
    most_bought = np.minimum(most * (1 - share), 1.001 * np.maximum(high_kw, 0) + 0.01) * outlook.connected
    most_sold = np.minimum(-least, 1.001 * np.maximum(-low_kw, 0) + 0.01) * outlook.connected
    bought, sold = b.variables(count, high=most_bought), b.variables(count, high=most_sold)
    cost = (outlook.hours * (outlook.buy_per_kwh * bought - outlook.sell_per_kwh * sold)).sum()
    cheapest = outlook.buy_per_kwh - tariff.greatest_discount(outlook)
    tempting = (outlook.sell_per_kwh > cheapest) & (np.minimum(most_bought, most_sold) > 0)

    margin = soft_margin(
        b, import_margin_kw(outlook), most - bought + reserve_kw, outlook.hours * tranche_prices(outlook)
    )
    room_kw = unannounced_kw(outlook)
    room = crowded = np.flatnonzero(room_kw)
    if len(crowded):
        taken = b.variables(len(crowded), steps=crowded)
        room = b.at_least(most - bought[crowded] + taken, room_kw[crowded])
        cost += room_price(outlook) * outlook.hours * taken.sum()
    if (promise := outlook.promise) and promise.import_kw is not None:
        cost += imbalance(b, outlook, bought - sold, constant(promise.import_kw), promise.strayed_kwh)
    batteries = (part for part in outlook.site.components.values() if isinstance(part, Battery))
    unstored_kw = high_kw - sum(part.power_kw * outlook.available(part.name) for part in batteries)
    charges = tariff.block(b.child("tariff"), outlook, bought, sold, float(unstored_kw.max()))
    margins = any(len(each.steps) for each in (margin, *charges.margins))
    cautious = margins or len(crowded) or (outlook.site.network and deviations_kw(outlook))
    interface = Interface(
        bought - sold,
        cost + margin.cost + charges.cost,
        Reach.of(count, -most_sold, most_bought),
        lambda x: NO_SCHEDULE,
        exclusive=[(bought[tempting], sold[tempting]), *charges.exclusive],
        caveats=[*charges.caveats, *([MARGINS] if cautious else [])],
    )
    return Meter(interface, bought, sold, margin, room, charges)


def residual(b: Block, outlook: Outlook) -> Interface:
    """What the meter reads beyond the components. A limit that it breaks is dearer than any load to shed."""
    expected_kw, count = outlook.residual_kw, len(outlook.window)
    reach = Reach.of(count, np.minimum(expected_kw, 0), np.maximum(expected_kw, 0))
    if not expected_kw.any():
        return Interface(ZERO, ZERO, reach, lambda x: NO_SCHEDULE)
    beyond = b.variables(count, high=np.abs(expected_kw))
    cost = 2 * outlook.site.penalties.critical_per_kwh * outlook.hours * beyond.sum()
    return Interface(expected_kw - np.sign(expected_kw) * beyond, cost, reach, lambda x: NO_SCHEDULE)


def imbalance(
    b: Block, outlook: Outlook, p_kw: Linear, promise_kw: Linear, strayed_kwh: float = 0.0
) -> Linear:
    """The charge for straying:  Σ (p − promise) × h = over − under  in each block of the horizon."""
    if not (terms := outlook.site.grid.settlement):
        return ZERO
    outlook = outlook.within_horizon
    blocks = terms.blocks(outlook.site, outlook.window)
    blocks -= blocks[0]
    firsts = np.unique(blocks, return_index=True)[1]
    over, under = b.variables(len(firsts), steps=firsts), b.variables(len(firsts), steps=firsts)
    off_kwh = outlook.hours * (p_kw[: len(blocks)] - promise_kw[: len(blocks)])
    off_kwh = off_kwh.grouped(np.where(outlook.connected, blocks, -1), len(firsts))
    b.equal(off_kwh + np.where(firsts == 0, strayed_kwh, 0.0), over - under)
    return terms.imbalance_per_kwh * (over + under).sum()
