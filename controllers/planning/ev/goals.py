"""What each car should hold when it leaves or when the plan ends, and what it costs to fall short."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Array, Mask
from ....models.ev.parking import Parking
from ....models.ev.visits import Visits
from .. import edge
from ..margins import gone_by
from ..outlook import Outlook

OVERSTATED = "with a lower penalty on the second half of the energy that a driver asks for"
DOUBTED = 0.9
"""That half counts at this share of the penalty, so in a shortage every car gets its first half first."""


class Goals(NamedTuple):
    """Two energies for each car, each with the price of every kWh below it. Below both, the car pays both."""

    due_kwh: Array
    short_per_kwh: Array
    wanted_kwh: Array
    """The target of a car that stays past the edge, or whose driver may have asked for too much."""
    later_per_kwh: Array
    """For one that stays, the price of charging later, and of the risk that the car has left by then."""


def is_overstated(lot: Parking, outlook: Outlook) -> bool:
    """Whether the lot's drivers may ask for more than their cars will take."""
    return bool(outlook.errors and lot.name in outlook.errors["overstated"])


def goals(lot: Parking, stays: Visits, plugged: Mask, outlook: Outlook) -> Goals:
    """For these stays, of which those that are `plugged` have a slot in the plan."""
    penalty, target_kwh = outlook.site.penalties.ev_per_kwh, stays.soc_target * stays.capacity_kwh
    staying = (stays.departure_s > outlook.window.stop * outlook.site.step) & plugged
    later_per_kwh = penalty * gone_by(stays, np.array(len(outlook.window)), outlook)
    if outlook.open_ended:
        later_per_kwh += edge.electricity(outlook).mean / lot.charge_efficiency
    due_kwh, wanted_kwh = (
        _due_kwh(lot, stays, outlook),
        np.where(staying & (later_per_kwh > 0), target_kwh, 0.0),
    )
    doubted = ~staying & is_overstated(lot, outlook)
    half_kwh = np.minimum(due_kwh, (stays.soc_arrival * stays.capacity_kwh + target_kwh) / 2)
    return Goals(
        np.where(doubted, half_kwh, due_kwh),
        np.where(doubted, (1 - DOUBTED) * penalty, penalty),
        np.where(doubted, due_kwh, wanted_kwh),
        np.where(doubted, DOUBTED * penalty, later_per_kwh),
    )


def _due_kwh(lot: Parking, stays: Visits, outlook: Outlook) -> Array:
    """What each car must hold when it leaves, or at the plan's edge if it stays on.

    At an open edge it may lag behind a straight course to its target, as long as full power can still get
    there.
    """
    edge_s = outlook.window.stop * outlook.site.step
    if not outlook.open_ended:
        return stays.due_kwh(edge_s)
    lagging_kwh = stays.due_kwh(edge_s - outlook.site.control.lookahead / 2)
    return np.minimum(np.maximum(lot.last_chance_kwh(stays, edge_s), lagging_kwh), stays.due_kwh(edge_s))
