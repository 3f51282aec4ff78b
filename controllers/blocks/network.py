"""Planning what the network itself draws:  p[t] = own load − shed + own generation + curtailed + losses.

`network_cuts` ties the losses to the AC flow, and adds the limits.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Mask
from ...models.grid.network import Network
from ..milp.linear import (
    Variable,
)
from ..milp.model import Block
from ..planning.outlook import Outlook
from ..planning.schedule import Reach, Schedule
from .interface import Interface

MOST_LOSSES = 0.5
"""No flow that converges loses more than this share of the power that passes."""


class NetworkBlock(NamedTuple):
    """The network's own block."""

    interface: Interface
    shed: Variable
    curtailed: Variable
    losses: Variable
    breach: Variable
    """The kW by which a limit is broken, or losses are left uncovered, when nothing else helps."""


def block(b: Block, network: Network, outlook: Outlook, passing_kw: Array, live: Mask) -> NetworkBlock:
    """`passing_kw` is the most that the components can move. Where not `live`, the site is dark."""
    count, penalties = len(outlook.window), outlook.site.penalties
    load_kw, supply_kw = network.own_kw(outlook.window)
    least, most = outlook.site.grid.limits_kw(connected=True)
    # They are not the site's to control, so they give way only where the connection can force them to.
    shed = b.variables(count, high=np.maximum(load_kw, 0) * (~outlook.connected | (most < np.inf)))
    curtailed = b.variables(count, high=np.maximum(-supply_kw, 0) * (~outlook.connected | (least > -np.inf)))
    most_losses_kw = (
        MOST_LOSSES * (passing_kw + np.abs(load_kw) + np.abs(supply_kw)) + 2 * network.ac_flow.idle_kw
    ) * live
    losses = b.variables(count, np.where(live, -np.inf, 0.0), np.where(live, np.inf, 0.0))
    breach = b.variables(count)
    cost = (penalties.shed_per_kwh * shed + 10 * penalties.critical_per_kwh * breach).sum()

    def read(x: Array) -> Schedule:
        return Schedule({"set_shed_kw": shed.at(x).tolist(), "set_curtail_kw": curtailed.at(x).tolist()}, {})

    interface = Interface(
        load_kw + supply_kw - shed + curtailed + losses,
        cost * outlook.hours,
        Reach.of(
            count, np.minimum(supply_kw, 0) + np.minimum(load_kw, 0), np.maximum(load_kw, 0) + most_losses_kw
        ),
        read,
        supply_kw=-supply_kw - curtailed,
        wasted=[curtailed],
        caveats=["the network is linearised around the plans that were tried"],
    )
    return NetworkBlock(interface, shed, curtailed, losses, breach)
