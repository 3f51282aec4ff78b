"""The generators as a particle holds them: one number a step, whose binary digits say which run (53)."""

import numpy as np

from .....core.arrays import Array, Mask
from .....core.clock import whole_steps
from .....models.components.generator import Generator
from ....planning.outlook import Outlook

MOST = 30
"""Any further units are left to their blocks, since a coordinate has only so many digits."""


class Diesels:
    """Arrays are by unit, step and particle."""

    def __init__(self, outlook: Outlook) -> None:
        self._outlook = outlook
        # A kind derived from it, such as CHP, also answers to a heat demand that the particle lacks.
        plain = [part for part in outlook.site.components.values() if type(part) is Generator]
        self.units = sorted(plain, key=lambda unit: unit.p_max_kw)[-MOST:]
        self.names = [unit.name for unit in self.units]
        shape = (len(self.units), len(outlook.window), 1)
        self.least_kw = np.reshape([unit.p_min_kw for unit in self.units], (-1, 1, 1))
        self.most_kw = np.reshape(
            [np.minimum(unit.cap_kw, unit.p_max_kw * outlook.available(unit.name)) for unit in self.units],
            shape,
        )

    def running(self, rows: Array) -> Mask:
        """From the particle's row, if it has one. A unit that must stay as it is does."""
        outlook, count = self._outlook, len(self.units)
        number = np.rint(rows * (2**count - 1)).astype(int)
        on = ((number >> np.arange(count)[:, None, None]) & 1).astype(bool)
        for unit, own, able in zip(
            self.units, on, (self.most_kw >= self.least_kw) & (self.most_kw > 0), strict=True
        ):
            state, step_s = outlook.state_of(unit), outlook.site.step
            up, down = whole_steps(unit.min_up, step_s), whole_steps(unit.min_down, step_s)
            last, free_at = np.full(own.shape[1], state["on"]), whole_steps(state["held_s"], step_s)
            free_from = np.full(own.shape[1], free_at)
            for t in outlook.steps:
                own[t] = np.where(free_from > t, last, own[t]) & able[t]
                free_from = np.where(own[t] == last, free_from, t + np.where(last, down, up))
                last = own[t]
        return np.asarray(on)

    def worthwhile_kw(self, price_per_kwh: Array) -> Array:
        """What each would give if it ran and were paid this."""
        wanted_kw = [
            (price_per_kwh - unit.cost_per_kwh) / max(2 * unit.cost_per_kw2h, 1e-12) for unit in self.units
        ]
        return np.asarray(np.clip(np.reshape(wanted_kw, self.most_kw.shape), self.least_kw, self.most_kw))

    def cost(self, on: Mask, total_kw: Array) -> Array:
        """Fuel and starts of each particle, with the running units equally far up their ranges."""
        least_kw, range_kw = on * self.least_kw, on * (self.most_kw - self.least_kw)
        share = (total_kw - least_kw.sum(axis=0)) / np.maximum(range_kw.sum(axis=0), 1e-12)
        cost = np.zeros(on.shape[-1])
        for unit, own, output_kw in zip(self.units, on, least_kw + share * range_kw, strict=True):
            starts = np.diff(own * 1, axis=0, prepend=int(self._outlook.state_of(unit)["on"])) > 0
            cost += (own * unit.cost_rate(output_kw)).sum(axis=0) * self._outlook.hours
            cost += unit.start_cost * starts.sum(axis=0)
        return cost
