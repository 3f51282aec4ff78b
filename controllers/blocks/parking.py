"""Planning a lot, car by car. For each step n of a car's stay:

energy[n] = energy[n−1] + h × (η_c × charge[n] − discharge[n] / η_d),  charge or discharge
energy[last] + short ≥ due,  and at an open edge  energy[last] + later ≥ wanted
"""

from collections.abc import Mapping

import numpy as np
from pyomo.core import ConstraintList

from ...core.arrays import Array, Indices
from ...models.common.setpoints import CarPower, Setpoints
from ...models.ev.parking import Parking
from ...models.ev.visits import Visits
from ..milp.expressions import Block, Values
from ..planning.loads.fleet import Fleet, car_power, present_cars
from ..planning.outlook import Outlook
from ..planning.schedule import Schedule
from .interface import EARLY, Interface, Margin, idling
from .tally import Tally
from .terms import dot, total, variables


def block(b: Block, lot: Parking, outlook: Outlook) -> Interface:
    """Each car's power and energy in each step of its stay, and what it lacks on leaving."""
    fleet, hours = Fleet.of(lot, outlook), outlook.hours
    slots, lagging = len(fleet.car), np.flatnonzero(fleet.path_kwh).tolist()
    b.charge = variables(slots, high=fleet.charge_kw, steps=fleet.step)
    b.discharge = variables(slots, high=fleet.discharge_kw, steps=fleet.step)
    b.energy = variables(slots, fleet.floor_kwh[fleet.car], fleet.ceiling_kwh[fleet.car])
    b.short, staying = variables(len(fleet.visit), steps=fleet.last_step), np.flatnonzero(fleet.wanted_kwh)
    b.later = variables(len(staying), steps=fleet.last_step[staying])
    b.lag = variables(len(lagging), steps=fleet.step[lagging])
    charge, discharge, energy = (list(v.values()) for v in (b.charge, b.discharge, b.energy))
    weights = [1.0, -hours * lot.charge_efficiency, hours / lot.discharge_efficiency]
    b.dynamics, b.rows = ConstraintList(), ConstraintList()
    for car, (start_kwh, due_kwh) in enumerate(
        zip(fleet.start_kwh.tolist(), fleet.due_kwh.tolist(), strict=True)
    ):
        stay = range(fleet.starts[car], fleet.starts[car + 1])
        for n in stay[:1]:
            b.dynamics.add((start_kwh, dot(weights, [energy[n], charge[n], discharge[n]]), start_kwh))
        for n in stay[1:]:
            b.dynamics.add(
                (0.0, dot([*weights, -1.0], [energy[n], charge[n], discharge[n], energy[n - 1]]), 0.0)
            )
        b.rows.add((energy[stay[-1]] if stay else start_kwh) + b.short[car] >= due_kwh)

    for later, car in zip(b.later.values(), staying.tolist(), strict=True):
        b.rows.add(energy[fleet.starts[car + 1] - 1] + later >= float(fleet.wanted_kwh[car]))
    for lag, n in zip(b.lag.values(), lagging, strict=True):
        b.rows.add(energy[n] + lag >= float(fleet.path_kwh[n]))

    def read(values: Values) -> Schedule:
        return fleet.schedule(values(b.charge) - values(b.discharge), values(b.energy), outlook)

    def margins(values: Values) -> list[Margin]:
        p_kw = np.bincount(fleet.step, values(b.charge) - values(b.discharge), len(outlook.window))
        return idling(p_kw.astype(float), outlook.site.penalties.ev_per_kwh)

    present = [np.flatnonzero(fleet.step == t) for t in outlook.steps]
    missed = outlook.site.penalties.ev_per_kwh * (total(b.short) + total(b.lag))
    at_risk = dot((hours * fleet.premium).tolist(), charge) if fleet.premium.any() else 0.0
    urgency = 1 / (1 + np.maximum(fleet.laxity_h, 0))
    return Interface(
        [dot([1, -1] * len(here), [v[n] for n in here for v in (charge, discharge)]) for here in present],
        lot.wear_per_kwh * hours * total(b.discharge)
        + missed
        + dot(fleet.later_per_kwh[staying].tolist(), b.later.values())
        + at_risk,
        fleet.reach,
        read,
        exclusive=[(charge[n], discharge[n]) for n in np.flatnonzero(fleet.discharge_kw)],
        cycled=discharge,
        tie_breaks=[(b.charge, EARLY * (1 + urgency[fleet.car]) / 2 * fleet.step / len(outlook.window))],
        defined=list(zip(energy, b.dynamics.values(), strict=True)),
        caveats=fleet.caveats,
        margins=margins,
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
