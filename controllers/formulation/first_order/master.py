"""The master problem of many small agents on a network, by the primal-dual method of Chambolle and Pock.

The simplex method's work grows with the square or the cube of the nodes. Here an iteration is one step of
every blend at the nodal prices, one sweep of the AC flow, and one step of the multipliers, which is linear.
The method is not exact, so it aims a little inside the limits, and a plan counts only once its exact AC flow
keeps them. The bound is Lagrangian, and holds at any multipliers.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ....core.arrays import Array
from ...milp.search import Found
from ...planning.ev.room import NetworkRoom
from ...planning.messages import component_of
from ...planning.outlook import Outlook
from ...planning.price_rounds import Opening
from ...planning.stopping import StoppingRules
from ..master import reaches_of
from ..network_cuts import loss_allowances
from ..network_limits import BROKEN, LOADING_MARGIN, NetworkLimits
from ..network_model import NetworkModel
from ..site_block import nodes_of
from .blends import Blends
from .error_margins import error_margins
from .multipliers import Multipliers
from .own_program import Given
from .own_side import OwnSide
from .priced_flow import PricedFlow

FIRST_STIFFNESS, LEAST_STIFFNESS = 0.3, 0.05
"""As shares of a usual price. A price that differs by the stiffness moves a group through its whole range."""
BALANCE = 1.5
"""A step's stiffness is adapted until its prices move this many times as far as its powers."""
BETWEEN_WATCHES = 5
MOST_CAUTION = 10.0
CAUTION_SHARE = 0.25
"""Aiming further inside the limits than their usual margins may cost this share of the gap."""


class Checked(NamedTuple):
    """A point of the master after its exact AC flow."""

    objective: float
    found: Found | None
    """The manager's own solution, if the flow converged and nothing was left to decide."""
    breach: float
    """By how many of its margins the worst limit is broken. It is zero if the plan can be run."""
    keeps_limits: bool
    """Whether it keeps the limits themselves, if not their margins."""
    inputs: Array
    """Those of the network's model."""

    @property
    def rank(self) -> tuple[float, float]:
        """A plan that can be run comes before any that cannot."""
        return self.breach, self.objective


