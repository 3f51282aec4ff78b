"""How the site settles within a step when set-points and physics disagree.

Each component offers the power that it wants, and tranches by which it could draw less or more. Where the
sum would break the connection's limits, tranches are taken by rank, and in proportion within one rank.
Lots that cannot draw their share take the next level below it, a few at a time, and the others settle again.
A site with cooling, heat pumps or thermal stores is settled by `coupling` instead.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..common.offers import CURTAIL, TOLERANCE_KW, UNDO, Answer, Offer, Tranche, climbed, drawn
from .coupling import balanced


def taken(tranches: Sequence[Tranche], amount_kw: float) -> list[float]:
    """How much of each tranche it takes to make up an amount."""
    shares = [0.0] * len(tranches)
    if amount_kw <= 0:
        return shares
    by_rank: dict[float, list[int]] = {}
    for n, (_, rank) in enumerate(tranches):
        by_rank.setdefault(rank, []).append(n)
    for rank in sorted(by_rank):
        total = sum(tranches[n][0] for n in by_rank[rank])
        share = min(amount_kw / total, 1.0) if total > 0 else 0.0
        for n in by_rank[rank]:
            shares[n] = tranches[n][0] * share
        if (amount_kw := amount_kw - total) <= 0:
            break
    return shares


def _shared(tranches: Mapping[str, Sequence[Tranche]], amount_kw: float) -> dict[str, float]:
    """`taken`, over the tranches of several components."""
    owners = [name for name, own in tranches.items() for _ in own]
    moved = dict.fromkeys(tranches, 0.0)
    for name, kw in zip(owners, taken([t for own in tranches.values() for t in own], amount_kw), strict=True):
        moved[name] += kw
    return moved


def _room(tranches: Sequence[Tranche]) -> float:
    return sum(kw for kw, _ in tranches)


def _least_output_kw(offer: Offer) -> float:
    return -offer.p_kw - _room(offer.more)


def _within_heat_demand(offers: Mapping[str, Offer]) -> dict[str, Offer]:
    """The offers with CHP units that cannot dump heat held to the demand. One that cannot be is left out."""
    room = sum(offer.heat_kw + _room(offer.heat_more) for offer in offers.values())
    fitted = dict(offers)
    tied = {}
    for name, offer in offers.items():
        if offer.heat_ratio and not offer.dumps_heat:
            least = _least_output_kw(offer) * offer.heat_ratio
            if least > room + TOLERANCE_KW:
                del fitted[name]
            else:
                tied[name] = offer
                room -= least
    above = {}
    for name, offer in tied.items():
        above[name] = min(_room(offer.more), max(room, 0.0) / offer.heat_ratio)
        room -= above[name] * offer.heat_ratio
    for name, offer in tied.items():
        spare = min(_room(offer.less), max(room, 0.0) / offer.heat_ratio)
        room -= spare * offer.heat_ratio
        rank = offer.more[0][1]
        p_kw = -_least_output_kw(offer) - above[name]
        fitted[name] = offer._replace(p_kw=p_kw, less=[(spare, rank)], more=[(above[name], rank)])
    return fitted


def _electric(
    offers: Mapping[str, Offer], losses_kw: float, low_kw: float, high_kw: float
) -> dict[str, float]:
    total = losses_kw + sum(offer.p_kw for offer in offers.values())
    if total > high_kw + TOLERANCE_KW:
        less = _shared({name: offer.less for name, offer in offers.items()}, total - high_kw)
        return {name: offer.p_kw - less[name] for name, offer in offers.items()}
    if total < low_kw - TOLERANCE_KW:
        more = _shared({name: offer.more for name, offer in offers.items()}, low_kw - total)
        return {name: offer.p_kw + more[name] for name, offer in offers.items()}
    return {name: offer.p_kw for name, offer in offers.items()}


def _heat(offers: Mapping[str, Offer], p_kw: Mapping[str, float]) -> dict[str, float]:
    if not any(offer.heat_kw or offer.heat_ratio for offer in offers.values()):
        return dict.fromkeys(offers, 0.0)
    heat, less, more = {}, {}, {}
    for name, offer in offers.items():
        made_kw = -offer.heat_ratio * p_kw[name]
        dumped_kw = min(offer.dump_kw, made_kw) * offer.dumps_heat
        heat[name] = offer.heat_kw - made_kw + dumped_kw
        less[name] = [*offer.heat_less, (dumped_kw, UNDO)]
        more[name] = [*offer.heat_more, ((made_kw - dumped_kw) * offer.dumps_heat, CURTAIL)]
    short = sum(heat.values())
    down, up = _shared(less, short), _shared(more, -short)
    return {name: kw - down[name] + up[name] for name, kw in heat.items()}


def _balanced(
    offers: Mapping[str, Offer], losses_kw: float, limits_kw: tuple[float, float]
) -> dict[str, Answer]:
    """An answer for all but the CHP units whose least heat has nowhere to go."""
    if any(offer.levers for offer in offers.values()):
        return balanced(offers, losses_kw, limits_kw)
    running = _within_heat_demand(offers)
    p_kw = _electric(running, losses_kw, *limits_kw)
    heat_kw = _heat(running, p_kw)
    shed = any(
        heat_kw[name] < offer.heat_kw - TOLERANCE_KW for name, offer in running.items() if offer.heat_kw > 0
    )
    if shed and any(offer.heat_ratio and _room(offer.less) > TOLERANCE_KW for offer in running.values()):
        return balanced(running, losses_kw, limits_kw)  # more heat from a CHP unit moves electricity too
    return {name: Answer(p_kw[name], kw) for name, kw in heat_kw.items()}


def _unpowered(offer: Offer) -> Offer:
    """What is left of an offer in a dark island."""
    lost = drawn([lever for lever in offer.levers if lever.draws[0]])
    return offer._replace(
        p_kw=0.0,
        less=(),
        more=(),
        heat_kw=offer.heat_kw - lost.heat_kw,
        cooling_kw=offer.cooling_kw - lost.cooling_kw,
        levers=[lever for lever in offer.levers if not lever.draws[0]],
    )


class Balance(NamedTuple):
    """The answer to each offer, and whether the site has voltage at all."""

    answers: dict[str, Answer]
    energised: bool


def _is_plain(offers: Mapping[str, Offer], limits_kw: tuple[float, float], losses_kw: float) -> bool:
    """Whether there is only electricity, and the connection can carry it, as in most steps."""
    drawn_kw = 0.0
    for offer in offers.values():
        if offer.heat_kw or offer.heat_ratio or offer.levers:
            return False
        drawn_kw += offer.p_kw
    return limits_kw[0] <= losses_kw + drawn_kw <= limits_kw[1]


def _attainable_kw(offer: Offer, p_kw: float) -> float:
    """The greatest power up to `p_kw` that a component can draw."""
    if not offer.rungs or p_kw <= 0 or p_kw == offer.p_kw:
        return p_kw
    least_kw = offer.p_kw - _room(offer.less)
    return max(least_kw + float(climbed(offer.rungs, p_kw - least_kw).sum()), 0.0)


def capped(offer: Offer, p_kw: float) -> Offer:
    """The offer of a component that has moved to this power, and from there can only draw less."""
    down, up = taken(offer.less, offer.p_kw - p_kw), taken(offer.more, p_kw - offer.p_kw)
    less = [(kw - gone, rank) for (kw, rank), gone in zip(offer.less, down, strict=True)]
    return offer._replace(p_kw=p_kw, less=[*less, (sum(up), UNDO)], more=())


def settle(
    offers: Mapping[str, Offer], limits_kw: tuple[float, float], connected: bool, losses_kw: float = 0.0
) -> Balance:
    """What each component draws, with the import between its limits, and heat and cooling balanced."""
    if connected and _is_plain(offers, limits_kw, losses_kw):
        return Balance({name: Answer(offer.p_kw) for name, offer in offers.items()}, energised=True)
    while True:
        balance = _settled(offers, limits_kw, connected, losses_kw)
        lowered = {
            name: kw
            for name, answer in balance.answers.items()
            if (kw := _attainable_kw(offers[name], answer.p_kw)) < answer.p_kw - 10 * TOLERANCE_KW
        }
        if not lowered:
            return balance
        first = _first_to_give_way(offers, balance.answers, lowered)
        offers = {**offers, **{name: capped(offers[name], lowered[name]) for name in first}}


def _first_to_give_way(
    offers: Mapping[str, Offer], answers: Mapping[str, Answer], lowered_kw: Mapping[str, float]
) -> list[str]:
    """Of the lots that stand between two levels, as many as free no more power than the rest still want.

    If all went down at once, a street of single charge points that each get less than their least would stop.
    """
    names = sorted(lowered_kw, key=lambda name: (answers[name].p_kw - lowered_kw[name], name))
    wanted_kw = sum(abs(offers[name].p_kw - answers[name].p_kw) for name in names)
    for count, name in enumerate(names):
        wanted_kw -= abs(offers[name].p_kw - answers[name].p_kw) + answers[name].p_kw - lowered_kw[name]
        if wanted_kw < 0:
            return names[: max(count, 1)]
    return names


def _settled(
    offers: Mapping[str, Offer], limits_kw: tuple[float, float], connected: bool, losses_kw: float
) -> Balance:
    """As if every component could draw any power within its tranches."""
    standing = dict(offers)
    while True:
        running = _balanced(standing, losses_kw, limits_kw)
        p_kw = {name: answer.p_kw for name, answer in running.items()}
        import_kw = losses_kw + sum(p_kw.values())
        stuck = [name for name in running if offers[name].can_trip]
        if import_kw >= limits_kw[0] - 1e3 * TOLERANCE_KW or not stuck:
            break
        # The smallest unit whose stop clears the surplus, or else the largest.
        enough = [name for name in stuck if -p_kw[name] >= limits_kw[0] - import_kw]
        del standing[max(enough, key=p_kw.__getitem__) if enough else min(stuck, key=p_kw.__getitem__)]
    formed = any(offers[name].forming_kw > 0 for name in running)
    energised = connected or (formed and import_kw <= 1e3 * TOLERANCE_KW)
    if not energised:
        left = {name: _unpowered(offer) for name, offer in standing.items() if not offer.can_trip}
        running = _balanced(left, 0.0, (0.0, 0.0))
    return Balance({name: running.get(name, Answer(0.0, tripped=True)) for name in offers}, energised)
