"""What a building tells the community of a component, and the block that stands in for it there.

    draws[t] = reported[t] + Σ margin's draws × moved[t],   0 ≤ moved[t] ≤ margin's room

Summed over a building, what is reported is its shortage, or if negative its surplus.
"""

import numpy as np
from pyomo.core import ConstraintList

from ....core.arrays import Array
from ...blocks.interface import Interface, Margin
from ...blocks.terms import dot, variables
from ...milp.expressions import Block
from ...milp.program import Program
from ...planning.outlook import Outlook
from ...planning.schedule import NO_SCHEDULE, Reach
from .messages import ComponentReport, OfferedMargin


def drawn_kw(program: Program, interface: Interface, x: Array) -> Array:
    """What a component draws in a solution, with a row for each of electricity, heat and cooling."""
    drawn = np.zeros((3, len(interface.p_kw)))
    for row, flow in zip(drawn, interface.flows, strict=True):
        if flow:
            matrix, constants = program.matrix(flow)
            row += matrix @ x + constants
    return drawn


def report(draws_kw: Array, reach: Reach, margins: list[Margin]) -> ComponentReport:
    """What the community learns of a component, which leaves out the building's own variables."""
    offered = [
        OfferedMargin(np.maximum(m.room_kw, 0), m.draws, np.zeros(len(m.room_kw)) + m.cost_per_kwh, m.wastes)
        for m in margins
    ]
    return ComponentReport(draws_kw, reach, offered)


def stand_in(b: Block, reported: ComponentReport, outlook: Outlook) -> Interface:
    """`b.moved` runs over the steps of one margin, then of the next."""
    count, margins = len(outlook.window), reported.margins
    rooms_kw, costs = np.ravel([m.room_kw for m in margins]), np.ravel([m.cost_per_kwh for m in margins])
    b.moved, b.rows = variables(len(rooms_kw), high=rooms_kw), ConstraintList()
    moved = list(b.moved.values())
    flows = []
    for carrier, base_kw in enumerate(reported.draws_kw.tolist()):
        per_kw = [margin.draws[carrier] for margin in margins]
        used = not carrier or any(per_kw) or any(base_kw)
        flows.append([kw + dot(per_kw, moved[t::count]) for t, kw in enumerate(base_kw) if used])
    p_kw, heat_kw, cooling_kw = flows
    if any(margin.wastes and margin.draws[1] for margin in margins):
        for kw in heat_kw:  # a cooler takes only its own unit's heat
            b.rows.add(kw <= 1e-9)
    return Interface(
        p_kw,
        dot((costs * outlook.hours).tolist(), moved),
        reported.reach,
        lambda values: NO_SCHEDULE,
        heat_kw,
        cooling_kw,
        # Counted twice, so that no building throws its own energy away in order to buy a supplier's surplus.
        wasted=[kw for n, kw in enumerate(moved) if margins[n // count].wastes] * 2,
    )
