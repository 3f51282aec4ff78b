"""The threshold of the `peak-shaving` rule, above which batteries discharge and below which they charge."""

from typing import NamedTuple, Self

import numpy as np

from ...core.arrays import Array, Mask
from ...core.clock import DAY_S, whole_steps
from ...models.components.battery import Battery
from ..planning.outlook import Outlook
from ..planning.peaks import peaks_of

BUFFER = 0.15
"""It stays this share below a peak that is already on the bill. At that peak, each error would raise it."""
CANDIDATES, PASSES = 17, 4


class Pool(NamedTuple):
    """All batteries as one. Energy is counted at the plug, as far as it can be delivered."""

    power_kw: float
    round_trip: float
    room_kwh: float
    lacking_kwh: float
    """What they now lack of being full."""
    spare_kwh: float
    """What they may lack at the run's end."""

    @classmethod
    def of(cls, outlook: Outlook) -> Self:
        """From their ratings and their measured states."""
        rows = []
        for own in (part for part in outlook.site.components.values() if isinstance(part, Battery)):
            kw, kwh = (
                own.power_kw * outlook.available(own.name)[0],
                own.capacity_kwh * own.discharge_efficiency,
            )
            socs = own.soc_min, min(outlook.state_of(own)["soc"], own.soc_max), own.soc_target
            trip = own.charge_efficiency * own.discharge_efficiency
            rows.append([kw, kw * trip, *(kwh * (own.soc_max - soc) for soc in socs)])
        power_kw, kept_kw, *kwh = np.sum(rows, axis=0).tolist()
        return cls(power_kw, kept_kw / max(power_kw, 1e-9), *kwh)

    def can_give(self, excess_kw: Array, hours: float, ends_run: bool) -> Mask:
        """For each row, whether they can give this excess, if they charge wherever it is negative."""
        given_kw = np.where(excess_kw > 0, excess_kw, np.maximum(excess_kw, -self.power_kw) * self.round_trip)
        given_kwh = self.lacking_kwh + hours * given_kw.cumsum(axis=1)
        # A full battery takes no more, so what it lacks counts from the last time at which it was full.
        lacking_kwh = given_kwh - np.minimum(np.minimum.accumulate(given_kwh, axis=1), 0)
        lasts = lacking_kwh.max(axis=1) <= max(self.room_kwh, self.lacking_kwh)
        recovers = lacking_kwh[:, -1] <= (self.spare_kwh + 1e-9 if ends_run else np.inf)
        return np.asarray(lasts & recovers & (excess_kw.max(axis=1) <= self.power_kw))


def threshold_kw(outlook: Outlook, load_kw: Array) -> float:
    """The lowest import that the batteries can hold for 24 hours, with this load from now on.

    It is not far below a peak that is already on the bill, and times with no demand charge have none.
    """
    pool, count = Pool.of(outlook), min(whole_steps(DAY_S, outlook.site.step), len(load_kw))
    peaks, ends_run = list(peaks_of(outlook)), outlook.step + count == outlook.site.steps
    load_kw, floors_kw = load_kw[:count], np.full(count, np.inf if peaks else 0.0)
    for peak in peaks:
        # With no floor on the last day, they end at their target and not above it.
        floor_kw = 0.0 if ends_run else (1 - BUFFER) * peak.floor_kw
        floors_kw = np.minimum(floors_kw, np.where(peak.windows.number[:count] >= 0, floor_kw, np.inf))
    low_kw, high_kw = 0.0, max(float(load_kw.max()), 0.0) + pool.power_kw
    for _ in range(PASSES):
        levels_kw = np.linspace(low_kw, high_kw, CANDIDATES)
        held = pool.can_give(load_kw - np.maximum(levels_kw[:, None], floors_kw), outlook.hours, ends_run)
        lowest = int(held.argmax()) if held.any() else CANDIDATES - 1
        low_kw, high_kw = levels_kw[max(lowest - 1, 0)], levels_kw[lowest]
    return max(float(high_kw), float(floors_kw[0]))
