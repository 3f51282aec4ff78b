"""How far a lot may leave an agreed plan, when it brings charging forward or rounds it to its levels."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....core.arrays import Array, Floats
from ....models.components.battery import Battery
from ....models.ev.parking import Parking
from ..margins import import_margin_kw, peak_margin_kw, room_price, unannounced_kw
from ..outlook import Outlook
from ..peaks import ceiling_kw
from ..stopping import StoppingRules

LEVELS = 3
"""Where the connection tells nothing of the room, it is guessed at so many times the lot's lowest level."""
CHEAP = 0.005
HOPEFUL = 1
"""The place among the attempts of the one that counts on other components."""
LOSSES = 0.2
"""A price at a bus that lies further than this share from the tariff shows a limit of the network."""
MARGINS = (0.0, 0.005, 0.03)
"""Attempts on a network give up these shares of the power in full steps, for the error of its tangents."""


class Room(NamedTuple):
    """Each has a row with kW for each step, and a row with their price."""

    more: Array
    less: Array


class NetworkRoom(NamedTuple):
    """The voltages and loadings that charging can drive to their limits, as linear in the lots' powers."""

    weights: Array
    """By lot and limit, how much of the room a kW takes."""
    room_kw: Array
    """By limit and step."""
    share: Floats = 1.0
    """What is kept of each step's power, before it is rounded."""


def room_at_meter(outlook: Outlook, import_kw: Array, parties: int) -> Room | None:
    """That of each of some parties, around a plan's import.

    There is none on a network, whose losses decide between equal prices, or while straying is charged for.
    """
    if outlook.site.network or (outlook.promise and outlook.site.grid.settlement):
        return None
    return _at_meter(outlook, import_kw, parties)


def _at_meter(outlook: Outlook, import_kw: Array, parties: int) -> Room:
    grid, buy, sell = outlook.site.grid, outlook.buy_per_kwh, outlook.sell_per_kwh
    least_kw, most_kw = np.clip(grid.limits_kw(connected=True), -1e9, 1e9)
    room_kw = kept_kw = unannounced_kw(outlook)
    if not any(isinstance(part, Battery) for part in outlook.site.components.values()):
        kept_kw = np.maximum(room_kw, import_margin_kw(outlook))
    beyond_kw, share = import_kw + room_kw - most_kw, outlook.connected / parties
    exporting, importing, beyond = import_kw < -1e-6, import_kw > 1e-6, beyond_kw > 1e-6
    more_kw = np.where(exporting, -import_kw, np.maximum(most_kw - kept_kw - import_kw, 0))
    more_kw = np.minimum(more_kw, ceiling_kw(outlook, import_kw, peak_margin_kw(outlook)) - import_kw)
    less_kw = np.select([beyond, importing], [beyond_kw, import_kw], import_kw - least_kw)
    saved = np.select([beyond, importing], [buy + room_price(outlook), buy], sell)
    return Room(
        np.array([more_kw * share, np.where(exporting, sell, buy)]), np.array([less_kw * share, saved])
    )


def lots_with_levels(outlook: Outlook) -> dict[str, Parking]:
    """Those whose plans must be rounded."""
    parts = outlook.site.components.items()
    return {name: part for name, part in parts if isinstance(part, Parking) and part.least_kw}


def rooms_for_rounding(
    outlook: Outlook, import_kw: Array, prices: Mapping[str, Array]
) -> list[dict[str, Room]]:
    """The attempts at rounding the lots that have `prices`, which are the plan's marginal ones.

    The first uses the room that is known to be there. The second hopes that other components will make more,
    and the last never draws more than was planned. With an outage, one before that holds back in the island.
    """
    lots = {name: lot for name, lot in lots_with_levels(outlook).items() if name in prices}
    if not lots:
        return []
    meter = _with_settlement(outlook, import_kw, len(lots))
    each = [_attempts(outlook, meter, prices[name], LEVELS * lot.least_kw) for name, lot in lots.items()]
    return [dict(zip(lots, rooms, strict=True)) for rooms in zip(*each, strict=True)]


def rooms_for_all(
    outlook: Outlook, import_kw: Array, prices: Mapping[str, Array], network: NetworkRoom | None
) -> list[tuple[Room, NetworkRoom | None]]:
    """The attempts at rounding those lots as one."""
    least_kw = max(lot.least_kw for name, lot in lots_with_levels(outlook).items() if name in prices)
    meter = _with_settlement(outlook, import_kw, 1)
    rooms = _attempts(outlook, meter, np.max(list(prices.values()), axis=0), LEVELS * least_kw)
    if not network:
        return [(room, None) for room in rooms]
    more_kw, dearer = np.where(outlook.connected, meter.more, rooms[0].more)
    attempts: list[tuple[Room, NetworkRoom | None]] = []
    for margin in MARGINS:
        left_kw = np.maximum(more_kw - margin * (np.abs(import_kw) + more_kw), 0)
        full = (left_kw == 0) | (network.room_kw < least_kw).any(axis=0)
        attempts.append(
            (Room(np.array([left_kw, dearer]), rooms[0].less), network._replace(share=1 - margin * full))
        )
    return attempts


def _with_settlement(outlook: Outlook, import_kw: Array, parties: int) -> Room:
    """The room at the meter, at prices that include the charge for straying from a promise."""
    meter = _at_meter(outlook, import_kw, parties)
    if outlook.promise and (terms := outlook.site.grid.settlement):
        meter.more[1, : outlook.kept] += terms.imbalance_per_kwh
        meter.less[1, : outlook.kept] -= terms.imbalance_per_kwh
    return meter


def is_cheap(rounded: float, relaxed: float, stopping: StoppingRules) -> bool:
    """Whether an attempt has raised the objective so little that the next one is not worth its starts."""
    return replace(stopping, gap=max(stopping.gap, CHEAP)).is_met(rounded, relaxed)


def _attempts(outlook: Outlook, meter: Room, price: Array, guess_kw: float) -> list[Room]:
    (more_kw, dearer), (less_kw, saved), connected = meter.more, meter.less, outlook.connected
    dearer, saved = np.where(connected, np.maximum(dearer, price), price), np.where(connected, saved, price)
    if outlook.site.network:
        buy = outlook.buy_per_kwh
        more_kw = np.minimum(more_kw, guess_kw) * (price <= buy + LOSSES * np.abs(buy) + 1e-6)
    more_kw = np.where(connected, more_kw, guess_kw * (price < outlook.site.penalties.ev_per_kwh / 2))
    less_kw = np.where(connected, less_kw, guess_kw)
    kw = [(more_kw, less_kw), (more_kw + guess_kw, less_kw + guess_kw), (0 * more_kw, less_kw + guess_kw)]
    if not connected.all():
        kw.insert(-1, (more_kw * connected, less_kw + guess_kw))
    return [Room(np.array([more, dearer]), np.array([less, saved])) for more, less in kw]
