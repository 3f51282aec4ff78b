"""The search that takes a relaxed plan to powers that charge points can give, with few starts.

It goes forward in time, and settles one car after the other. A car that stands between two levels tries both,
and takes the cheaper. It makes up the difference in its own later slots, so its energy stays the same. The
step's total stays the same too where another car can swap with it, and otherwise the site's room is used.
"""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Array, Indices, Mask
from ....core.compiled import compiled
from ....models.common.offers import TOLERANCE_KW
from ....models.ev import levels
from .courses import follow, most_gain
from .moves import NOISE_KW, Board, borrowing, car_room, cheapest_with_site, move, own_cost, swap_room

MOST_PARTNERS, MOST_MOVES = 48, 200
"""These bound the work for each car and step."""
UNMATCHED_KW = 1e-6
"""What is left of a move if it is this small is a solver's rounding, for which nobody makes up."""

level_below, level_above = compiled()(levels.level_below), compiled()(levels.level_above)


class Rules(NamedTuple):
    """What the charge points allow, and what a start is worth."""

    least_kw: Array
    step_kw: Array
    """These two are by slot, and the others by car."""
    target_kwh: Array
    start_cost: Array
    charging: Mask
    """Whether it charged in the step before. The search keeps this up to date."""
    loss_factor: Array
    """A kW of discharging takes so many times the energy that one of charging gives."""


class Trial(NamedTuple):
    """The moves of one attempt, so that they can be taken back. The one entry of `made` counts them."""

    slots: Indices
    kw: Array
    made: Indices


@borrowing
def _levels(board: Board, rules: Rules, n: int) -> tuple[float, float, float, float]:
    car = board.car[n]
    energy_kwh = board.energy_kwh[n] - board.p_kw[n] * board.kwh_per_kw[car]
    gain_kwh = most_gain(
        energy_kwh, board.cars.ceiling_kwh[car], board.cars.capacity_kwh[car], board.cars.taper[n]
    )
    most_kw = min(board.charge_kw[n], max(gain_kwh, 0.0) / board.kwh_per_kw[car])
    finish_kw = max(rules.target_kwh[car] - energy_kwh, 0.0) / board.kwh_per_kw[car]
    return rules.least_kw[n], rules.step_kw[n], most_kw, finish_kw


@borrowing
def _record(board: Board, trial: Trial, n: int, m: int, kw: float) -> None:
    move(board, n, m, kw)
    at = trial.made[0]
    trial.slots[at, 0], trial.slots[at, 1], trial.kw[at], trial.made[0] = n, m, kw, at + 1


@borrowing
def _replay(board: Board, trial: Trial, factor: float) -> None:
    for at in range(trial.made[0]):
        move(board, trial.slots[at, 0], trial.slots[at, 1], factor * trial.kw[at])


@compiled()
def _partners(board: Board, rules: Rules, here: Indices, rank: int, way: float) -> tuple[Indices, Array]:
    """The slots of this step that can move against a car, and by how much. None is started or stopped."""
    slots, spare_kw, count = np.empty(MOST_PARTNERS, np.intp), np.empty(MOST_PARTNERS), 0
    for turn in range(len(here)):
        other = len(here) - 1 - turn if way > 0 else turn  # the least urgent give, and the most urgent take
        n, settled = here[other], other < rank
        p_kw, charging = board.p_kw[n], rules.charging[board.car[n]]
        if other == rank or p_kw < 0 or (settled and (rules.step_kw[n] > 0 or p_kw < rules.least_kw[n])):
            continue
        if way > 0:
            kw = p_kw - rules.least_kw[n] * (settled or charging)
        else:
            kw = _levels(board, rules, n)[2] - p_kw if p_kw > NOISE_KW or charging else 0.0
        if kw > NOISE_KW:
            slots[count], spare_kw[count], count = n, kw, count + 1
            if count == MOST_PARTNERS:
                break
    return slots[:count], spare_kw[:count]


@borrowing
def _swap(board: Board, trial: Trial, n: int, kw: float, others: Indices, spare_kw: Array) -> float:
    """Move toward `kw` by swaps that cost nothing, and return what is left of it."""
    way, left_kw, length = np.sign(kw), abs(kw), board.cars.starts[board.car[n] + 1] - n
    for turn in range(1, length + 1):
        ahead = (length - turn if way > 0 else turn) % length
        m = n + (ahead or length)
        own_kw = car_room(board, n, m, way)
        for at in range(len(others)):
            if min(own_kw, left_kw) < NOISE_KW or trial.made[0] + 2 >= MOST_MOVES:
                break
            other = others[at]
            part_kw = min(own_kw, left_kw, spare_kw[at], swap_room(board, n, other, ahead, way))
            if part_kw < NOISE_KW:
                continue
            until = other + ahead if ahead else board.cars.starts[board.car[other] + 1]
            if own_cost(board, n, m, way * part_kw) + own_cost(board, other, until, -way * part_kw) < 1e-9:
                _record(board, trial, n, m, way * part_kw)
                _record(board, trial, other, until, -way * part_kw)
                own_kw, left_kw, spare_kw[at] = own_kw - part_kw, left_kw - part_kw, spare_kw[at] - part_kw
    return float(way * left_kw)


@borrowing
def _with_site(board: Board, trial: Trial, n: int, kw: float, most: float) -> tuple[float, float]:
    """Move toward `kw` in the site's room, by moves that cost at `most`. Returns the rest, and the cost."""
    cost = 0.0
    while abs(kw) > NOISE_KW and trial.made[0] < MOST_MOVES:
        m, part_kw, price = cheapest_with_site(board, n, kw)
        if not part_kw or price > most:
            break
        _record(board, trial, n, m, part_kw)
        kw, cost = kw - part_kw, cost + price
    return kw, cost


