"""Forecasts of the indoor temperature, and their errors on the readings that the fit never saw."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from .circuit import Circuit
from .kalman import forecasts_c
from .measurements import Measurements


@dataclass(frozen=True, eq=False)
class Forecasts:
    """One temperature for each reading. The inputs are those that were measured."""

    simulated_c: Array
    """From the first reading alone."""
    one_step_c: Array
    """From the readings until one step before. NaN across a gap."""
    one_day_c: Array


@dataclass(frozen=True)
class Errors:
    """Root mean square errors of the forecasts one step and one day ahead."""

    one_step_k: float
    one_day_k: float


def forecast(circuit: Circuit, process_noise: float, data: Measurements) -> Forecasts:
    """Simulate the circuit over the whole record, and forecast each reading one step and one day ahead."""
    leads = 1, data.steps_a_day
    simulated_c, *ahead_c = forecasts_c(circuit, process_noise, data, leads)
    return Forecasts(simulated_c, *np.where([data.forecastable(lead) for lead in leads], ahead_c, np.nan))


def persistence_c(data: Measurements, lead: int) -> Array:
    """The persistence forecast: for each reading, the one `lead` steps before. NaN across a gap."""
    return np.where(data.forecastable(lead), np.roll(data.indoor_c, lead), np.nan)


def errors(data: Measurements, one_step_c: Array, one_day_c: Array, first: int) -> Errors:
    """The errors of both forecasts, over the readings from `first` on."""
    return Errors(rms_k(data, one_step_c, first), rms_k(data, one_day_c, first))


def rms_k(data: Measurements, forecast_c: Array, first: int) -> float:
    """The root mean square error over the readings from `first` on, leaving out gaps."""
    return float(np.sqrt(np.nanmean((forecast_c - data.indoor_c)[first:] ** 2)))
