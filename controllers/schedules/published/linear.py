"""The agents' reports as Pyomo blocks.

building:  p[t] = hvac[t] + usual[t] + shift[t] − shed[t],   Σ shift over a window = what is owed
lot:       energy[t] = energy[t−1] + h × (η_c × charge[t] − discharge[t] / η_d)
           low[t] ≤ energy[t] + lack[t] ≤ high[t],   energy[t] ≥ empty[t]
           energy[t] + lack[t] + short ≥ reserve[t]

`lack` is what cars can no longer get before they leave. It never falls, and no other car can take it.
"""

from collections.abc import Sequence

import numpy as np
import pyomo.core as pyo

from ....core.arrays import Array
from ...blocks.terms import total, variables
from ...milp.expressions import Block, Expression, Variable
from ...planning.loads.demand import Demand
from ...planning.outlook import Outlook
from .aggregated.cars import SummedBattery
from .aggregated.parties import Choice, Parties
from .linear_zones import LinearZones

HOLD = 0.3
"""A kWh away from the swarm's choice costs this share of a car's or a load's penalty, whichever is less."""
RESERVE = 0.7
"""A kWh missing from a lot's reserve costs this share of a car's penalty, so no target gives way for it."""


class Blocks:
    """Built on `m`. `steering` is a cost that only ranks the choices, and that nobody pays."""

    def __init__(self, m: Block, parties: Parties, outlook: Outlook, choice: Choice) -> None:
        self._m, self._outlook, self._count = m, outlook, len(outlook.window)
        self.of: dict[str, Block] = {}
        self.p_kw: dict[str, list[Expression]] = {}
        self.cost: Expression = 0.0
        self.steering: Expression = 0.0
        self.moves: list[Variable] = []
        """The kW by which the plan leaves the swarm's choice."""
        self.exclusive: list[tuple[Variable, Variable]] = []
        for name, demand in parties.demands.items():
            self._building(name, demand)
        for name, hvac_kw in parties.hvac_kw.items():
            self._planned_hvac(name, hvac_kw, parties.demands[name])
        for name, lot in parties.lots.items():
            self._lot(name, lot)
        zones = parties.all_zones()
        self.zones = LinearZones(self._block(), zones, choice.course) if zones and choice.course else None
        if self.zones:
            self._cooled(self.zones, parties)

    def _block(self) -> Block:
        self._m.add_component(f"reported {len(self._m.component_map())}", b := pyo.Block())
        b.rows = pyo.ConstraintList()
        return b

    def _building(self, name: str, demand: Demand) -> None:
        b = self.of[name] = self._block()
        penalties = self._outlook.site.penalties
        b.shift, b.shed = variables(self._count, demand.down_kw, demand.up_kw), variables(self._count)
        b.critical = variables(self._count, high=np.maximum(demand.kw - demand.flexible_kw, 0))
        for t, kw in enumerate(demand.flexible_kw.tolist()):
            b.rows.add(b.shed[t] - b.shift[t] <= max(kw, 0))
        for inside, due_kw in demand.windows:
            b.rows.add(sum(b.shift[t] for t in inside.tolist()) == due_kw)
        usual_kw = demand.kw.tolist()
        self.p_kw[name] = [kw + b.shift[t] - b.shed[t] - b.critical[t] for t, kw in enumerate(usual_kw)]
        shed_cost = penalties.shed_per_kwh * total(b.shed) + penalties.critical_per_kwh * total(b.critical)
        self.cost += self._outlook.hours * shed_cost

    def _planned_hvac(self, name: str, hvac_kw: Array, demand: Demand) -> None:
        """The islanding rule's order: load beyond `island_share` goes first, then cooling, then the rest."""
        b, site = self.of[name], self._outlook.site
        b.cut, b.deep = variables(self._count, high=hvac_kw), variables(self._count)
        for t, kw in enumerate(((1 - site.control.island_share) * demand.kw).tolist()):
            b.rows.add(b.shed[t] + b.critical[t] - b.deep[t] <= kw)
            self.p_kw[name][t] += float(hvac_kw[t]) - b.cut[t]
        dearest = max(site.penalties.critical_per_kwh, site.penalties.shed_per_kwh) * site.hours
        self.steering += dearest * (1.01 * total(b.cut) + 0.02 * total(b.deep))

    def _lot(self, name: str, lot: SummedBattery) -> None:
        b = self.of[name] = self._block()
        count, hours = self._count, self._outlook.hours
        b.charge, b.discharge = variables(count, high=lot.charge_kw), variables(count, high=lot.discharge_kw)
        b.energy = variables(count, np.minimum(lot.empty_kwh, 0), np.maximum(lot.high_kwh, 0))
        b.lack = variables(count)
        for t, (low_kwh, high_kwh) in enumerate(np.c_[lot.low_kwh, lot.high_kwh].tolist()):
            stored_kw = lot.charge_efficiency * b.charge[t] - b.discharge[t] / lot.discharge_efficiency
            b.rows.add(b.energy[t] == (b.energy[t - 1] if t else 0) + hours * stored_kw)
            b.rows.add((low_kwh, b.energy[t] + b.lack[t], max(low_kwh, high_kwh)))
            b.rows.add(b.lack[t] >= (b.lack[t - 1] if t else 0))
        b.short = variables(1)
        for t in np.flatnonzero(lot.reserve_kwh > lot.low_kwh + 1e-9).tolist():
            b.rows.add(b.energy[t] + b.lack[t] + b.short[0] >= float(lot.reserve_kwh[t]))
        self.steering += RESERVE * self._outlook.site.penalties.ev_per_kwh * b.short[0]
        self.p_kw[name] = [b.charge[t] - b.discharge[t] for t in range(count)]
        self.exclusive += [(b.charge[t], b.discharge[t]) for t in np.flatnonzero(lot.discharge_kw).tolist()]
        self.cost += lot.wear_per_kwh * hours * total(b.discharge)
        self.cost += self._outlook.site.penalties.ev_per_kwh * (b.lack[count - 1] + lot.unreachable_kwh)

    def _cooled(self, zones: LinearZones, parties: Parties) -> None:
        self.cost += zones.cost
        for name, draws in parties.by_building(zones.draws).items():
            for way, t in np.argwhere(draws).tolist():
                self.p_kw[name][t] += float(draws[way, t]) * zones.totals[way * self._count + t]

    def hold(self, choice: Choice) -> None:
        """Keep to the swarm's choice, unless that breaks a limit or makes a target give way."""
        if self.zones and choice.course:
            totals_kw = self.zones.zones.totals_kw(choice.course)
            self.keep(self.zones.totals, totals_kw.ravel(), self.zones.draws.sum(axis=2).ravel())
        for name, shift_kw in choice.shift_kw.items():
            self.keep(list(self.of[name].shift.values()), shift_kw)
        for name, p_kw in choice.lots_kw.items():
            self.keep(self.p_kw[name], p_kw)

    def keep(self, terms: Sequence[Expression], values: Array, kw_each: Array | float = 1.0) -> None:
        """Steer each term towards its value. One unit of a term stands for `kw_each` of power."""
        b, penalties = self._block(), self._outlook.site.penalties
        b.over, b.under = variables(len(values)), variables(len(values))
        for n, kw in enumerate((kw_each + np.zeros(len(values))).tolist()):
            b.rows.add(kw * (terms[n] - float(values[n])) == b.over[n] - b.under[n])
        self.moves += [*b.over.values(), *b.under.values()]
        price = HOLD * min(penalties.ev_per_kwh, penalties.shed_per_kwh) * self._outlook.hours
        self.steering += price * (total(b.over) + total(b.under))
