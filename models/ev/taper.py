"""The taper of a car's charging power, which stands for the constant-voltage phase of its battery.

Above a state of charge s, a battery of C kWh that holds E takes up to (C − E) / ((1 − s) C) of its rating.
At full power, what it lacks of C then decays exponentially. Over a step in which the rating alone would store
u kWh, it gains at most

    min(u, a (C − E)),    with  a = 1 − exp(−k)  and  k = u / ((1 − s) C).

That is exact but for the step in which the car passes s. It is concave in E, so a linear program can keep it.

Source: the two-stage battery of Lee et al., ACN-Sim (doi:10.1109/TSG.2021.3103156).
"""

import numpy as np

from ...core.arrays import Array

MOST_SHARE = 1 - 1e-6
"""Of `a`. The planner divides by 1 − a."""
NEVER_FULL = 1e-4
"""A car never gets quite full, so times are reckoned until this share of the taper's range is left."""


def headroom_share(rated_kwh: Array, capacity_kwh: Array, taper_soc: float, held: bool = False) -> Array:
    """`a`, for the gain u at the rating. If one power is `held` all through the step, a = k / (1 + k)."""
    k = rated_kwh / ((1 - taper_soc) * capacity_kwh)
    return np.asarray(np.minimum(k / (1 + k) if held else -np.expm1(-k), MOST_SHARE))


def untapered_kwh(energy_kwh: Array, capacity_kwh: Array, taper_soc: float | None) -> Array:
    """What a car with no taper would store in the time that this one takes from empty to `energy_kwh`."""
    if taper_soc is None:
        return energy_kwh
    range_kwh = (1 - taper_soc) * capacity_kwh
    left = np.clip((capacity_kwh - energy_kwh) / range_kwh, NEVER_FULL, 1)
    return np.asarray(np.minimum(energy_kwh, capacity_kwh - range_kwh) - range_kwh * np.log(left))


def tapered_kwh(untapered: Array, capacity_kwh: Array, taper_soc: float | None) -> Array:
    """The inverse of `untapered_kwh`."""
    if taper_soc is None:
        return untapered
    range_kwh = (1 - taper_soc) * capacity_kwh
    beyond_kwh = np.maximum(untapered - taper_soc * capacity_kwh, 0)
    return np.asarray(untapered - beyond_kwh - range_kwh * np.expm1(-beyond_kwh / range_kwh))