class FirstOrderMaster:
    """Prices have a row for each node, then for the network's own load and generation."""

    def __init__(self, outlook: Outlook, openings: Mapping[str, Opening]) -> None:
        site, self._outlook, self._steps = outlook.site, outlook, np.arange(len(outlook.window))
        assert site.network
        nodes, self.node_of = nodes_of(site)
        self.own = OwnSide(outlook, reaches_of(openings), self.node_of, len(nodes))
        block = self.own.model.block
        self._model = NetworkModel(site.network, outlook, nodes, block.reaches, list(self.own.switched))
        self.limits, self._live = NetworkLimits(self._model, outlook), block.live
        self.limits.for_errors = error_margins(self._model, outlook, self.node_of)
        self._flow = PricedFlow(self._model, block.live)
        self._multipliers = Multipliers(self._model, self.limits, self._flow, block.live)

        self.blends = Blends({agent: opening.idle for agent, opening in openings.items()})
        self.blends.add({agent: opening.bid.proposal for agent, opening in openings.items()}, alone=True)
        self.blends.add({agent: own.held or own.bid.proposal for agent, own in openings.items()}, alone=True)
        sizes = [len(opening.idle.cost) for opening in openings.values()]
        self._place = np.repeat([self.node_of[component_of(agent)] for agent in openings], sizes)
        by_group = (np.ones(len(self._place)), self._place, np.arange(len(self._place) + 1))
        self._at_nodes = sparse.csc_array(by_group, (self._model.inputs, len(self._place))).tocsr()

        self._usual = float(np.abs(outlook.buy_per_kwh).mean()) or site.penalties.storage_per_kwh / 10
        self._most_kw = np.sum([opening.reach.high_kw for opening in openings.values()], axis=0)
        self._site_kw = float(sum(np.abs(reach[:2]).max() for reach in block.reaches.values()))
        self._stiffness = np.full(len(self._steps), FIRST_STIFFNESS * self._usual)
        self.import_price, self._caution = outlook.buy_per_kwh.copy(), 1.0
        self.prices = np.tile(self.import_price, (self._model.powers, 1))

    @property
    def multipliers(self) -> Array:
        """The stiffness, the price of imports over the tariff, and the limits' multipliers, by step."""
        values = self._multipliers.values
        return np.vstack(
            [self._stiffness, self.import_price - self._outlook.buy_per_kwh, values.real, values.imag]
        )

    def resume(self, multipliers: Array) -> None:
        """Start from those of an earlier plan."""
        self._stiffness, self.import_price = multipliers[0], self._outlook.buy_per_kwh + multipliers[1]
        real, imaginary = np.split(multipliers[2:] * self._live, 2)
        self._multipliers.values[:] = real + 1j * imaginary

    def _inputs(self) -> Array:
        return np.asarray(self.own.inputs() + self._at_nodes @ self.blends.p_kw)

    def _import_kw(self, inputs: Array, losses_kw: Array) -> Array:
        return np.asarray(inputs[: self._model.powers - 2].sum(axis=0) + self.own.own_kw() + losses_kw)

    def check(self, complete: bool) -> Checked:
        """Run the exact AC flow. If it keeps the limits, or is to be `complete`, solve the manager's side."""
        inputs, live = self._inputs(), self._steps[self._live]
        converged = self._flow.settle(inputs)
        self._losses_kw, results = self._flow.losses_kw(), self._multipliers.results()
        self._now = inputs
        powers_kw, results = inputs[: self._model.powers], np.vstack([self._losses_kw, results])[:, live]
        self._tolerance_kw, spare_kw = loss_allowances(self._outlook, powers_kw, self._losses_kw, self._steps)
        self._spare_kw = spare_kw * self._live
        beyond = self.limits.violation(results, live, BROKEN) / self.limits.margin
        breach = float(beyond.max(initial=0)) if converged.all() else np.inf
        kept = converged.all() and not self.limits.broken(results, live)
        objective = self.own.cost(self.import_price, self._import_kw(inputs, self._losses_kw))
        found = None
        if not self.own.is_decided:
            breach = max(breach, self.own.breach())
        elif complete or not breach:
            found, balanced = self.own.completed(self._given())
            objective = found.objective if found else objective
            breach = max(breach, 0.0 if balanced else 1.0 if found else np.inf)

        return Checked(objective + self.blends.cost, found, breach, bool(kept), inputs)

    def network_room(self, checked: Checked, names: Iterable[str]) -> NetworkRoom:
        """How much more these components can draw around that point."""
        nodes = [self.node_of[name] for name in names]
        return self.limits.room(checked.inputs, self._steps[self._live], nodes)

    def _given(self) -> Given:
        losses_kw = self._losses_kw + self._spare_kw
        return Given(self.blends.p_kw.sum(axis=0), losses_kw, self._tolerance_kw, self.import_price)

    def commit(self, stopping: StoppingRules, slack: float, hopeful: bool) -> bool:
        """After a `check`, fix more of the manager's decisions. Says whether a limit cut that short.

        If it is `hopeful`, it counts on the agents to take up any surplus that their ratings allow.
        """
        room_kw = np.maximum(self._most_kw - self.blends.p_kw.sum(axis=0), 0) * hopeful
        return self.own.commit(stopping, self.prices - self.import_price, self._given(), room_kw, slack)

    def quote(self) -> float:
        """After a `check`, make `prices` exact. Returns the bound that they prove, less the agents' part."""
        self._multipliers.watch(self._caution)
        self.prices = self._flow.prices(self.import_price, self._multipliers.by_v(), exact=True)
        tangent = (
            self.import_price @ self._import_kw(self._now, self._given().losses_kw)
            + self._multipliers.beyond()
        )
        tangent -= (self.prices * self._now[: self._model.powers]).sum()
        return self.own.least_cost(self.prices, self.import_price) + self._outlook.hours * float(tangent)

    def improve(self, iterations: int, slack: float, insistence: float) -> None:
        """After a `check`, go to the mean of so many iterations, which circle around the optimum.

        `slack` is the gap in money. It aims `insistence` times as far inside the limits as that pays for.
        """
        hours, multipliers = self._outlook.hours, self._multipliers
        response = self._prepare(slack, insistence)
        import_kw, first_prices = self._import_kw(self._now, self._losses_kw), self.prices
        sums = [np.zeros_like(each) for each in self._point()]
        for n in range(iterations):
            if n % BETWEEN_WATCHES == 0:
                multipliers.watch(self._caution)
                self.own.pace(multipliers.pace(response), (self._caution - 1) * LOADING_MARGIN)
            self.prices = self._flow.prices(self.import_price, multipliers.by_v())
            first_prices = first_prices if n else self.prices
            self.blends.step(self.prices, self._place, hours)
            self.own.step(self.prices)
            self._flow.follow(inputs := self._inputs())
            multipliers.step()
            before, import_kw = import_kw, self._import_kw(inputs, self._flow.losses_kw())
            self.import_price = self.own.metered(self.import_price, 2 * import_kw - before + self._spare_kw)
            for total, each in zip(sums, self._point(), strict=True):
                total += each

        self._balance(response, self.prices - first_prices, (inputs - self._now)[: len(response)], slack)
        self.import_price, multipliers.values, weights, self.own.x = (total / iterations for total in sums)
        self.blends.reweigh(weights)

    def _balance(self, response: Array, repriced: Array, moved_kw: Array, slack: float) -> None:
        """Where prices move and powers do not, multipliers get longer steps, and powers shorter ones."""
        least = 1e-4 * slack / self._outlook.hours / len(self._steps)
        dual = least + (response * repriced**2).sum(axis=0) / BALANCE**2
        primal = least + (moved_kw**2 / np.maximum(response, 1e-9)).sum(axis=0)
        stiffness = self._stiffness * np.clip((dual / primal) ** 0.25, 0.5, 2)
        # Losses grow with the square of the power, and a step that is too long for them would overshoot.
        swing_pu = np.abs(self._flow.change(response * self._stiffness)).max(axis=0)
        softest = LEAST_STIFFNESS * self._usual + np.abs(self.import_price) * np.minimum(swing_pu, 0.5)
        self._stiffness = np.minimum(np.maximum(stiffness, softest), self.own.breach_per_kwh)

    def _point(self) -> list[NDArray[Any]]:
        return [self.import_price, self._multipliers.values, self.blends.weights, self.own.x]

    def _prepare(self, slack: float, insistence: float) -> Array:
        """Set the steps and the caution. Returns how many kW each input moves for a unit of price."""
        per_margin = self._multipliers.worth(self.limits.margin[1:]).sum()
        per_margin += LOADING_MARGIN * self.own.limit_worth(self.import_price)
        margins = CAUTION_SHARE * slack / max(self._outlook.hours * per_margin, 1e-12)
        self._caution = insistence * min(1 + margins, MOST_CAUTION)
        response = self.own.prepare(self._stiffness, self._site_kw)
        return np.asarray(response + (self._at_nodes @ self.blends.prepare(self._stiffness))[: len(response)])

    def margin_costs(self) -> Array:
        """By step, the network's margins for forecast errors times the multipliers of their limits."""
        return self._outlook.hours * self._multipliers.worth(self.limits.for_errors[1:])
