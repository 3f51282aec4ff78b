"""The second stage of a lot's plan: moves that cost nothing, and leave less to go wrong.

Prices cannot tell equally cheap plans apart, so these work on the agreed one. They take the `cars` in the
order of their laxity, and only such as never discharge. Those keep their limits whenever they charge.
"""

import numpy as np

from ....core.arrays import Array, Indices
from ....core.compiled import compiled

NOISE_KW = 1e-7
MOST_PARTNERS = 200
"""Bounds the work for each car in a large lot."""


@compiled()
def bring_forward(
    starts: Indices, step: Indices, cars: Indices, most_kw: Array, p_kw: Array, more: Array, less: Array
) -> Array:
    """Move each car's last charging to the earliest steps that have room for it at no higher price.

    `more` and `less` have two rows by step: the kW by which the lot may rise or fall, and their price.
    """
    p_kw, room_kw, spare_kw = p_kw.copy(), more[0].copy(), less[0].copy()
    for t in np.flatnonzero(room_kw > NOISE_KW):
        for car in cars:
            first, stop = starts[car], starts[car + 1]
            early = first + t - step[first]
            if not first <= early < stop:
                continue
            for late in range(stop - 1, early, -1):
                kw = min(room_kw[t], most_kw[early] - p_kw[early], p_kw[late], spare_kw[step[late]])
                if kw > NOISE_KW and more[1, t] <= less[1, step[late]]:
                    p_kw[early], p_kw[late] = p_kw[early] + kw, p_kw[late] - kw
                    room_kw[t], spare_kw[step[late]] = room_kw[t] - kw, spare_kw[step[late]] - kw
    return p_kw


@compiled()
def least_laxity_first(starts: Indices, cars: Indices, most_kw: Array, premium: Array, p_kw: Array) -> Array:
    """Give the first step's power to the most urgent cars, which give it back later. No step's total changes.

    All of the `cars` are there in the first step. A swap that would raise the `premium` is not made.
    """
    p_kw, last = p_kw.copy(), len(cars) - 1
    for rank in range(len(cars)):
        urgent = starts[cars[rank]]
        while last > rank and p_kw[starts[cars[last]]] < NOISE_KW:
            last -= 1
        for partner in range(last, max(rank, last - MOST_PARTNERS), -1):
            lax = starts[cars[partner]]
            shared = min(starts[cars[rank] + 1] - urgent, starts[cars[partner] + 1] - lax)
            for t in range(shared - 1, 0, -1):
                now_kw = min(most_kw[urgent] - p_kw[urgent], p_kw[lax])
                if now_kw < NOISE_KW:
                    break
                kw = min(now_kw, p_kw[urgent + t], most_kw[lax + t] - p_kw[lax + t])
                if kw > NOISE_KW and premium[lax + t] <= premium[urgent + t]:
                    p_kw[urgent], p_kw[urgent + t] = p_kw[urgent] + kw, p_kw[urgent + t] - kw
                    p_kw[lax], p_kw[lax + t] = p_kw[lax] - kw, p_kw[lax + t] + kw
    return p_kw
