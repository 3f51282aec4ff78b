"""A building's planning problem: the blocks of its components, and what it exchanges with the community.

    Σ draws = bought − sold           for each carrier, priced while it plans alone
    Σ draws = agreed + over − under   at each meter, binding once there is an agreement

It has a meter at each of its buses, one for heat and one for cooling.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pyomo.core as pyo

from ....core.arrays import Array, Indices
from ...blocks import module_of
from ...blocks.interface import Interface
from ...blocks.terms import variables
from ...milp.expressions import Expression, Variable
from ...milp.program import Program
from ...milp.search import search
from ...planning.outlook import Outlook
from ...planning.stopping import StoppingRules


class Exchange:
    """One owner's problem as a compiled program, which is solved alone and then under an agreement."""

    def __init__(self, parts: list[str], outlook: Outlook) -> None:
        self._outlook, self._m = outlook, pyo.ConcreteModel()
        self.interfaces: dict[str, Interface] = {}
        for name in parts:
            self._m.add_component(f"of {name}", block := pyo.Block())
            part = outlook.site.components[name]
            self.interfaces[name] = module_of(part).block(block, part, outlook)
        self._m.rows = pyo.ConstraintList()
        self._add_meters()
        self._lost_kw = self._add_need_of_a_former()
        self._own_cost = sum(
            outlook.weight(name) * interface.cost for name, interface in self.interfaces.items()
        )
        exclusive = [pair for interface in self.interfaces.values() for pair in interface.exclusive]
        squares = [square for interface in self.interfaces.values() for square in interface.squares]
        self.program = Program(self._m, self._own_cost, exclusive, squares)

    def _drawn(self, carrier: int, parts: list[str], t: int) -> Expression:
        return sum(flow[t] for name in parts if (flow := self.interfaces[name].flows[carrier]))

    def _add_meters(self) -> None:
        m, site, count = self._m, self._outlook.site, len(self._outlook.window)
        meters = defaultdict(list)
        for name in self.interfaces:
            bus = site.network.bus_index(site.components[name].bus) if site.network else 0
            for meter in ((0, bus), (1, 0), (2, 0)):
                meters[meter].append(name)
        self._meters = [(carrier, parts) for (carrier, _), parts in meters.items()]
        m.bought, m.sold = variables(3 * count), variables(3 * count)
        m.agreed = variables(len(meters) * count, -np.inf)
        m.over, m.under = variables(len(meters) * count), variables(len(meters) * count)
        for n in m.bought:
            m.rows.add(self._drawn(n // count, list(self.interfaces), n % count) == m.bought[n] - m.sold[n])
        for n in m.agreed:
            carrier, parts = self._meters[n // count]
            m.rows.add(self._drawn(carrier, parts, n % count) == m.agreed[n] + m.over[n] - m.under[n])

    def _add_need_of_a_former(self) -> Array:
        """Where only engines could form its island, it is dark unless one runs. Returns the kW at stake."""
        m, outlook, interfaces = self._m, self._outlook, self.interfaces.values()
        m.dark, lost_kw = variables(len(outlook.window)), np.zeros(len(outlook.window))
        for t in np.flatnonzero(~outlook.connected).tolist():
            formers = [interface for interface in interfaces if interface.reach.forming_kw[t] > 0]
            if formers and all(interface.online for interface in formers):
                m.rows.add(m.dark[t] + sum(interface.online[t] for interface in formers) >= 1)
                lost_kw[t] = -sum(
                    interface.reach.low_kw[t] for interface in interfaces if not interface.reach.forming_kw[t]
                )
        return lost_kw

    def _columns(self, *indexed: Variable) -> Indices:
        return self.program.columns(each for variable in indexed for each in variable.values())

    def _solve(self, priced: Indices, per_kwh: Array | float) -> Array:
        program = self.program
        with program.temporarily():
            program.set_costs(priced, program.cost[priced] + per_kwh * self._outlook.hours)
            return search(program, StoppingRules.of(self._outlook.site.control)).best.solution.x

    def alone(self, buy_per_kwh: Array, sell_per_kwh: Array) -> Array:
        """Its best solution at these prices, which have a row for each carrier."""
        m = self._m
        per_kwh = np.r_[buy_per_kwh.ravel(), -sell_per_kwh.ravel(), self._lost_kw * buy_per_kwh[0]]
        return self._solve(self._columns(m.bought, m.sold, m.dark), per_kwh)

    def agreeing(self, draws_kw: Mapping[str, Array], breach_per_kwh: float) -> Array:
        """Its best solution in which each meter reads what these draws of its components add up to."""
        m = self._m
        agreed_kw = np.ravel(
            [sum(draws_kw[name][carrier] for name in parts) for carrier, parts in self._meters]
        )
        self.program.set_bounds(self._columns(m.agreed), agreed_kw, agreed_kw)
        return self._solve(self._columns(m.over, m.under), breach_per_kwh)

    def breach_kwh(self, x: Array) -> float:
        """The energy by which a solution leaves the agreement, over all meters."""
        return float(x[self._columns(self._m.over, self._m.under)].sum()) * self._outlook.hours

    def own_cost(self, x: Array) -> float:
        """What its own components cost in a solution, without any trades."""
        costs, constant = self.program.matrix([self._own_cost])
        return float((costs @ x + constant)[0] + self.program.square_errors(x).sum())
