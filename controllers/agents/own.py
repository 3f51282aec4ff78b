"""A user's own agent. Its inner variables are its cost, its power, and its set-points, all in one row."""

import numpy as np

from ...core.arrays import Array
from ...core.plugins import blamed, callable_of
from ..planning.outlook import Outlook
from ..planning.plugin_setpoints import checked_horizon
from ..planning.schedule import Reach, Schedule
from .agent import Agent, Recipe


class OwnAgent(Agent):
    """Wraps the function that `control.agents` names for a component."""

    caveats = ("if each plug-in agent answers with its cheapest schedule",)

    def __init__(self, name: str, outlook: Outlook) -> None:
        super().__init__()
        self._name, self._outlook, self._count = name, outlook, len(outlook.window)
        self._path = outlook.site.control.agents[name]
        self._answer = callable_of(self._path)
        self._shapes: dict[str, tuple[int, ...]] = {}
        # What it does when a step is dear, or pays, and the others are not: the ends of its reach.
        steep, every_other = (
            1e3 * max(price for _, price in outlook.site.penalties),
            np.arange(self._count) % 2,
        )
        self._idle = self.cheapest(np.full(self._count, steep))[0]
        tried = [self.cheapest(steep * way * (2 * every_other - 1.0))[0] for way in (1, -1)]
        p_kw = np.array([self.totals(inner)[0] for inner in (self._idle, *tried)])
        self.reach = Reach.of(self._count, min(p_kw.min(), 0), max(p_kw.max(), 0))

    def idle(self) -> Array:
        """What it answered to a prohibitive price."""
        return self._idle

    def cheapest(self, prices: Array) -> tuple[Array, Recipe | None, float]:
        """The plug-in's answer, once checked. The bound holds only if that really is the cheapest."""
        with blamed(self._path):
            p_kw, cost, setpoints = self._answer(self._outlook, self._name, prices.copy())
            given = checked_horizon({self._name: setpoints}, self._outlook.site, self._count)[self._name]
            arrays = {attr: np.array(values, dtype=float) for attr, values in sorted(given.items())}
            shapes = {attr: values.shape for attr, values in arrays.items()}
            if len(p_kw) != self._count or shapes != (self._shapes or shapes):
                raise ValueError(f"expected {self._count} powers, and the same set-points in every answer")
            inner = np.concatenate(
                [[cost], p_kw, *(values.ravel() for values in arrays.values())], dtype=float
            )
            if not np.isfinite(inner).all():
                raise ValueError("expected finite numbers")
        self._shapes = shapes
        return inner, None, float(cost + self._outlook.hours * prices @ p_kw)

    def totals(self, inner: Array) -> tuple[Array, Array]:
        """One group, with the power and the cost that the plug-in stated."""
        return inner[None, 1 : 1 + self._count], inner[:1]

    def later_cost(self, inner: Array) -> float:
        """A plug-in states one cost for all steps, so the look-ahead gets its share of it."""
        return float(inner[0]) * (1 - self._outlook.kept / self._count)

    def schedule(self, inner: Array) -> Schedule:
        """The plug-in's set-points in their own shapes. It predicts no states."""
        ends = np.cumsum([1 + self._count, *(np.prod(shape) for shape in self._shapes.values())])
        parts = zip(self._shapes.items(), np.split(inner, ends)[1:], strict=False)
        return Schedule({attr: values.reshape(shape).tolist() for (attr, shape), values in parts}, {})
