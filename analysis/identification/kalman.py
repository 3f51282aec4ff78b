"""Forecasts of the air, from a Kalman filter that follows both nodes by readings of the air alone."""

from collections.abc import Iterable

import numpy as np

from ...core.arrays import Array, Mask
from ...core.compiled import compiled
from .circuit import Circuit
from .measurements import Measurements

_UNKNOWN_HEAT = 1e4
"""The variance that a step with a missing input adds to the air: so much that the next reading resets it."""


def forecasts_c(circuit: Circuit, process_noise: float, data: Measurements, leads: Iterable[int]) -> Array:
    """The simulation from the first reading, then for each lead the forecasts from so many steps before.

    `process_noise` is the variance that unmeasured heat adds to the air in a step, in a unit in which it and
    the sensor's sum to one.
    """
    a, b, heat_kw = circuit.discretised(data)
    start_c = float(data.indoor_c[0]), float(circuit.mass_start_c)
    model = a.copy(), b @ heat_kw, data.whole, start_c, process_noise, b[1, 0] / b[0, 0]
    simulated_c = _filter(np.full(len(data.indoor_c), np.nan), *model)
    known_k = _filter(data.indoor_c, *model) - simulated_c
    rows = [simulated_c[:, 0]]
    for lead in leads:
        # The circuit is linear, so what the readings add to the simulation fades by A in each step.
        rows.append(rows[0].copy())
        rows[-1][lead:] += known_k[:-lead] @ np.linalg.matrix_power(a, lead)[0]
    return np.array(rows)


@compiled()
def _filter(
    readings_c: Array,
    a: Array,
    drive_k: Array,
    whole: Mask,
    start_c: tuple[float, float],
    process_noise: float,
    to_mass: float,
) -> Array:
    """Air and mass once each reading is known. The products are written out: a fit runs this very often."""
    sensor, count = 1.0 - process_noise, len(readings_c)
    state_c = np.empty((count, 2))
    air, mass = start_c
    state_c[0, 0], state_c[0, 1] = air, mass
    p00, p01, p11 = sensor, 0.0, 0.0
    a00, a01, a10, a11 = a[0, 0], a[0, 1], a[1, 0], a[1, 1]
    for t in range(1, count):
        air, mass = a00 * air + a01 * mass + drive_k[0, t - 1], a10 * air + a11 * mass + drive_k[1, t - 1]
        unknown = 0.0 if whole[t - 1] else _UNKNOWN_HEAT
        p00, p01, p11 = (
            a00 * a00 * p00 + 2 * a00 * a01 * p01 + a01 * a01 * p11 + process_noise + unknown,
            a00 * a10 * p00 + (a00 * a11 + a01 * a10) * p01 + a01 * a11 * p11 + unknown * to_mass,
            a10 * a10 * p00 + 2 * a10 * a11 * p01 + a11 * a11 * p11 + unknown * to_mass**2,
        )
        if not np.isnan(readings_c[t]):
            error_k = readings_c[t] - air
            air_gain, mass_gain = p00 / (p00 + sensor), p01 / (p00 + sensor)
            air, mass = air + air_gain * error_k, mass + mass_gain * error_k
            p00, p01, p11 = sensor * air_gain, sensor * mass_gain, p11 - p01 * mass_gain
        state_c[t, 0], state_c[t, 1] = air, mass
    return state_c
