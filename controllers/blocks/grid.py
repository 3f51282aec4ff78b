"""Planning the connection:  p[t] = bought[t] − sold[t],  within the limits, and nothing in an outage.

bought[t] − used[t] ≤ limit − margin[t] + reserves[t],   bought[t] − used[t] ≤ limit − unannounced cars[t]

What is `used` of those two allowances has a price that is not on the bill.
"""

from collections.abc import Sequence

import numpy as np
from pyomo.core import ConstraintList

from ...core.arrays import Array
from ..milp.expressions import Block, Expression
from ..planning.margins import deviations_kw, import_margin_kw, reserve_price, unannounced_kw
from ..planning.outlook import Outlook
from ..planning.schedule import NO_SCHEDULE, Reach
from .interface import Interface
from .terms import dot, total, variables

MARGINS = "with margins on the limits for forecast errors"


def block(
    b: Block,
    outlook: Outlook,
    low_kw: Array,
    high_kw: Array,
    margin: float,
    reserves_kw: Sequence[Sequence[Expression]],
) -> Interface:
    """The site can draw from `low_kw` to `high_kw`. A share `margin` of the import limit stays free.

    `reserves_kw` is what each battery and generator could give at once, should the import pass its limit.
    """
    least, most = outlook.site.grid.limits_kw(connected=True)
    # Slightly beyond the site's reach, since a bound that just binds would distort the prices.
    most_bought = np.minimum(most * (1 - margin), 1.001 * np.maximum(high_kw, 0) + 0.01) * outlook.connected
    most_sold = np.minimum(-least, 1.001 * np.maximum(-low_kw, 0) + 0.01) * outlook.connected
    count = len(outlook.window)
    b.bought, b.sold = variables(count, high=most_bought), variables(count, high=most_sold)
    prices = np.r_[outlook.buy_per_kwh, -outlook.sell_per_kwh] * outlook.hours
    tempting = (outlook.sell_per_kwh > outlook.buy_per_kwh) & (np.minimum(most_bought, most_sold) > 0)
    p_kw = [b.bought[t] - b.sold[t] for t in outlook.steps]
    cost = dot(prices.tolist(), [*b.bought.values(), *b.sold.values()])
    margin_kw, room_kw = import_margin_kw(outlook), unannounced_kw(outlook)
    b.used = variables(count if margin_kw.any() or room_kw.any() else 0)
    b.inside, b.room = ConstraintList(), ConstraintList()
    for t, kw in enumerate(margin_kw.tolist() if margin_kw.any() else ()):
        b.inside.add(b.bought[t] - b.used[t] - sum(own[t] for own in reserves_kw) <= most - kw)
    for t in np.flatnonzero(room_kw).tolist():
        b.room.add(b.bought[t] - b.used[t] <= most - float(room_kw[t]))
    cost += reserve_price(outlook) * outlook.hours * total(b.used)
    if (promise := outlook.promise) and promise.import_kw is not None:
        cost += imbalance(b, outlook, p_kw, promise.import_kw.tolist(), promise.strayed_kwh)
    return Interface(
        p_kw,
        cost,
        Reach.of(count, -most_sold, most_bought),
        lambda values: NO_SCHEDULE,
        exclusive=[(b.bought[t], b.sold[t]) for t in np.flatnonzero(tempting).tolist()],
        caveats=[MARGINS] if len(b.used) or (outlook.site.network and deviations_kw(outlook)) else [],
    )


def imbalance(
    b: Block,
    outlook: Outlook,
    p_kw: Sequence[Expression],
    promise_kw: Sequence[Expression],
    strayed_kwh: float = 0.0,
) -> Expression:
    """The charge for straying:  Σ (p − promise) × h = over − under  in each block of the horizon."""
    if not (terms := outlook.site.grid.settlement):
        return 0.0
    outlook = outlook.within_horizon
    blocks = terms.blocks(outlook.site, outlook.window)
    blocks -= blocks[0]
    firsts = np.unique(blocks, return_index=True)[1]
    b.over, b.under = variables(len(firsts), steps=firsts), variables(len(firsts), steps=firsts)
    b.settled = ConstraintList()
    for n in b.over:
        counted = np.flatnonzero((blocks == n) & outlook.connected).tolist()
        off_kwh = outlook.hours * sum(p_kw[t] - promise_kw[t] for t in counted) + strayed_kwh * (n == 0)
        b.settled.add(off_kwh == b.over[n] - b.under[n])
    return terms.imbalance_per_kwh * (total(b.over) + total(b.under))
