"""Planning a lot, car by car. For each step n of a car's stay:

energy[n] = energy[n−1] + h × (η_c × charge[n] − discharge[n] / η_d),  charge or discharge
η_c × h × charge[n] ≤ taper[n] × (capacity − energy[n−1]),  |Σ charge − discharge| ≤ each shared limit
energy[last] + short ≥ due,  and at an open edge  energy[last] + later ≥ wanted

A vehicle that returns starts with its last energy, less its trip. The levels are left to rounding.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.arrays import Array, Indices
from ...models.common.setpoints import CarPower, Setpoints
from ...models.ev.parking import Parking
from ...models.ev.visits import Visits
from ..milp.linear import Linear, indices_of, summed
from ..milp.model import Block
from ..planning.ev.fleet import Fleet
from ..planning.ev.orders import car_power, present_chargers
from ..planning.ev.room import NetworkRoom, Room
from ..planning.outlook import Outlook
from .interface import EARLY, Interface, RelaxedLot, idling
from .tally import Tally


def block(b: Block, lot: Parking, outlook: Outlook) -> Interface:
    """Each car's power and energy in each step of its stay, and what it lacks on leaving."""
    return fleet_block(b, Fleet.of(lot, outlook), outlook)[0]


def fleet_block(b: Block, fleet: Fleet, outlook: Outlook) -> tuple[Interface, Linear]:
    """The `block`, and the power in each slot."""
    lot, hours, count = fleet.lot, outlook.hours, len(outlook.window)
    slots, cars = len(fleet.car), len(fleet.visit)
    charge = b.variables(slots, high=fleet.charge_kw, steps=fleet.step)
    discharge = b.variables(slots, high=fleet.discharge_kw, steps=fleet.step)
    energy = b.variables(slots, fleet.floor_kwh[fleet.car], fleet.ceiling_kwh[fleet.car], fleet.step)
    present = np.diff(fleet.starts) > 0
    stored_kw = lot.charge_efficiency * charge - discharge / lot.discharge_efficiency
    returning = np.flatnonzero(fleet.returns)
    back = b.variables(len(returning), -np.inf, steps=fleet.last_step[returning])
    start_kwh = back.grouped(returning, cars) + fleet.start_kwh * ~fleet.returns
    firsts = fleet.starts[:-1][present]
    before = energy.previous(0.0, firsts) + start_kwh[present].grouped(firsts, slots)
    dynamics = b.equal(energy, before + hours * stored_kw)
    final_kwh = energy[fleet.starts[1:][present] - 1].grouped(np.flatnonzero(present), cars)
    final_kwh += start_kwh * np.where(present, 0.0, 1.0)
    trips = b.equal(back, final_kwh[returning - 1] - fleet.trip_kwh[returning])
    _add_limits(b, fleet, charge - discharge, hours * lot.charge_efficiency * charge, before)

    staying, lagging = np.flatnonzero(fleet.wanted_kwh), np.flatnonzero(fleet.path_kwh)
    short = b.variables(cars, steps=fleet.last_step)
    later = b.variables(len(staying), steps=fleet.last_step[staying])
    lag = b.variables(len(lagging), steps=fleet.step[lagging])
    b.at_least(final_kwh + short, fleet.due_kwh)
    b.at_least(final_kwh[staying] + later, fleet.wanted_kwh[staying])
    b.at_least(energy[lagging] + lag, fleet.path_kwh[lagging])

    p_kw, penalty = (charge - discharge).grouped(fleet.step, count), outlook.site.penalties.ev_per_kwh
    running = hours * (lot.wear_per_kwh * discharge + fleet.premium * charge)
    costs = [running, fleet.short_per_kwh * short, penalty * lag, fleet.later_per_kwh[staying] * later]
    urgency, giving = 1 / (1 + np.maximum(fleet.laxity_h, 0)), fleet.discharge_kw > 0

    interface = Interface(
        p_kw,
        summed(cost.sum() for cost in costs),
        fleet.reach,
        lambda x: fleet.schedule(charge.at(x) - discharge.at(x), energy.at(x), outlook),
        exclusive=[(charge[giving], discharge[giving])],
        cycled=[discharge],
        tie_breaks=[(charge, EARLY * (1 + urgency[fleet.car]) / 2 * fleet.step / count)],
        defined=[(energy, dynamics), (back, trips)],
        relaxed=RelaxedLot(fleet, charge, discharge, energy) if lot.least_kw else None,
        caveats=fleet.caveats,
        margins=lambda x: idling(p_kw.at(x), penalty),
    )
    return interface, charge - discharge


