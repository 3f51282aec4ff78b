"""Planning a lot, car by car. For each step n of a car's stay:

energy[n] = energy[n−1] + h × (η_c × charge[n] − discharge[n] / η_d),  charge or discharge
energy[last] + short ≥ due,  and at an open edge  energy[last] + later ≥ wanted
"""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Array, Indices
from ...models.common.setpoints import CarPower, Setpoints
from ...models.ev.parking import Parking
from ...models.ev.visits import Visits
from ..milp.linear import (
    summed,
)
from ..milp.model import Block
from ..planning.loads.fleet import Fleet, car_power, present_cars
from ..planning.outlook import Outlook
from .interface import EARLY, Interface, idling
from .tally import Tally


def block(b: Block, lot: Parking, outlook: Outlook) -> Interface:
    """Each car's power and energy in each step of its stay, and what it lacks on leaving."""
    fleet, hours, count = Fleet.of(lot, outlook), outlook.hours, len(outlook.window)
    slots, cars = len(fleet.car), len(fleet.visit)
    charge = b.variables(slots, high=fleet.charge_kw, steps=fleet.step)
    discharge = b.variables(slots, high=fleet.discharge_kw, steps=fleet.step)
    energy = b.variables(slots, fleet.floor_kwh[fleet.car], fleet.ceiling_kwh[fleet.car], fleet.step)
    present = np.diff(fleet.starts) > 0
    stored_kw = lot.charge_efficiency * charge - discharge / lot.discharge_efficiency
    before = energy.previous(fleet.start_kwh[present], fleet.starts[:-1][present])
    dynamics = b.equal(energy, before + hours * stored_kw)

    final_kwh = energy[fleet.starts[1:][present] - 1].grouped(np.flatnonzero(present), cars)
    final_kwh += np.where(present, 0.0, fleet.start_kwh)
    staying, lagging = np.flatnonzero(fleet.wanted_kwh), np.flatnonzero(fleet.path_kwh)
    short = b.variables(cars, steps=fleet.last_step)
    later = b.variables(len(staying), steps=fleet.last_step[staying])
    lag = b.variables(len(lagging), steps=fleet.step[lagging])
    b.at_least(final_kwh + short, fleet.due_kwh)
    b.at_least(final_kwh[staying] + later, fleet.wanted_kwh[staying])
    b.at_least(energy[lagging] + lag, fleet.path_kwh[lagging])

    p_kw, penalty = (charge - discharge).grouped(fleet.step, count), outlook.site.penalties.ev_per_kwh
    running = hours * (lot.wear_per_kwh * discharge + fleet.premium * charge)
    costs = [running, penalty * short, penalty * lag, fleet.later_per_kwh[staying] * later]
    urgency, giving = 1 / (1 + np.maximum(fleet.laxity_h, 0)), fleet.discharge_kw > 0
    return Interface(
        p_kw,
        summed(cost.sum() for cost in costs),
        fleet.reach,
        lambda x: fleet.schedule(charge.at(x) - discharge.at(x), energy.at(x), outlook),
        exclusive=[(charge[giving], discharge[giving])],
        cycled=[discharge],
        tie_breaks=[(charge, EARLY * (1 + urgency[fleet.car]) / 2 * fleet.step / count)],
        defined=[(energy, dynamics)],
        caveats=fleet.caveats,
        margins=lambda x: idling(p_kw.at(x), penalty),
    )


def turn(lot: Parking) -> float:
    """With the other demand, before anything that supplies it."""
    return 0.0


def rule(lot: Parking, outlook: Outlook, tally: Tally) -> Setpoints:
    """Each car at its constant rate, which is what a charge point does when it is told nothing."""
    tally.p_kw += float(_steady_kw(lot, outlook)[2].sum())
    return {}


def _steady_kw(lot: Parking, outlook: Outlook) -> tuple[Indices, Visits, Array]:
    """The cars of this step, and their mean power at the constant rate for the stated departure."""
    visit, cars, energy_kwh = present_cars(lot, outlook)
    from_s, to_s = outlook.step * outlook.site.step, (outlook.step + 1) * outlook.site.step
    most_kw = cars.max_kw * cars.share_of(from_s, to_s) * outlook.available(lot.name)[0]
    return visit, cars, np.minimum(lot.steady_kw(cars, energy_kwh, from_s, to_s), most_kw)


def at_stated_rates(outlook: Outlook, given: Mapping[str, Setpoints]) -> dict[str, Setpoints]:
    """Orders for the cars that have none. Left to itself, the plant would go by their true departures."""
    orders: dict[str, Setpoints] = {}
    for lot in (part for part in outlook.site.components.values() if isinstance(part, Parking)):
        order = given[lot.name].get("set_car_kw") or {"visit": [], "p_kw": []}
        if not order.get("others_at_full"):
            visit, cars, p_kw = _steady_kw(lot, outlook)
            new = ~np.isin(visit, order["visit"])
            more = car_power(visit[new], cars[new], p_kw[new], outlook)
            joined = CarPower(visit=[*order["visit"], *more["visit"]], p_kw=[*order["p_kw"], *more["p_kw"]])
            orders[lot.name] = {"set_car_kw": joined}
    return orders
