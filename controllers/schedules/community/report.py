"""What a building tells the community of a component, and the block that stands in for it there.

    draws[t] = reported[t] + Σ margin's draws × moved[t],   0 ≤ moved[t] ≤ margin's room

Summed over a building, what is reported is its shortage, or if negative its surplus.
"""

import numpy as np

from ....core.arrays import Array
from ...blocks.interface import Interface, Margin
from ...milp.linear import (
    NONE,
)
from ...milp.model import Block
from ...planning.outlook import Outlook
from ...planning.schedule import NO_SCHEDULE, Reach
from .messages import ComponentReport, OfferedMargin


def drawn_kw(interface: Interface, x: Array) -> Array:
    """What a component draws in a solution, with a row for each of electricity, heat and cooling."""
    drawn = np.zeros((3, len(interface.p_kw)))
    for row, flow in zip(drawn, interface.flows, strict=True):
        if flow:
            row += flow.at(x)
    return drawn


def report(draws_kw: Array, reach: Reach, margins: list[Margin]) -> ComponentReport:
    """What the community learns of a component, which leaves out the building's own variables."""
    offered = [
        OfferedMargin(np.maximum(m.room_kw, 0), m.draws, np.zeros(len(m.room_kw)) + m.cost_per_kwh, m.wastes)
        for m in margins
    ]
    return ComponentReport(draws_kw, reach, offered)


def stand_in(b: Block, reported: ComponentReport, outlook: Outlook) -> Interface:
    """Its one variable is how far it has moved. That runs over the steps of one margin, then of the next."""
    count, margins = len(outlook.window), reported.margins
    rooms_kw, costs = np.ravel([m.room_kw for m in margins]), np.ravel([m.cost_per_kwh for m in margins])
    moved, by_step = b.variables(len(rooms_kw), high=rooms_kw), np.arange(len(rooms_kw)).reshape(-1, count).T
    flows = []
    for carrier, base_kw in enumerate(reported.draws_kw):
        per_kw = np.array([margin.draws[carrier] for margin in margins])
        used = not carrier or per_kw.any() or base_kw.any()
        flows.append(base_kw + moved.mixed(by_step, per_kw) if used else NONE)
    p_kw, heat_kw, cooling_kw = flows
    if any(margin.wastes and margin.draws[1] for margin in margins):
        b.at_most(heat_kw, 1e-9)  # a cooler takes only its own unit's heat
    return Interface(
        p_kw,
        (costs * outlook.hours * moved).sum(),
        reported.reach,
        lambda x: NO_SCHEDULE,
        heat_kw,
        cooling_kw,
        # Counted twice, so that no building throws its own energy away in order to buy a supplier's surplus.
        wasted=[moved[by_step[:, n]] for n, margin in enumerate(margins) if margin.wastes] * 2,
    )