def rounded_lots(
    lots: Sequence[RelaxedLot], x: Array, room: Room, outlook: Outlook, network: NetworkRoom | None = None
) -> tuple[Indices, Array]:
    """The columns of these lots, and the values near a solution's that their charge points can give."""
    from ..planning.ev.rounding import car_plans, energy_after, rounded  # Numba is slow to import

    plans = [car_plans(lot.fleet, lot.charge.at(x) - lot.discharge.at(x), outlook) for lot in lots]
    values = [
        np.r_[np.maximum(kw, 0), np.maximum(-kw, 0), energy_after(lot.fleet, kw, outlook)]
        for lot, kw in zip(lots, rounded(plans, room, outlook, network), strict=True)
    ]
    variables = (variable for lot in lots for variable in (lot.charge, lot.discharge, lot.energy))
    return indices_of(variables), np.concatenate(values)


def _add_limits(b: Block, fleet: Fleet, p_kw: Linear, gain_kwh: Linear, before_kwh: Linear) -> None:
    """The taper, and the limits that cars share. Those that cannot bind are there for their shadow prices."""
    if (tapered := fleet.taper > 0).any():
        lacking_kwh = fleet.stays.capacity_kwh[fleet.car] - before_kwh
        b.at_most(gain_kwh[tapered], (fleet.taper * lacking_kwh)[tapered])
    limits = fleet.lot.shared_limits
    behind = limits.behind(fleet.stays.column("charge_point"))[fleet.car]
    for own, limit_kw in zip(behind.T, limits.limit_kw.tolist(), strict=True):
        load_kw = p_kw[own].grouped(fleet.step[own], len(fleet.reach.low_kw))
        b.at_most(load_kw, limit_kw)
        b.at_least(load_kw, -limit_kw)


def turn(lot: Parking) -> float:
    """With the other demand, before anything that supplies it."""
    return 0.0


def rule(lot: Parking, outlook: Outlook, tally: Tally) -> Setpoints:
    """Each car at its constant rate, which is what a charge point does when it is told nothing."""
    tally.p_kw += float(_steady_kw(lot, outlook, {})[2].sum())
    return {}


def _steady_kw(
    lot: Parking, outlook: Outlook, ordered_kw: Mapping[int, float]
) -> tuple[Indices, Visits, Array]:
    """The cars of this step that have no order, and their mean power at the constant rate.

    That is the rate for the stated departure, as far as the others leave room for it.
    """
    visit, cars, energy_kwh = outlook.present_cars(lot)
    chargers, free = present_chargers(lot, cars, energy_kwh, outlook), ~np.isin(visit, list(ordered_kw))
    others_kw = chargers.possible(np.array([ordered_kw.get(number, 0.0) for number in visit.tolist()]))
    wanted_kw = np.where(free, chargers.possible(lot.steady_kw(cars, energy_kwh, *outlook.span_s)), others_kw)
    turn = np.argsort(lot.laxity_h(cars, energy_kwh, outlook.span_s[0]), kind="stable")
    return visit[free], cars[free], chargers.toward(others_kw, wanted_kw, turn)[free]


def at_stated_rates(outlook: Outlook, given: Mapping[str, Setpoints]) -> dict[str, Setpoints]:
    """Orders for the cars that have none. Left to itself, the plant would go by their true departures."""
    orders: dict[str, Setpoints] = {}
    for lot in (part for part in outlook.site.components.values() if isinstance(part, Parking)):
        order = given[lot.name].get("set_car_kw") or {"visit": [], "p_kw": []}
        if not order.get("others_at_full"):
            ordered_kw = dict(zip(order["visit"], order["p_kw"], strict=True))
            more = car_power(lot, *_steady_kw(lot, outlook, ordered_kw), outlook)
            joined = CarPower(visit=[*order["visit"], *more["visit"]], p_kw=[*order["p_kw"], *more["p_kw"]])
            orders[lot.name] = {"set_car_kw": joined}
    return orders
