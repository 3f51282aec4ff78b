"""Buildings that plan alone at the tariff, by the linear stand-in."""

import pyomo.core as pyo

from ...milp.program import PlanningError, Program
from ...planning.outlook import Outlook
from .aggregated.parties import Choice, Parties
from .linear import Blocks

PASSES = 3
"""Each takes the zones' shares from what the rule made of the last one's totals."""


def plan_alone(parties: Parties, outlook: Outlook) -> Choice:
    """The cheapest total cooling and load shift of these buildings, if they pay the tariff."""
    zones = parties.all_zones()
    choice = Choice(zones.unplanned() if zones else None)
    for _ in range(PASSES if zones else 0):
        model = pyo.ConcreteModel()
        blocks = Blocks(model, parties, outlook, choice)
        assert blocks.zones
        prices = (outlook.buy_per_kwh * outlook.hours).tolist()
        paid = sum(
            price * kw for p_kw in blocks.p_kw.values() for price, kw in zip(prices, p_kw, strict=True)
        )
        program = Program(model, blocks.cost + paid)
        blocks.zones.watch(program)
        if (solution := program.relax()) is None:
            raise PlanningError("a building's problem has no solution")
        values = program.reader(solution.x)
        course = blocks.zones.zones.dispatched(blocks.zones.totals_kw(values))
        choice = Choice(course, {name: values(b.shift) for name, b in blocks.of.items()})
    return choice
