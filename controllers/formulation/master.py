"""The manager's problem in the price rounds: its own units, and a blend of each agent's proposals so far.

    agents' power[node, t] = Σ weight × proposal's power,   Σ weight = 1 for each group of each agent

Each proposal is one schedule for each of the agent's groups, which are blended independently.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Array, Indices
from ..milp.linear import NONE
from ..milp.program import NOISE, Solution, denoised
from ..milp.search import lower_bound
from ..planning.messages import component_of
from ..planning.outlook import Outlook
from ..planning.price_rounds import Opening, Proposal
from ..planning.schedule import Reach
from ..planning.stopping import StoppingRules
from .site_model import SiteModel


@dataclass(frozen=True)
class Quote:
    """Prices, and the least that the agents together can pay at them."""

    prices: Array
    """Per kWh, for each node that has agents and each step."""
    agents_cost: float


@dataclass(frozen=True)
class Columns:
    """Where the program holds the weights of one proposal's groups."""

    agent: str
    proposal: int
    groups: Indices
    columns: Indices


def priced_as(agent: str, carriers: list[str]) -> list[str]:
    """The names of the prices that an agent pays, in the order of its proposals."""
    return [component_of(agent), *(f"grid.{carrier}" for carrier in carriers)]


def reaches_of(openings: Mapping[str, Opening]) -> dict[str, Reach]:
    """The range of each component that has agents."""
    reaches: dict[str, Reach] = {}
    for agent, opening in openings.items():
        name, reach = component_of(agent), opening.reach
        reaches[name] = reaches[name].plus(reach) if name in reaches else reach
    return reaches


