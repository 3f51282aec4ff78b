"""Each car's cheapest schedule at given prices, without a solver.

The cost still to come is a convex, piecewise linear function of a car's energy. Going back one step merges
that step's two pieces, charging and discharging, into the list sorted by slope, and trims the ends at the
energy limits. Where they land gives the levels up to which to charge and down to which to discharge.

Under a taper, full power takes a car from E to min(E + u, a C + (1 − a) E). Going back through the second of
those stretches the pieces by 1 / (1 − a). The visits of one vehicle share one function, moved by each trip.

A negative price can make cycling pay, and the step's cost concave. Its chord then stands in for it, which
is the convex hull: the schedule is still one that the car can follow, and the bound stays true.
"""

import numpy as np

from ....core.arrays import Array, Indices
from ....core.compiled import compiled
from ...planning.ev.courses import Batteries, most_gain
from .pieces import add_hinge, below, insert, trim

TIE_BREAK = 1e-10
"""Each later step is this much dearer to charge in, so that among equal prices the earliest is taken."""


@compiled()
def cheapest(
    cars: Batteries,
    priced: Indices,
    up_kwh: Array,
    down_kwh: Array,
    buy: Array,
    sell: Array,
    premium: Array,
    penalty: float,
) -> tuple[Array, float]:
    """The change of energy in each slot, and a bound on the cost of all cars.

    A slot's prices are at its index `priced` in `buy` and `sell`, and the `premium` on charging is by slot.
    All are per kWh stored. Each kWh behind the path costs `penalty`.
    """
    starts, heads = cars.starts, np.append(np.flatnonzero(~cars.returns), len(cars.returns))
    longest = np.max(starts[heads[1:]] - starts[heads[:-1]] + heads[1:] - heads[:-1]) if len(heads) > 1 else 0
    slopes, lengths = np.empty(4 * longest + 4), np.empty(4 * longest + 4)
    levels, rates = np.empty((longest, 2)), np.empty((longest, 2))
    change, bound = np.zeros(len(priced)), 0.0
    for vehicle in range(len(heads) - 1):
        first, last = starts[heads[vehicle]], heads[vehicle + 1] - 1
        slopes[0], lengths[0], head, tail = 0.0, cars.ceiling_kwh[last] - cars.floor_kwh[last], 0, 1
        for car in range(last, heads[vehicle] - 1, -1):
            floor, capacity = cars.floor_kwh[car], cars.capacity_kwh[car]
            if car < last:
                unreached = cars.ceiling_kwh[car + 1] + cars.trip_kwh[car + 1] - cars.ceiling_kwh[car]
                head, tail = trim(lengths, head, tail, 0.0, unreached)
            tail = add_hinge(slopes, lengths, head, tail, cars.due_kwh[car] - floor, cars.short_per_kwh[car])
            if cars.wanted_kwh[car]:
                tail = add_hinge(
                    slopes, lengths, head, tail, cars.wanted_kwh[car] - floor, cars.later_per_kwh[car]
                )
            for n in range(starts[car + 1] - 1, starts[car] - 1, -1):
                if cars.path_kwh[n]:
                    tail = add_hinge(slopes, lengths, head, tail, cars.path_kwh[n] - floor, penalty)
                up, down, pay, earn = up_kwh[n], down_kwh[n], buy[priced[n]] + premium[n], sell[priced[n]]
                if earn > pay and up + down > 0:
                    chord = (pay * up + earn * down) / (up + down)
                    bound += down * (chord - earn)
                    pay = earn = chord
                rates[n - first, 0], rates[n - first, 1] = pay, earn
                pay += TIE_BREAK * (n - first)
                # A tie must leave the car alone, whichever way it would move.
                charging, charge_to = below(slopes, lengths, head, tail, -pay)
                discharging, between = below(slopes, lengths, charging, tail, -earn + 1e-12)
                levels[n - first, 0], levels[n - first, 1] = floor + charge_to, floor + charge_to + between
                tail = insert(slopes, lengths, tail, discharging, -earn, down)
                taper, top = cars.taper[n], capacity - floor
                tail = insert(slopes, lengths, tail, charging, -pay, _rise_to(charge_to, up, taper, top))
                if taper:
                    tail = _stretch(slopes, lengths, head, charging, tail, top + up - up / taper, taper)
                head, tail = trim(lengths, head, tail, _rise_to(0.0, up, taper, top), down)
        bound += _drive(cars, heads[vehicle], last, levels, rates, up_kwh, down_kwh, penalty, change)
    return change, bound


@compiled(inline="always")
def _rise_to(energy: float, up: float, taper: float, capacity: float) -> float:
    """What a step at full power has gained, if it ends at this energy."""
    return min(up, taper * max(capacity - energy, 0.0) / (1 - taper)) if taper else up


@compiled()
def _stretch(
    slopes: Array, lengths: Array, at: int, charging: int, tail: int, knee: float, taper: float
) -> int:
    """Take the pieces from the `knee` up to the piece `charging` back through the taper. Returns the tail."""
    level = slopes[charging]
    while at < charging:
        if 0 < knee < lengths[at]:
            tail, charging = (
                insert(slopes, lengths, tail, at + 1, slopes[at], lengths[at] - knee),
                charging + 1,
            )
            lengths[at] = knee
        if knee <= 0:
            slopes[at], lengths[at] = level + (slopes[at] - level) * (1 - taper), lengths[at] / (1 - taper)
        knee -= lengths[at]
        at += 1
    return tail


@compiled()
def _drive(
    cars: Batteries,
    first_car: int,
    last_car: int,
    levels: Array,
    rates: Array,
    up_kwh: Array,
    down_kwh: Array,
    penalty: float,
    change: Array,
) -> float:
    """Go through one vehicle's slots, toward their `levels`. Fills in `change`, and returns the cost."""
    first, energy, cost = cars.starts[first_car], cars.start_kwh[first_car], 0.0
    for car in range(first_car, last_car + 1):
        energy -= cars.trip_kwh[car]
        for n in range(cars.starts[car], cars.starts[car + 1]):
            most = most_gain(energy, cars.ceiling_kwh[car], cars.capacity_kwh[car], cars.taper[n])
            gained = max(min(levels[n - first, 0] - energy, up_kwh[n], most), 0.0)
            spent = min(max(energy - levels[n - first, 1], 0.0), down_kwh[n])
            change[n] = gained - spent
            energy += change[n]
            cost += rates[n - first, 0] * gained - rates[n - first, 1] * spent
            cost += penalty * max(cars.path_kwh[n] - energy, 0.0) * (cars.path_kwh[n] != 0)
        cost += cars.short_per_kwh[car] * max(cars.due_kwh[car] - energy, 0.0)
        cost += (
            cars.later_per_kwh[car] * max(cars.wanted_kwh[car] - energy, 0.0) * (cars.wanted_kwh[car] != 0)
        )
    return float(cost)
