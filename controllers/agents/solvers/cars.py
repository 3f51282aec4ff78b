"""Each car's cheapest schedule at given prices, without a solver.

The cost still to come is a convex, piecewise linear function of a car's energy. Going back one step merges
that step's two pieces, charging and discharging, into the list sorted by slope, and trims the ends at the
energy limits. Where they land gives the levels up to which to charge and down to which to discharge.

A negative price can make cycling pay, and the step's cost concave. Its chord then stands in for it, which
is the convex hull: the schedule is still one that the car can follow, and the bound stays true.
"""

import numpy as np

from ....core.arrays import Array, Indices
from ....core.compiled import compiled
from .pieces import add_hinge, below, insert, trim

TIE_BREAK = 1e-10
"""Each later step is this much dearer to charge in, so that among equal prices the earliest is taken."""


@compiled()
def cheapest(
    starts: Indices,
    step: Indices,
    limits_kwh: Array,
    up_kwh: Array,
    down_kwh: Array,
    path_kwh: Array,
    buy: Array,
    sell: Array,
    premium: Array,
    penalty: float,
) -> tuple[Array, float]:
    """The change of energy in each slot, and a bound on the cost of all cars.

    `limits_kwh` has a row a car: start, floor, ceiling, due, wanted, and the price of each kWh below that.
    One below due costs `penalty`. `buy` and `sell` are by step and the `premium` on charging by slot, per kWh
    stored.
    """
    longest = np.max(starts[1:] - starts[:-1]) if len(step) else 0
    slopes, lengths = np.empty(3 * longest + 4), np.empty(3 * longest + 4)
    levels, rates = np.empty((longest, 2)), np.empty((longest, 2))
    change, bound = np.zeros(len(step)), 0.0
    for car in range(len(starts) - 1):
        first, stop = starts[car], starts[car + 1]
        energy, floor, ceiling, due, wanted, later = limits_kwh[car]
        slopes[0], lengths[0] = 0.0, ceiling - floor
        head, tail = 0, add_hinge(slopes, lengths, 0, 1, due - floor, penalty)
        tail = add_hinge(slopes, lengths, 0, tail, wanted - floor, later)
        for n in range(stop - 1, first - 1, -1):
            tail = add_hinge(slopes, lengths, head, tail, path_kwh[n] - floor, penalty)
            up, down, pay, earn = up_kwh[n], down_kwh[n], buy[step[n]] + premium[n], sell[step[n]]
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
            tail = insert(slopes, lengths, tail, charging, -pay, up)
            head, tail = trim(lengths, head, tail, up, down)
        for n in range(first, stop):
            gained = min(max(levels[n - first, 0] - energy, 0.0), up_kwh[n])
            spent = min(max(energy - levels[n - first, 1], 0.0), down_kwh[n])
            change[n] = gained - spent
            energy += change[n]
            bound += rates[n - first, 0] * gained - rates[n - first, 1] * spent
            bound += penalty * max(path_kwh[n] - energy, 0.0)
        bound += penalty * max(due - energy, 0.0) + later * max(wanted - energy, 0.0)
    return change, bound


@compiled()
def follow(starts: Indices, limits_kwh: Array, change: Array) -> tuple[Array, Array, Array]:
    """The changes cut at each car's limits, the energy after each, and each car's energy in the end."""
    done, energies, final = np.empty(len(change)), np.empty(len(change)), np.empty(len(starts) - 1)
    for car in range(len(starts) - 1):
        energy, floor, ceiling = limits_kwh[car, :3]
        for n in range(starts[car], starts[car + 1]):
            done[n] = min(max(change[n], floor - energy), ceiling - energy)
            energy += done[n]
            energies[n] = energy
        final[car] = energy
    return done, energies, final