class Master:
    """The restricted master problem of Dantzig–Wolfe decomposition, which grows with each round."""

    def __init__(self, outlook: Outlook, openings: Mapping[str, Opening]) -> None:
        reaches = reaches_of(openings)
        self.carriers = {agent: opening.carriers for agent, opening in openings.items()}
        self.model = SiteModel.of(outlook, reaches, {c for own in self.carriers.values() for c in own})
        program = self.program = self.model.program
        self._hours = outlook.hours
        names = {agent: priced_as(agent, own) for agent, own in self.carriers.items()}
        nodes = sorted({self.model.priced[name] for own in names.values() for name in own})
        self.row_of = {name: nodes.index(self.model.priced[name]) for own in names.values() for name in own}
        """The row in the prices of each component that has agents, and of each other carrier."""
        self.place = {agent: [self.row_of[name] for name in own] for agent, own in names.items()}
        self._asked = self.model.asked[nodes]
        self._range_kw = np.zeros((2, *self._asked.shape))
        for name, row in self.row_of.items():
            least_kw = -self.model.block.limits_kw.get(name.removeprefix("grid."), 0.0)
            self._range_kw[:, row] += reaches[name][:2] if name in reaches else [[least_kw], [np.inf]]
        self._links = self.model.node_rows[nodes]
        """The nodes' balances, into which the proposals enter. `asked` stays zero, except for a bound."""
        self._wholes = {
            agent: program.add_rows(1.0, 1.0, sparse.csr_array((len(opening.idle.cost), len(program.lower))))
            for agent, opening in openings.items()
        }
        links, first = self._links.ravel(), len(program.lower)
        self.spill = first + np.arange(len(links))
        """Power that no agent takes, at the highest penalty. It is held at zero unless a caller frees it."""
        spilt = sparse.csc_array((-np.ones(len(links)), links, np.arange(len(links) + 1)))
        program.add_columns(np.full(len(links), outlook.site.penalties.critical_per_kwh * self._hours), spilt)
        program.set_bounds(self.spill, 0.0, 0.0)
        self._known: list[Columns] = []
        self.add({agent: opening.idle for agent, opening in openings.items()})
        self.add({agent: opening.bid.proposal for agent, opening in openings.items()})
        self.add({agent: opening.held for agent, opening in openings.items() if opening.held})

    def add(self, proposals: Mapping[str, Proposal], improving: Solution | None = None) -> int:
        """Take up the proposals, or only those schedules that would improve a solution. Returns how many."""
        costs, values, rows, counts, first = [], [], [], [], len(self.program.lower)
        for agent, proposal in proposals.items():
            p_kw, cost = proposal.p_kw, proposal.cost
            links, wholes = self._links[self.place[agent]].ravel(), self._wholes[agent]
            groups = np.arange(len(cost))
            if improving:
                reduced = cost + p_kw @ improving.duals[links] - improving.duals[wholes]
                groups = np.flatnonzero(reduced < -1e-7 * (1 + np.abs(improving.duals[wholes])))
            entries = np.column_stack([-denoised(p_kw[groups]), np.ones(len(groups))])
            used = entries != 0
            costs.append(cost[groups])
            values.append(entries[used])
            rows.append(np.column_stack([np.tile(links, (len(groups), 1)), wholes[groups]])[used])
            counts.append(used.sum(axis=1))
            self._known.append(Columns(agent, proposal.id, groups, first + np.arange(len(groups))))
            first += len(groups)
        if added := first - len(self.program.lower):
            parts = (
                np.concatenate(values),
                np.concatenate(rows),
                np.r_[0, np.cumsum(np.concatenate(counts))],
            )
            self.program.add_columns(np.concatenate(costs), sparse.csc_array(parts))
        return added

    def prices(self, solution: Solution) -> Array:
        """Per kWh, for each node that has agents and each step: the duals of the linking rows."""
        return solution.duals[self._links] / self._hours

    def own_cost(self, solution: Solution) -> float:
        """The least that the manager's own side can cost at a solution's prices, by LP duality."""
        return solution.objective - float(sum(solution.duals[rows].sum() for rows in self._wholes.values()))

    def weights(self, x: Array) -> dict[str, list[tuple[int, Array]]]:
        """For each agent, the proposals that a solution blends, with the weight for each group."""
        blends: dict[str, list[tuple[int, Array]]] = {agent: [] for agent in self._wholes}
        for known in self._known:
            if len(known.columns) and known.columns[0] < len(x) and x[known.columns].max() > 0:
                weights = np.zeros(len(self._wholes[known.agent]))
                weights[known.groups] = np.maximum(x[known.columns], 0)
                blends[known.agent].append((known.proposal, weights))
        return blends

    def keep_only(self, *proposals: Mapping[str, Proposal]) -> None:
        """Hold the weights of all other proposals at zero."""
        dropped = np.setdiff1d(
            np.concatenate([own.columns for own in self._known]), self._columns(*proposals)
        )
        self.program.set_bounds(dropped, 0.0, 0.0)

    def allow_trace(self, proposals: Mapping[str, Proposal]) -> None:
        """Let these proposals have a weight of the size of the solver's rounding."""
        self.program.set_bounds(self._columns(proposals), 0.0, NOISE)

    def _columns(self, *proposals: Mapping[str, Proposal]) -> Indices:
        named = {(agent, proposal.id) for some in proposals for agent, proposal in some.items()}
        return np.concatenate(
            [NONE.indices, *(k.columns for k in self._known if (k.agent, k.proposal) in named)]
        )

    def bound(self, quote: Quote, stopping: StoppingRules | None) -> float:
        """The Lagrangian bound: the manager and the agents each do their best alone, at the quoted prices."""
        program, asked = self.program, self._asked.ravel()
        wholes = np.concatenate(list(self._wholes.values()))
        # Before the first round there is no basis to keep, and this solve leaves a good one.
        with program.aside() if stopping else program.temporarily():
            program.set_row_bounds(wholes, -np.inf, np.inf)
            self.keep_only()
            program.set_costs(asked, -quote.prices.ravel() * self._hours)
            program.set_bounds(asked, *self._range_kw.reshape(2, -1))
            own_cost = lower_bound(program, stopping)

            program.set_row_bounds(wholes, 1.0, 1.0)
        return own_cost + quote.agents_cost
