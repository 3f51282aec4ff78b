"""Planning a battery: a store that can also form the grid and keep a reserve."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Mask
from ...models.common.offers import Draws
from ...models.common.setpoints import Setpoints
from ...models.components.battery import Battery
from ..milp.linear import (
    Linear,
)
from ..milp.model import Block
from ..planning.margins import import_margin_kw
from ..planning.outlook import Outlook
from ..planning.schedule import Reach
from . import store
from .interface import STEADY, Interface
from .tally import Tally
from .terms import squared

SMOOTHED = "with a price on changes of a battery's power that is not on the bill"


def block(b: Block, battery: Battery, outlook: Outlook) -> Interface:
    """A store's block, with its reserve and any price on changes of its power."""
    stored, control = store.variables_of(b, battery, outlook), outlook.site.control
    interface = store.interface_of(b, stored, battery, outlook, "set_p_kw", Draws)
    floor_kwh = store.floor_soc(battery, outlook) * battery.capacity_kwh
    interface = replace(
        interface,
        reach=reach_of(battery, outlook),
        deliverable_kwh=(stored.energy - floor_kwh) * battery.discharge_efficiency,
    )
    wanted = np.where(
        outlook.connected, import_margin_kw(outlook) > 0, battery.grid_forming and control.reserve_kw > 0
    )
    if wanted.any():
        interface = replace(interface, reserve_kw=_reserve(b, interface, wanted, outlook.hours))
    if not (control.smoothing_per_kw2 or outlook.site.network):
        return interface
    changes = interface.p_kw - interface.p_kw.previous(outlook.state_of(battery)["p_kw"])
    if not control.smoothing_per_kw2:
        return _steadied(b, interface, changes[: outlook.kept])
    square = squared(b, changes, np.full(len(changes), control.smoothing_per_kw2))
    cost, caveats = interface.cost + square.cost.sum(), [*interface.caveats, SMOOTHED]
    return replace(interface, cost=cost, squares=[square], caveats=caveats)


def reach_of(battery: Battery, outlook: Outlook) -> Reach:
    """Its rating in both directions, as far as it is available."""
    available = outlook.available(battery.name)
    power_kw = battery.power_kw * available
    return Reach(-power_kw, power_kw, power_kw * battery.grid_forming, available)


def _steadied(b: Block, interface: Interface, changes: Linear) -> Interface:
    """On a network it would zigzag after every ripple of the load, to save next to nothing in losses."""
    steps = np.arange(len(changes))
    rise, fall = b.variables(len(steps), steps=steps), b.variables(len(steps), steps=steps)
    b.equal(changes, rise - fall)
    steady = [(each, np.full(len(changes), STEADY)) for each in (rise, fall)]
    return replace(interface, tie_breaks=[*interface.tie_breaks, *steady])


def _reserve(b: Block, interface: Interface, wanted: Mask, hours: float) -> Linear:
    """Spare power that the inverter has, and that the stored energy could keep up for the step."""
    reserve = b.variables(len(wanted), high=np.where(wanted, np.inf, 0.0))
    b.at_most((reserve - interface.p_kw)[wanted], interface.reach.high_kw[wanted])
    b.at_most(reserve[wanted] * hours, interface.deliverable_kwh[wanted])
    return reserve


def turn(battery: Battery) -> float:
    """After the generators, so that it takes what they leave."""
    return 3.0


def rule(battery: Battery, outlook: Outlook, tally: Tally) -> Setpoints:
    """Store what would be exported and use it against imports, or else hold the import to a threshold."""
    headroom_kw = outlook.site.grid.limits_kw(outlook.connected[0])[1] - tally.p_kw
    if tally.threshold_kw is None or not outlook.connected[0]:
        p_kw = store.by_rule_kw(battery, outlook, -tally.p_kw, headroom_kw, tally.later_surplus_kw)
    else:
        soc, available = outlook.state_of(battery)["soc"], outlook.available(battery.name)[0]
        low, high = battery.power_range(soc, outlook.hours, available)
        p_kw = min(max(min(tally.threshold_kw - tally.p_kw, headroom_kw), low), high)
    tally.p_kw += p_kw
    return {"set_p_kw": p_kw}
