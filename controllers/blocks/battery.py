"""Planning a battery: a store that can also form the grid and keep a reserve."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...core.arrays import Mask
from ...models.common.offers import Draws
from ...models.common.setpoints import Setpoints
from ...models.components.battery import Battery
from ..milp.expressions import Block, Expression
from ..planning.margins import import_margin_kw
from ..planning.outlook import Outlook
from . import store
from .interface import STEADY, Interface
from .tally import Tally
from .terms import squared, variables

SMOOTHED = "with a price on changes of a battery's power that is not on the bill"


def block(b: Block, battery: Battery, outlook: Outlook) -> Interface:
    """A store's block, with its reserve and any price on changes of its power."""
    interface, control = store.block(b, battery, outlook, "set_p_kw", Draws), outlook.site.control
    forming_kw = interface.reach.high_kw * battery.grid_forming
    reach = interface.reach._replace(forming_kw=forming_kw, reactive_share=outlook.available(battery.name))
    wanted = np.where(
        outlook.connected, import_margin_kw(outlook) > 0, battery.grid_forming and control.reserve_kw > 0
    )
    reserve_kw = _reserve(b, battery, outlook, wanted) if wanted.any() else []
    floor_kwh = (store.floor_soc(battery, outlook) * battery.capacity_kwh).tolist()
    deliverable_kwh = [(b.energy[t] - kwh) * battery.discharge_efficiency for t, kwh in enumerate(floor_kwh)]
    interface = replace(interface, reach=reach, reserve_kw=reserve_kw, deliverable_kwh=deliverable_kwh)
    changes = [now - last for last, now in pairwise([outlook.state_of(battery)["p_kw"], *interface.p_kw])]
    if not control.smoothing_per_kw2:
        return _steadied(b, interface, changes[: outlook.kept]) if outlook.site.network else interface
    roughness, squares = squared(b, changes, np.full(len(changes), control.smoothing_per_kw2))
    return replace(
        interface, cost=interface.cost + roughness, squares=squares, caveats=[*interface.caveats, SMOOTHED]
    )


def _steadied(b: Block, interface: Interface, changes: list[Expression]) -> Interface:
    """On a network it would zigzag after every ripple of the load, to save next to nothing in losses."""
    b.rise, b.fall = variables(len(changes)), variables(len(changes))
    for t, change in enumerate(changes):
        b.rows.add(change == b.rise[t] - b.fall[t])
    steady = [(each, np.full(len(changes), STEADY)) for each in (b.rise, b.fall)]
    return replace(interface, tie_breaks=[*interface.tie_breaks, *steady])


def _reserve(b: Block, battery: Battery, outlook: Outlook, wanted: Mask) -> list[Expression]:
    """Spare power that the inverter has, and that the stored energy could keep up for the step."""
    b.reserve = variables(len(wanted), high=np.where(wanted, np.inf, 0.0))
    floor, power_kw = store.floor_soc(battery, outlook), battery.power_kw * outlook.available(battery.name)
    for t in np.flatnonzero(wanted).tolist():
        b.rows.add(b.reserve[t] <= float(power_kw[t]) + b.charge[t] - b.discharge[t])
        spare_kwh = b.energy[t] - float(floor[t]) * battery.capacity_kwh
        b.rows.add(b.reserve[t] * outlook.hours <= spare_kwh * battery.discharge_efficiency)
    return list(b.reserve.values())


def turn(battery: Battery) -> float:
    """After the generators, so that it takes what they leave."""
    return 3.0


def rule(battery: Battery, outlook: Outlook, tally: Tally) -> Setpoints:
    """Store what would be exported, and use it against imports."""
    headroom_kw = outlook.site.grid.limits_kw(outlook.connected[0])[1] - tally.p_kw
    p_kw = store.by_rule_kw(battery, outlook, -tally.p_kw, headroom_kw, tally.later_surplus_kw)
    tally.p_kw += p_kw
    return {"set_p_kw": p_kw}
