"""A building's planning problem: the blocks of its components, and what it exchanges with the community.

    Σ draws = bought − sold           for each carrier, priced while it plans alone
    Σ draws = agreed + over − under   at each meter, binding once there is an agreement

It has a meter at each of its buses, one for heat and one for cooling.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ....core.arrays import Array, Indices
from ...blocks import demand_charges, module_of
from ...blocks.interface import Interface
from ...milp.linear import (
    Linear,
    indices_of,
    joined,
    summed,
)
from ...milp.model import Block
from ...milp.program import Program
from ...milp.search import search
from ...planning.outlook import Outlook
from ...planning.stopping import StoppingRules


class Exchange:
    """One owner's problem as a compiled program, which is solved alone and then under an agreement."""

    def __init__(self, parts: list[str], outlook: Outlook) -> None:
        self._outlook, b, components = outlook, Block(), outlook.site.components
        self.interfaces: dict[str, Interface] = {
            name: module_of(components[name]).block(b.child(name), components[name], outlook)
            for name in parts
        }
        self._add_meters(b)
        self._lost_kw = self._add_need_of_a_former(b)
        self._peak_cost = demand_charges.alone(b, outlook, self._drawn(0, parts))
        self._own_cost = summed(outlook.weight(name) * own.cost for name, own in self.interfaces.items())
        exclusive = [pair for interface in self.interfaces.values() for pair in interface.exclusive]
        squares = [square for interface in self.interfaces.values() for square in interface.squares]
        self.program = Program(b, self._own_cost, exclusive, squares)

    def _drawn(self, carrier: int, parts: list[str]) -> Linear:
        flows = (self.interfaces[name].flows[carrier] for name in parts)
        return summed(filter(None, flows), len(self._outlook.window))

    def _add_meters(self, b: Block) -> None:
        site, count = self._outlook.site, len(self._outlook.window)
        meters = defaultdict(list)
        for name in self.interfaces:
            bus = site.network.bus_index(site.components[name].bus) if site.network else 0
            for meter in ((0, bus), (1, 0), (2, 0)):
                meters[meter].append(name)
        self._meters = [(carrier, parts) for (carrier, _), parts in meters.items()]
        self._bought, self._sold = b.variables(3 * count), b.variables(3 * count)
        self._agreed = b.variables(len(meters) * count, -np.inf)
        over, under = b.variables(len(self._agreed)), b.variables(len(self._agreed))
        self._breach = indices_of([over, under])
        in_all = joined(self._drawn(carrier, list(self.interfaces)) for carrier in range(3))
        b.equal(in_all, self._bought - self._sold)
        b.equal(joined(self._drawn(*meter) for meter in self._meters), self._agreed + over - under)

    def _add_need_of_a_former(self, b: Block) -> Array:
        """Where only engines could form its island, it is dark unless one runs. Returns the kW at stake."""
        outlook, interfaces = self._outlook, self.interfaces.values()
        self._dark, lost_kw = b.variables(len(outlook.window)), np.zeros(len(outlook.window))
        for t in np.flatnonzero(~outlook.connected).tolist():
            formers = [interface for interface in interfaces if interface.reach.forming_kw[t] > 0]
            if formers and all(interface.online for interface in formers):
                b.at_least(self._dark[t] + summed(interface.online[t] for interface in formers), 1.0)
                lost_kw[t] = -sum(own.reach.low_kw[t] for own in interfaces if not own.reach.forming_kw[t])
        return lost_kw

    def _solve(self, priced: Indices, per_kwh: Array | float) -> Array:
        program = self.program
        with program.temporarily():
            program.set_costs(priced, program.cost[priced] + per_kwh * self._outlook.hours)
            return search(program, StoppingRules.of(self._outlook.site.control)).best.solution.x

    def alone(self, buy_per_kwh: Array, sell_per_kwh: Array) -> Array:
        """Its best solution at these prices, which have a row for each carrier, and with its own peaks."""
        per_kwh = np.r_[buy_per_kwh.ravel(), -sell_per_kwh.ravel(), self._lost_kw * buy_per_kwh[0]]
        costs = self._peak_cost.coefficients(len(self.program.cost)) / self._outlook.hours
        costs[indices_of([self._bought, self._sold, self._dark])] = per_kwh
        return self._solve(priced := np.flatnonzero(costs), costs[priced])

    def agreeing(self, draws_kw: Mapping[str, Array], breach_per_kwh: float) -> Array:
        """Its best solution in which each meter reads what these draws of its components add up to."""

        agreed_kw = np.ravel(
            [sum(draws_kw[name][carrier] for name in parts) for carrier, parts in self._meters]
        )
        self.program.set_bounds(self._agreed.indices, agreed_kw, agreed_kw)
        return self._solve(self._breach, breach_per_kwh)

    def breach_kwh(self, x: Array) -> float:
        """The energy by which a solution leaves the agreement, over all meters."""
        return float(x[self._breach].sum()) * self._outlook.hours

    def own_cost(self, x: Array) -> float:
        """What its own components cost in a solution, without any trades."""

        return float(self._own_cost.at(x)[0] + self.program.square_errors(x).sum())
