"""The cheapest schedule of a device with one state, such as a battery or a lone zone, without a solver.

    state[t] = kept × state[t−1] + change[t],    −down[t] ≤ change[t] ≤ up[t]

It is the dynamic program of `cars`, for a state that decays and has a band. A step whose cost is concave is
replaced by its chord here too.
"""

import numpy as np

from ....core.arrays import Array
from ....core.compiled import compiled
from .pieces import add_hinge, below, insert, trim


@compiled()
def cheapest(
    kept: float,
    start: float,
    limits: Array,
    band: Array,
    penalty: float,
    room: Array,
    rates: Array,
    end: Array,
) -> tuple[Array, float]:
    """The change in each step, and a bound on the cost.

    The arrays have two rows by step. `limits` hold the state, and resting must keep them. Each unit outside
    the `band` costs `penalty`. `room` is up and down, and `rates` what a unit up costs and a unit down earns.
    `end` is a target for the last state, the cost of each unit below it, and the worth of each above it.
    """
    count, kept = room.shape[1], max(kept, 1e-9)
    lows, highs = np.full(count + 1, start), np.full(count + 1, start)
    for t in range(count):
        lows[t + 1] = max(limits[0, t], kept * lows[t] - room[1, t])
        highs[t + 1] = max(min(limits[1, t], kept * highs[t] + room[0, t]), lows[t + 1])

    slopes, lengths = np.empty(4 * count + 4), np.empty(4 * count + 4)
    levels, rates, bound = np.empty((2, count)), rates.copy(), 0.0
    slopes[0], lengths[0] = -end[2], highs[count] - lows[count]
    head, tail = 0, add_hinge(slopes, lengths, 0, 1, end[0] - lows[count], end[1] - end[2])
    for t in range(count - 1, -1, -1):
        low, up, down = lows[t + 1], room[0, t], room[1, t]
        tail = add_hinge(slopes, lengths, head, tail, band[0, t] - low, penalty)
        if band[1, t] < highs[t + 1]:
            slopes[head:tail] += penalty
            tail = add_hinge(slopes, lengths, head, tail, band[1, t] - low, penalty)
        if rates[1, t] > rates[0, t] and up + down > 0:
            chord = (rates[0, t] * up + rates[1, t] * down) / (up + down)
            bound += down * (chord - rates[1, t])
            rates[:, t] = chord
        # A tie must leave the device alone, whichever way it would move.
        rising, rise_to = below(slopes, lengths, head, tail, -rates[0, t])
        falling, between = below(slopes, lengths, rising, tail, -rates[1, t] + 1e-12)
        levels[0, t], levels[1, t] = low + rise_to, low + rise_to + between
        tail = insert(slopes, lengths, tail, falling, -rates[1, t], down)
        tail = insert(slopes, lengths, tail, rising, -rates[0, t], up)
        under = max(kept * lows[t] - (low - up), 0.0)
        over = lengths[head:tail].sum() - under - kept * (highs[t] - lows[t])
        head, tail = trim(lengths, head, tail, under, max(over, 0.0))
        for n in range(head, tail):
            slopes[n], lengths[n] = slopes[n] * kept, lengths[n] / kept

    change, state = np.empty(count), start
    for t in range(count):
        gained = min(max(levels[0, t] - kept * state, 0.0), room[0, t])
        spent = min(max(kept * state - levels[1, t], 0.0), room[1, t])
        change[t], state = gained - spent, kept * state + gained - spent
        bound += rates[0, t] * gained - rates[1, t] * spent
        bound += penalty * (max(band[0, t] - state, 0.0) + max(state - band[1, t], 0.0))
    return change, bound + end[1] * max(end[0] - state, 0.0) - end[2] * max(state - end[0], 0.0)


@compiled()
def follow(kept: float, start: float, floor: float, ceiling: float, change: Array) -> tuple[Array, Array]:
    """The changes, cut where they would take the state out of its limits or further out, and the states."""
    done, states = np.empty(len(change)), np.empty(len(change))
    for t in range(len(change)):
        start *= kept
        done[t] = min(max(change[t], min(floor - start, 0.0)), max(ceiling - start, 0.0))
        start = states[t] = start + done[t]
    return done, states
