"""A lot's plan in powers that its charge points can give. Planners leave `min_kw` and `step_kw` to this."""

import numpy as np

from ....core.arrays import Array
from ..outlook import Outlook
from .courses import Batteries, follow
from .fleet import Fleet
from .levels import Rules, settle_step
from .moves import Board
from .room import Room

START_MINUTES = 1.0
"""A charging car is only stopped if that saves more than so many minutes at its rating usually cost."""


def rounded(fleet: Fleet, p_kw: Array, room: Room, outlook: Outlook) -> tuple[Array, Array]:
    """The power in each slot, and the energy after it. The lot's total changes only within the `room`."""
    lot, cars, hours, step_s = fleet.lot, Batteries.of(fleet), outlook.hours, outlook.site.step
    change_kwh, energy_kwh, final_kwh = follow(cars, lot.stored_kw(p_kw) * hours)
    # The plan of a vehicle's next visit counts on all that it leaves with, even above its target.
    comes_back = np.roll(fleet.returns, -1)
    cars = cars._replace(due_kwh=np.where(comes_back, np.maximum(cars.due_kwh, final_kwh), cars.due_kwh))
    p_kw = lot.plug_kw(change_kwh / hours)
    board = Board(
        *(cars, fleet.car, fleet.step, fleet.charge_kw, fleet.premium),
        *(np.ascontiguousarray(fleet.behind), np.array(list(fleet.limits.values()), dtype=float)),
        *(lot.charge_efficiency * hours, hours),
        *(np.array([room.more[1], room.less[1]]), p_kw, energy_kwh),
        *(fleet.behind_limits(p_kw), np.array([room.more[0], room.less[0]])),
    )
    from_s = np.asarray((outlook.step + fleet.step) * step_s, dtype=float)
    share = fleet.stays[fleet.car].share_of(from_s, from_s + step_s)
    rules = Rules(
        lot.least_kw * share,
        (lot.step_kw or 0.0) * share,
        fleet.stays.soc_target * fleet.stays.capacity_kwh,
        fleet.stays.max_kw * START_MINUTES / 60 * outlook.usual_per_kwh,
        np.isin(fleet.visit, outlook.state_of(lot).get("charging", [])),
        1 / (lot.charge_efficiency * lot.discharge_efficiency),
    )
    order = np.lexsort((fleet.laxity_h[fleet.car], fleet.step))
    for here in np.split(order, np.searchsorted(fleet.step[order], outlook.steps[1:])):
        settle_step(board, rules, here[np.argsort(~rules.charging[fleet.car[here]], kind="stable")])
    p_kw[np.abs(p_kw) < 1e-8] = 0.0
    return p_kw, follow(cars, lot.stored_kw(p_kw) * hours)[1]
