"""The limits within which a plan keeps the network's voltages and loadings, and their margins."""

import numpy as np

from ...core.arrays import Array, Indices
from ..milp.program import PlanningError
from ..planning.ev.room import NetworkRoom
from ..planning.outlook import Outlook
from .network_model import NetworkModel

VOLTAGE_MARGIN_PU = 2e-4
LOADING_MARGIN = 1e-3
BROKEN = 0.1
"""A limit is planned with its margin, and counts as broken when only this share of the margin is left."""
FURTHER_PU = 0.05
"""How far a site may lower a voltage that is below its limit even without the site."""
MOST_OF_THE_ROOM = 0.5
"""The share of what the network alone leaves below a limit that a margin for forecast errors may take."""
NOT_KEPT = "the plan could not keep all of the network's limits"


class NetworkLimits:
    """Arrays have a row for each result of the network's model, and a column for each step.

    A limit that the network breaks alone, with no site on it, is not the site's to keep. A low voltage may
    still sink only so much further, or nothing would keep it from collapsing.
    """

    def __init__(self, model: NetworkModel, outlook: Outlook) -> None:
        network, shape = outlook.site.network, (model.size, len(outlook.window))
        self._model = model
        self.low, self.high = np.full(shape, -np.inf), np.full(shape, np.inf)
        self.for_errors, self._most_for_errors = np.zeros(shape), np.zeros((2, *shape))
        self.margin = np.full((model.size, 1), LOADING_MARGIN)
        self.margin[model.voltages] = VOLTAGE_MARGIN_PU
        self.warnings: list[str] = []
        alone, converged = model.results(np.zeros((model.inputs, shape[1])), np.arange(shape[1]), alone=True)
        if not converged.all():
            raise PlanningError("the power flow does not converge under the network's own loads")
        if not (network and outlook.site.control.network_limits):
            return
        self.high[1:] = 1.0
        self.low[model.voltages], self.high[model.voltages] = network.v_min_pu, network.v_max_pu
        if (alone < self.low).any() or (alone > self.high).any():
            self.warnings = ["the network's own loads break some of its limits, which the plan leaves aside"]
        under, over = alone < self.low + self.margin, alone > self.high - self.margin
        self.low[under], self.high[over] = alone[under] - FURTHER_PU, np.inf
        self._most_for_errors = MOST_OF_THE_ROOM * np.array([alone - self.low, self.high - alone])

    def edges(self, steps: Indices | int) -> tuple[Array, Array]:
        """The lower and the upper limits, drawn in by the margins for forecast errors."""
        low, high = np.minimum(self.for_errors[:, steps], self._most_for_errors[:, :, steps])
        return self.low[:, steps] + low, self.high[:, steps] - high

    def violation(self, results: Array, steps: Indices, share_of_margin: float) -> Array:
        """How far each result lies beyond its limit, less a share of the margin. Inside, it is negative."""
        low, high = self.edges(steps)
        return np.asarray(np.maximum(low - results, results - high) + share_of_margin * self.margin)

    def room(self, inputs: Array, live: Indices, nodes: list[int]) -> NetworkRoom:
        """How much more these nodes can draw around a plan. All steps take the slopes of the fullest one."""
        if not len(live):
            return NetworkRoom(np.zeros((len(nodes), 0)), np.zeros((0, inputs.shape[1])))
        model, (low, high) = self._model, self.edges(live)
        results = model.results(inputs[:, live], live)[0]
        at = [inputs[: model.powers, live].sum(axis=0).argmax()]
        slopes = model.slopes(inputs[:, live[at]], live[at], results[:, at])[:, nodes, 0]
        left = high - results
        slopes[model.voltages] *= -1
        left[model.voltages] = (results - low)[model.voltages]
        slopes, left = np.maximum(slopes, 1e-12), np.maximum(left - self.margin, 0)
        # Only the limits that some node would reach first, in some step.
        rows = np.unique([(left / own[:, None]).argmin(axis=0) for own in slopes.T])
        steepest = slopes[rows].max(axis=1, keepdims=True)
        room_kw = np.full((len(rows), inputs.shape[1]), np.inf)
        room_kw[:, live] = left[rows] / steepest
        return NetworkRoom((slopes[rows] / steepest).T, room_kw)

    def broken(self, results: Array, steps: Indices) -> bool:
        """Whether any result lies beyond the limit itself."""
        beyond = np.maximum(self.low[:, steps] - results, results - self.high[:, steps])
        return not beyond.max(initial=0) <= 1e-6
