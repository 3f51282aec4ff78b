"""Keeps a program true to the AC network: linearise, check with the AC flow, and refine.

Losses and loadings are close to convex in the injections, and voltages close to concave, so tangents can
pile up as in Kelley's cutting planes. A plan passes when its AC flow keeps every limit and its losses match.
"""

import numpy as np

from ...core.arrays import Array, Indices, Mask
from ..milp.program import PlanningError, Program, Solution
from ..planning.ev.room import NetworkRoom
from ..planning.outlook import Outlook
from .limit_cuts import LimitCuts
from .loss_cuts import LossCuts
from .network_limits import BROKEN, NOT_KEPT, NetworkLimits
from .network_model import NetworkModel

LOSS_TOLERANCE = 2e-3
FLOW_TOLERANCE = 2e-4
"""The planned losses may be off by a share of themselves, or by this share of the components' power."""
LEAST_TOLERANCE_KW = 1e-3
IMPORT_MARGIN = 5e-4
"""Share of the import limit that is kept free for the error in the losses."""
TRUSTED_PU = 0.05
"""Tangents are taken no further than this outside the voltage limits."""


def loss_allowances(
    outlook: Outlook, powers_kw: Array, losses_kw: Array, steps: Indices
) -> tuple[Array, Array]:
    """How far the planned losses may be off in these steps, and how much too high they are planned.

    With no import to cover the error, planning high keeps the plant from taking it out of the cars.
    """
    passing_kw = np.abs(powers_kw).sum(axis=0)
    tolerance_kw = LEAST_TOLERANCE_KW + np.maximum(LOSS_TOLERANCE * losses_kw, FLOW_TOLERANCE * passing_kw)
    most_kw = np.where(outlook.connected[steps], outlook.site.grid.limits_kw(connected=True)[1], 0.0)
    capped_kw = np.minimum(tolerance_kw, np.maximum(IMPORT_MARGIN / 2 * most_kw, LEAST_TOLERANCE_KW))
    return np.where(most_kw > 0, capped_kw, tolerance_kw), np.where(most_kw > 0, 0.0, 1.5 * tolerance_kw)


class NetworkCuts:
    """A separator for `Program`: it is called with each solution, and adds the tangents that it lacks."""

    def __init__(
        self,
        program: Program,
        model: NetworkModel,
        outlook: Outlook,
        columns: Indices,
        live: Mask,
        deviations_kw: Array,
    ) -> None:
        """`columns` has a row for each of the model's inputs, then the losses and the breach, by step."""
        self._model = model
        self._inputs, self._losses, self._breach = columns[:-2], columns[-2], columns[-1]
        self._live = np.flatnonzero(live)
        self._outlook = outlook
        paid = outlook.connected & (outlook.buy_per_kwh < 0)
        self._loss_cuts = {t: LossCuts(program, columns[:, t], bool(paid[t])) for t in self._live.tolist()}
        self._limits = NetworkLimits(model, outlook)
        inputs_and_breach = np.vstack([self._inputs, self._breach])
        self.limits = LimitCuts(program, model, self._limits, inputs_and_breach, deviations_kw)
        self._trusted_pu = self._limits.low[model.voltages].min(axis=0) - TRUSTED_PU

    def inputs(self, x: Array) -> Array:
        """The network model's inputs in a solution, with a column for each step."""
        return x[self._inputs]

    def room(self, x: Array, nodes: list[int]) -> NetworkRoom:
        """How much more these nodes can draw around a solution."""
        return self._limits.room(self.inputs(x), self._live, nodes)

    def start_at(self, inputs: Array) -> None:
        """Take a tangent of the losses in every step, and of the limits that are close, before any solve."""
        if len(steps := self._live):
            points, results = self._trusted(inputs[:, steps], steps)
            everywhere = np.ones(len(steps), dtype=bool)
            self._add_tangents(
                steps, points, results, points, everywhere, np.zeros(len(steps)), nearness=10.0
            )

    def __call__(self, solution: Solution) -> bool:
        """Add the tangents that this plan calls for, and say whether there were any."""
        if not len(steps := self._live):
            return False
        x, losses = solution.x, list(self._loss_cuts.values())
        released = sum(cuts.release(solution.duals) for cuts in losses)
        inputs, breach_kw = x[self._inputs[:, steps]], x[self._breach[steps]]
        points, results = self._trusted(inputs, steps)
        tolerance_kw, spare_kw = self._allowances(points, results[0], steps)
        excess_kw = x[self._losses[steps]] + breach_kw - spare_kw - results[0]
        excess_kw = np.where(breach_kw > 1e-6, np.minimum(excess_kw, 0), excess_kw)
        exact = (points == inputs).all(axis=0)
        excess_kw[~exact] = -np.inf
        renewed = self.limits.renew(solution.duals, steps[exact], inputs[:, exact], results[:, exact])
        inflated = np.flatnonzero([not cuts.pinned for cuts in losses] & (excess_kw > 4 * tolerance_kw))
        for n in inflated.tolist():
            losses[n].deflate(inputs[:, n], results[0, n] + spare_kw[n], tolerance_kw[n])
        stale = (excess_kw < -tolerance_kw) | ([cuts.pinned for cuts in losses] & (excess_kw > tolerance_kw))
        todo = stale | (self._limits.violation(results, steps, BROKEN).max(axis=0) > 0)
        added = todo.any() and self._add_tangents(
            steps[todo],
            points[:, todo],
            results[:, todo],
            inputs[:, todo],
            stale[todo],
            breach_kw[todo],
            BROKEN,
        )
        return bool(added or len(inflated) or released or renewed)

    def _add_tangents(
        self,
        steps: Indices,
        points: Array,
        results: Array,
        inputs: Array,
        stale: Mask,
        breach_kw: Array,
        nearness: float,
    ) -> bool:
        """At `points`: of the losses where they are `stale`, and of the limits that `inputs` would break."""
        slopes = self._model.slopes(points, steps, results)
        constants = results - np.einsum("ric,ic->rc", slopes, points)
        spare_kw = self._allowances(points, results[0], steps)[1]
        for n in np.flatnonzero(stale).tolist():
            self._loss_cuts[int(steps[n])].add(slopes[0, :, n], constants[0, n] + spare_kw[n])
        return self.limits.add_worst(steps, slopes, constants, inputs, breach_kw, nearness) or bool(
            stale.any()
        )

    def _trusted(self, inputs: Array, steps: Indices) -> tuple[Array, Array]:
        """The inputs and their results, with a plan that would collapse the voltage first scaled back."""
        points = inputs.copy()
        results, converged = self._model.results(points, steps)
        for _ in range(40):
            wild = ~converged | (results[self._model.voltages].min(axis=0) < self._trusted_pu[steps])
            if not wild.any():
                return points, results
            points[: self._model.powers, wild] *= 0.7
            results[:, wild], converged[wild] = self._model.results(points[:, wild], steps[wild])
        raise PlanningError("the power flow of the plan does not converge")

    def _allowances(self, inputs: Array, losses_kw: Array, steps: Indices) -> tuple[Array, Array]:
        return loss_allowances(self._outlook, inputs[: self._model.powers], losses_kw, steps)

    def verdict(self, x: Array) -> list[str]:
        """Warnings on a final plan."""
        if not len(self._live):
            return self._limits.warnings
        results, converged = self._model.results(x[self._inputs[:, self._live]], self._live)
        kept = converged.all() and not self._limits.broken(results, self._live)
        return self._limits.warnings + ([] if kept else [NOT_KEPT])
