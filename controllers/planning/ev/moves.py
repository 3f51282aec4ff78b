"""Moves of charging between two slots of one car, from which a rounded plan is built.

A move of x kW raises the power in slot n by x, and lowers it by x in a later slot m. If m lies past the
car's last, the car leaves with more instead. A negative x does the opposite. Only charging is ever moved.
"""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Array, Indices
from ....core.compiled import compiled
from .courses import Batteries

NOISE_KW = 1e-9
borrowing = compiled(_nrt=False)
"""For a kernel that makes no array. Counting references to all of a `Board` would take most of its time."""


class Board(NamedTuple):
    """A plan that is being changed. The arrays that follow `p_kw` change with it."""

    cars: Batteries
    car: Indices
    step: Indices
    charge_kw: Array
    premium: Array
    behind: Array
    """By car and shared limit, how much of the limit a kW takes. For a panel that is one or zero."""
    kwh_per_kw: Array
    """By car, what a kW at the plug stores in a step."""
    hours: float
    prices: Array
    """A row with the price of drawing more in each step, and a row with what drawing less saves."""
    p_kw: Array
    energy_kwh: Array
    shared_kw: Array
    """A table by limit and step with the kW by which the load may rise, and a table for its fall."""
    room_kw: Array
    """A row with the kW by which the lot may draw more in each step, and a row for drawing less."""


@borrowing
def move(board: Board, n: int, m: int, kw: float) -> None:
    """Carry out a move, whatever the limits."""
    car = board.car[n]
    for slot in range(n, m):
        board.energy_kwh[slot] += kw * board.kwh_per_kw[car]
    for slot, change_kw in ((n, kw), (m, -kw)):
        if slot < board.cars.starts[car + 1]:
            board.p_kw[slot] += change_kw
            board.room_kw[0, board.step[slot]] -= change_kw
            board.room_kw[1, board.step[slot]] += change_kw
            for limit in range(board.behind.shape[1]):
                board.shared_kw[0, limit, board.step[slot]] -= change_kw * board.behind[car, limit]
                board.shared_kw[1, limit, board.step[slot]] += change_kw * board.behind[car, limit]


@compiled(inline="always")
def _taper_slack_kwh(board: Board, slot: int) -> float:
    """By how much a charging slot's gain is below what the taper allows."""
    gain_kwh = board.p_kw[slot] * board.kwh_per_kw[board.car[slot]]
    lacking_kwh = board.cars.capacity_kwh[board.car[slot]] - board.energy_kwh[slot] + gain_kwh
    return float(board.cars.taper[slot] * lacking_kwh - gain_kwh)


@borrowing
def car_room(board: Board, n: int, m: int, way: float) -> float:
    """The greatest move in this direction that the car can follow after slot n."""
    cars, car = board.cars, board.car[n]
    kw = kwh = np.inf
    if m < cars.starts[car + 1]:
        kw = board.p_kw[m] if way > 0 else (board.charge_kw[m] - board.p_kw[m]) * (board.p_kw[m] >= 0)
        if kw < NOISE_KW:
            return 0.0
        if way < 0 and cars.taper[m] > 0:
            kwh = _taper_slack_kwh(board, m) / (1 - cars.taper[m])
    for slot in range(n, m):
        if way < 0:
            least_kwh = max(cars.floor_kwh[car], cars.path_kwh[slot] or -np.inf)
            kwh = min(kwh, board.energy_kwh[slot] - least_kwh)
            continue
        kwh = min(kwh, cars.ceiling_kwh[car] - board.energy_kwh[slot])
        if slot > n and cars.taper[slot] > 0 and board.p_kw[slot] > NOISE_KW:
            kwh = min(kwh, _taper_slack_kwh(board, slot) / cars.taper[slot])
    return min(kw, kwh / float(board.kwh_per_kw[car]))


@borrowing
def shared_room(board: Board, car: int, partner: int, step: int, way: float) -> float:
    """By how much a car may move in a step, if a partner moves the other way. A partner of -1 is the site."""
    kw: float = board.room_kw[int(way < 0), step] if partner < 0 else np.inf
    for limit in range(board.behind.shape[1]):
        net = way * (board.behind[car, limit] - (board.behind[partner, limit] if partner >= 0 else 0.0))
        if abs(net) > 1e-6:
            kw = min(kw, board.shared_kw[int(net < 0), limit, step] / abs(net))
    return kw


@borrowing
def own_cost(board: Board, n: int, m: int, kw: float) -> float:
    """What a move adds to the car's premiums, and to the price of what it lacks in the end."""
    cars, car = board.cars, board.car[n]
    cost: float = kw * board.hours * board.premium[n]
    if m < cars.starts[car + 1]:
        return float(cost - kw * board.hours * board.premium[m])
    for goal_kwh, price in (
        (cars.due_kwh[car], cars.short_per_kwh[car]),
        (cars.wanted_kwh[car], cars.later_per_kwh[car]),
    ):
        lacking_kwh = goal_kwh - board.energy_kwh[m - 1]
        cost += price * (max(lacking_kwh - kw * board.kwh_per_kw[car], 0.0) - max(lacking_kwh, 0.0))
    return cost


@borrowing
def cheapest_with_site(board: Board, n: int, kw: float) -> tuple[int, float, float]:
    """The move toward `kw` that costs least for each kW, when the site makes up for it: m, kW and cost."""
    car, way = board.car[n], np.sign(kw)
    stop, now_kw = board.cars.starts[car + 1], min(abs(kw), shared_room(board, car, -1, board.step[n], way))
    best, best_kw, best_rate = n, 0.0, np.inf
    for turn in range(stop - n if now_kw > NOISE_KW else 0):
        # Among equal prices, charging is taken from the latest slot, and put into the earliest.
        m = stop - 1 - turn if way > 0 and turn < stop - n - 1 else n + 1 + turn
        part_kw, price = now_kw, board.prices[int(way < 0), board.step[n]]
        if m < stop:
            part_kw = min(part_kw, shared_room(board, car, -1, board.step[m], -way))
            price -= board.prices[int(way > 0), board.step[m]]
        if part_kw > NOISE_KW:
            part_kw = min(part_kw, car_room(board, n, m, way))
        if part_kw > NOISE_KW:
            rate = way * price * board.hours + own_cost(board, n, m, way * part_kw) / part_kw
            if rate < best_rate - 1e-12:
                best, best_kw, best_rate = m, part_kw, rate
    return best, way * best_kw, best_rate * best_kw if best_kw else 0.0


@borrowing
def swap_room(board: Board, n: int, other: int, ahead: int, way: float) -> float:
    """The greatest move to the slot `ahead`, against the opposite one of the car in the slot `other`.

    With none ahead, the two cars trade energy that they would leave with.
    """
    car, partner = board.car[n], board.car[other]
    kw = shared_room(board, car, partner, board.step[n], way)
    if not ahead:
        return min(kw, car_room(board, other, board.cars.starts[partner + 1], -way))
    if other + ahead >= board.cars.starts[partner + 1]:
        return 0.0
    kw = min(kw, car_room(board, other, other + ahead, -way))
    return min(kw, shared_room(board, car, partner, board.step[n] + ahead, -way)) if kw > NOISE_KW else 0.0
