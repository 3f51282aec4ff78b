"""Planning what the network itself draws:  p[t] = own load − shed + own generation + curtailed + losses.

`network_cuts` ties the losses to the AC flow, and adds the limits.
"""

import numpy as np

from ...core.arrays import Array, Mask
from ...models.grid.network import Network
from ..milp.expressions import Block, Values
from ..planning.outlook import Outlook
from ..planning.schedule import Reach, Schedule
from .interface import Interface
from .terms import total, variables

MOST_LOSSES = 0.5
"""No flow that converges loses more than this share of the power that passes."""


def block(b: Block, network: Network, outlook: Outlook, passing_kw: Array, live: Mask) -> Interface:
    """`passing_kw` is the most that the components can move. Where not `live`, the site is dark."""
    count, penalties = len(outlook.window), outlook.site.penalties
    load_kw, supply_kw = network.own_kw(outlook.window)
    least, most = outlook.site.grid.limits_kw(connected=True)
    # They are not the site's to control, so they give way only where the connection can force them to.
    b.shed = variables(count, high=np.maximum(load_kw, 0) * (~outlook.connected | (most < np.inf)))
    b.curtailed = variables(count, high=np.maximum(-supply_kw, 0) * (~outlook.connected | (least > -np.inf)))
    most_losses_kw = (
        MOST_LOSSES * (passing_kw + np.abs(load_kw) + np.abs(supply_kw)) + 2 * network.ac_flow.idle_kw
    ) * live
    b.losses = variables(count, np.where(live, -np.inf, 0.0), np.where(live, np.inf, 0.0))
    # The kW by which a limit is broken, or losses are left uncovered, when nothing else helps.
    b.breach = variables(count)
    cost = penalties.shed_per_kwh * total(b.shed) + 10 * penalties.critical_per_kwh * total(b.breach)

    def read(values: Values) -> Schedule:
        return Schedule(
            {"set_shed_kw": values(b.shed).tolist(), "set_curtail_kw": values(b.curtailed).tolist()}, {}
        )

    return Interface(
        [
            kw - b.shed[t] + b.curtailed[t] + b.losses[t]
            for t, kw in enumerate((load_kw + supply_kw).tolist())
        ],
        cost * outlook.hours,
        Reach.of(
            count, np.minimum(supply_kw, 0) + np.minimum(load_kw, 0), np.maximum(load_kw, 0) + most_losses_kw
        ),
        read,
        supply_kw=[-kw - b.curtailed[t] for t, kw in enumerate(supply_kw.tolist())],
        wasted=list(b.curtailed.values()),
        caveats=["the network is linearised around the plans that were tried"],
    )
