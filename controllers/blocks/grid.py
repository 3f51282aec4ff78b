"""Planning the connection:  p[t] = bought[t] − sold[t],  within the limits, and nothing in an outage.

limit − bought[t] + reserves[t] ≥ margin[t],   limit − bought[t] ≥ unannounced cars[t]

Both give way at prices that are not on the bill.
"""

from collections.abc import Sequence

import numpy as np
from pyomo.core import Block as PyomoBlock
from pyomo.core import ConstraintList

from ...core.arrays import Array
from ..milp.expressions import Block, Expression
from ..planning.margins import deviations_kw, import_margin_kw, room_price, unannounced_kw
from ..planning.outlook import Outlook
from ..planning.schedule import NO_SCHEDULE, Reach
from .interface import Interface
from .margin import soft_margin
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
    margins, crowded = {t: kw for t, kw in enumerate(margin_kw.tolist()) if kw}, np.flatnonzero(room_kw)
    b.margin, b.taken, b.room = PyomoBlock(), variables(len(crowded), steps=crowded), ConstraintList()
    cost += soft_margin(
        b.margin,
        outlook,
        margins,
        lambda t: most - b.bought[t] + sum(own[t] for own in reserves_kw),
        outlook.hours,
    )
    for taken, t in zip(b.taken.values(), crowded.tolist(), strict=True):
        b.room.add(most - b.bought[t] + taken >= float(room_kw[t]))
    cost += room_price(outlook) * outlook.hours * total(b.taken) if len(crowded) else 0.0
    if (promise := outlook.promise) and promise.import_kw is not None:
        cost += imbalance(b, outlook, p_kw, promise.import_kw.tolist(), promise.strayed_kwh)
    return Interface(
        p_kw,
        cost,
        Reach.of(count, -most_sold, most_bought),
        lambda values: NO_SCHEDULE,
        exclusive=[(b.bought[t], b.sold[t]) for t in np.flatnonzero(tempting).tolist()],
        caveats=[MARGINS]
        if margins or len(crowded) or (outlook.site.network and deviations_kw(outlook))
        else [],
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
