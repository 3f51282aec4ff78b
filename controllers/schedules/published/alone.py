"""Buildings that plan alone at the tariff, by the linear stand-in."""

from ...blocks import demand_charges
from ...milp.linear import summed
from ...milp.model import Block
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
        model = Block()
        blocks = Blocks(model, parties, outlook, choice)
        assert blocks.zones
        p_kw = summed(blocks.p_kw.values())
        paid = (outlook.buy_per_kwh * outlook.hours * p_kw).sum()
        paid += demand_charges.alone(model, outlook, p_kw)
        program = Program(model, blocks.cost + paid)
        blocks.zones.watch(program)
        if (solution := program.relax()) is None:
            raise PlanningError("a building's problem has no solution")

        course = blocks.zones.zones.dispatched(blocks.zones.totals_kw(solution.x))
        choice = Choice(course, {name: own.shift.at(solution.x) for name, own in blocks.demands.items()})
    return choice
