"""The rest of the site as the swarm sees it: a function of the power that a particle draws in each step.

Components outside the particle run as their blocks would at the tariff. The AC flow is sampled along the
one direction in which a particle mostly moves power, which gives the losses and where the limits lie.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial

from .....core.arrays import Array, Mask
from .....models.components.battery import Battery
from .....models.grid.network import Network
from ....formulation.network_model import NetworkModel, Node
from ....formulation.site_model import SiteModel
from ....milp.search import search
from ....planning.outlook import Outlook
from ....planning.schedule import Reach
from ....planning.stopping import StoppingRules

BISECTIONS = 12
SAMPLES = np.linspace(0, 1, 7)


@dataclass(frozen=True)
class Surroundings:
    """Columns over the steps."""

    others_kw: Array
    spare_kw: Array
    """Generation among that, which can be turned down."""
    formed: Mask
    """Whether the site is live with no diesel running."""
    low_kw: Array
    high_kw: Array
    """The particle's power within which the network keeps its limits."""
    losses: Array
    """A polynomial in the share of the way from `low_kw` to `high_kw`."""

    def import_kw(self, drawn_kw: Array) -> Array:
        """The site's import with its losses, if a particle draws this much."""
        share = np.clip((drawn_kw - self.low_kw) / (self.high_kw - self.low_kw + 1e-9), 0, 1)
        return np.asarray(self.others_kw + drawn_kw + polynomial.polyval(share, self.losses, tensor=False))

    def drawn_kw(self, import_kw: Array) -> Array:
        """The inverse, within the network's limits."""
        drawn_kw = np.zeros_like(import_kw)
        for _ in range(8):
            drawn_kw = np.clip(drawn_kw + import_kw - self.import_kw(drawn_kw), self.low_kw, self.high_kw)
        return drawn_kw


def survey(
    outlook: Outlook,
    stopping: StoppingRules,
    remote: Mapping[str, Reach],
    usual_kw: Mapping[str, Array],
    diesels: Collection[str],
) -> Surroundings:
    """`usual_kw` is what the `remote` components that are not lots draw with no planning."""
    network, zero = outlook.site.network, np.zeros(len(outlook.window))
    reaches, p_kw = _at_the_tariff(outlook, stopping, remote)
    moved = [*remote, *diesels]
    others = [kw for name, kw in p_kw.items() if name not in moved]
    others += network.own_kw(outlook.window) if network else []
    others.append(outlook.residual_kw)
    forming = [reach.forming_kw > 0 for name, reach in reaches.items() if name not in diesels]
    low_kw, high_kw = sum((np.array(reaches[name][:2]) for name in moved), np.array([zero, zero]))
    losses = zero[None]
    if network:
        base_kw = np.array([usual_kw.get(name, zero) if name in moved else p_kw[name] for name in reaches])
        # Where there are cars, they move far more power than buildings and diesels do.
        spans_kw = np.array(
            [
                (reach.high_kw - reach.low_kw + 1e-9)
                * (name in moved)
                * (1e-3 if name in {*usual_kw, *diesels} else 1)
                for name, reach in reaches.items()
            ]
        )
        usual = sum(usual_kw.values(), zero)
        flow = _flow(network, outlook, reaches, diesels, base_kw, spans_kw / spans_kw.sum(axis=0))
        low_kw, high_kw = (usual + _furthest(flow, end_kw - usual) for end_kw in (low_kw, high_kw))
        sampled = [flow(low_kw + share * (high_kw - low_kw) - usual)[0] for share in SAMPLES]
        losses = polynomial.polyfit(SAMPLES, sampled, 3).astype(float)
    return Surroundings(
        sum(others, zero)[:, None],
        sum((np.maximum(-kw, 0) for kw in others), zero)[:, None],
        np.any([outlook.connected, *forming], axis=0)[:, None],
        low_kw[:, None],
        high_kw[:, None],
        losses[..., None],
    )


def _at_the_tariff(
    outlook: Outlook, stopping: StoppingRules, remote: Mapping[str, Reach]
) -> tuple[dict[str, Reach], dict[str, Array]]:
    """Every component's reach, and the power of those that have blocks when they can trade freely.

    In an outage they trade at the price of a battery's target, so that stores keep their energy for it.
    """
    model = SiteModel.of(replace(outlook, site=outlook.site.model_copy(update={"network": None})), remote)
    price = np.where(outlook.connected, outlook.buy_per_kwh, 0.9 * outlook.site.penalties.storage_per_kwh)
    model.program.set_bounds(model.asked[0], -np.inf, np.inf)
    model.program.set_costs(model.asked[0], -price * outlook.hours)
    outcome = search(model.program, replace(stopping, thorough=False))
    p_kw = model.plan(outcome, stopping, outcome.best.solution.duals).p_kw
    if outlook.site.grid.has_demand_charge:  # trading freely, they would set the peaks
        batteries = (name for name, part in outlook.site.components.items() if isinstance(part, Battery))
        p_kw |= {name: p_kw[name] * ~outlook.connected for name in batteries}
    return model.block.reaches, {name: p_kw[name] for name in model.block.interfaces}


Flow = Callable[[Array], tuple[Array, Mask, Mask]]
"""From the power moved in each step to the losses, whether the flow converges, and if it keeps the limits."""


def _flow(
    network: Network,
    outlook: Outlook,
    reaches: Mapping[str, Reach],
    diesels: Collection[str],
    base_kw: Array,
    shares: Array,
) -> Flow:
    terminals = [outlook.site.components[name].terminal() for name in reaches]
    nodes = [Node(network.bus_index(terminal.bus), terminal.kvar_per_kw) for terminal in terminals]
    model, steps = NetworkModel(network, outlook, nodes, reaches, list(diesels)), np.array(outlook.steps)
    rest = np.vstack([np.zeros((2, len(steps))), np.tile(~outlook.connected, (len(diesels), 1))])
    unlimited = ~outlook.connected | (not outlook.site.control.network_limits)

    def flow(moved_kw: Array) -> tuple[Array, Mask, Mask]:
        results, converged = model.results(np.vstack([base_kw + shares * moved_kw, rest]), steps)
        v_pu, loading = results[model.voltages], results[model.voltages.stop :]
        kept = (network.v_min_pu <= v_pu.min(axis=0)) & (v_pu.max(axis=0) <= network.v_max_pu)
        kept &= loading.max(axis=0, initial=0) <= 1
        return np.where(converged, results[0], 0.0), converged, converged & (kept | unlimited)

    return flow


def _furthest(flow: Flow, end_kw: Array) -> Array:
    """How far power can move towards `end_kw`. Limits that are broken from the start are left aside."""
    broken = ~flow(0 * end_kw)[2]
    good_kw, bad_kw, tried_kw = 0 * end_kw, end_kw, end_kw
    for _ in range(BISECTIONS):
        _, converged, kept = flow(tried_kw)
        fine = kept | (broken & converged)
        good_kw, bad_kw = np.where(fine, tried_kw, good_kw), np.where(fine, bad_kw, tried_kw)
        tried_kw = (good_kw + bad_kw) / 2
    return good_kw