@borrowing
def _make_way(
    board: Board, trial: Trial, n: int, kw: float, others: Indices, spare_kw: Array
) -> tuple[float, float]:
    """Where this step is full, other cars put off some charging. Returns the rest of `kw`, and the cost."""
    cost = 0.0
    for at in range(len(others)):
        if kw < NOISE_KW or trial.made[0] + 2 >= MOST_MOVES:
            break
        m, part_kw, price = cheapest_with_site(board, others[at], -min(kw, spare_kw[at]))
        if part_kw and m < board.cars.starts[board.car[others[at]] + 1]:
            _record(board, trial, others[at], m, part_kw)
            left_kw, more = _with_site(board, trial, n, kw, np.inf)
            if left_kw < kw:
                kw, cost = left_kw, cost + price + more
            else:  # it was not what stood in the way
                move(board, others[at], m, -part_kw)
                trial.made[0] -= 1
    return kw, cost


@compiled()
def _attempt(board: Board, rules: Rules, trial: Trial, here: Indices, rank: int, goal_kw: float) -> float:
    """The cost of bringing a car to a power, which is infinite if that cannot be done. Nothing is changed."""
    n, trial.made[0] = here[rank], 0
    left_kw, cost = _with_site(board, trial, n, goal_kw - board.p_kw[n], 1e-12)
    if abs(left_kw) > NOISE_KW:
        others, spare_kw = _partners(board, rules, here, rank, np.sign(left_kw))
        left_kw, price = _with_site(
            board, trial, n, _swap(board, trial, n, left_kw, others, spare_kw), np.inf
        )
        if left_kw > NOISE_KW:
            left_kw, more = _make_way(board, trial, n, left_kw, others, spare_kw)
            price += more
        cost += price
    _record(board, trial, n, board.cars.starts[board.car[n] + 1], left_kw)
    _replay(board, trial, -1.0)
    return cost if abs(left_kw) < UNMATCHED_KW else np.inf


@borrowing
def _pause(board: Board, rules: Rules, n: int) -> float:
    """For how many steps a car would have to be kept going, so as not to stop before it is done."""
    stop, planned_kw, steps = board.cars.starts[board.car[n] + 1], board.p_kw[n], 0
    for slot in range(stop - 1, n, -1):
        if board.p_kw[slot] < -TOLERANCE_KW:  # it will stop anyway, in order to discharge
            planned_kw, steps = board.p_kw[n], 0
        elif board.p_kw[slot] > UNMATCHED_KW:
            planned_kw, steps = planned_kw + board.p_kw[slot], slot - n
    return min(float(steps), np.ceil(planned_kw / rules.least_kw[n]))


@compiled()
def _settle(board: Board, rules: Rules, trials: tuple[Trial, Trial], here: Indices, rank: int) -> bool:
    """Bring one car to a level. Returns whether it had to be cut with no way to make up for that."""
    n = here[rank]
    car, p_kw = board.car[n], board.p_kw[n]
    if p_kw < -NOISE_KW or (p_kw < NOISE_KW and not rules.charging[car]):
        return False
    least_kw, step_kw, most_kw, finish_kw = _levels(board, rules, n)
    below_kw = max(float(level_below(p_kw, least_kw, step_kw, most_kw, finish_kw)), 0.0)
    pause = _pause(board, rules, n) if below_kw < NOISE_KW < most_kw else 0.0
    if p_kw - below_kw < NOISE_KW and not (pause and rules.charging[car]):
        return False
    above_kw = float(level_above(max(p_kw, UNMATCHED_KW), least_kw, step_kw, most_kw, finish_kw))
    down = _attempt(board, rules, trials[0], here, rank, below_kw)
    up = _attempt(board, rules, trials[1], here, rank, above_kw)
    if pause and rules.charging[car]:
        up = up * pause - rules.start_cost[car]
    elif pause > 1:
        up += rules.start_cost[car]
    if up < down - 1e-12:
        _replay(board, trials[1], 1.0)
        return False
    _replay(board, trials[0], 1.0)
    return bool(down == np.inf)


@compiled()
def refresh(board: Board, rules: Rules) -> None:
    """Follow all cars from the start. That is needed again when one ends a visit off its planned energy."""
    per_kw = np.where(board.p_kw < 0, rules.loss_factor[board.car], 1.0) * board.kwh_per_kw[board.car]
    done, energies, _ = follow(board.cars, board.p_kw * per_kw)
    for n in range(len(done)):
        if abs(done[n] / per_kw[n] - board.p_kw[n]) > NOISE_KW:
            move(board, n, board.cars.starts[board.car[n] + 1], done[n] / per_kw[n] - board.p_kw[n])
    for n in range(len(energies)):
        board.energy_kwh[n] = energies[n]


@compiled()
def settle_step(board: Board, rules: Rules, here: Indices) -> None:
    """Round the slots `here`, which are those of one step, with the most urgent first."""
    up = Trial(np.empty((MOST_MOVES + 2, 2), np.intp), np.empty(MOST_MOVES + 2), np.zeros(1, np.intp))
    trials = Trial(up.slots.copy(), up.kw.copy(), up.made.copy()), up
    stale = False
    for n in here:
        stale |= board.cars.returns[board.car[n]] and n == board.cars.starts[board.car[n]]
    if stale:
        refresh(board, rules)
    stale = False
    for rank in range(len(here)):
        stale |= _settle(board, rules, trials, here, rank)
    if stale:
        refresh(board, rules)
    for n in here:
        rules.charging[board.car[n]] = board.p_kw[n] > UNMATCHED_KW
