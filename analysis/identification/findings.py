"""An identification as text and tables, for the terminal, the page and the files alike."""

from dataclasses import asdict

import numpy as np
import yaml

from ...core.links import Json
from .circuit import rounded
from .forecasts import rms_k
from .identify import Identification

Rows = list[tuple[str, ...]]
"""A header, and the rows below it."""


def zone_text(found: Identification) -> str:
    """One line, which can therefore be pasted at any indentation."""
    return (
        "zone: " + yaml.safe_dump(found.zone, default_flow_style=True, sort_keys=False, width=10**6).strip()
    )


def periods(found: Identification) -> str:
    data = found.data
    first, held, last = (f"{data.moment(reading):%Y-%m-%d %H:%M}" for reading in (0, found.held_from, -1))
    step = f"in steps of {data.hours * 60:g} min"
    return f"Fitted from {first}, held out from {held} to {last} ({data.zone}), {step}."


def columns(found: Identification) -> str:
    return "Columns: " + ", ".join(f"{name} is {title!r}" for name, title in found.data.headers.items()) + "."


def parameter_rows(found: Identification) -> Rows:
    rows: Rows = [
        (
            key,
            f"{rounded(estimate.value):g}",
            f"{float(f'{estimate.margin:.2g}'):g}" if np.isfinite(estimate.margin) else "any",
            "" if estimate.determined else "not determined",
        )
        for key, estimate in found.estimates.items()
    ]
    return [("Parameter", "Value", "± (95%)", ""), *rows]


def error_rows(found: Identification) -> Rows:
    rows: Rows = [("Held-out RMSE (K)", "One step", "One day", "Simulated", "(In the fit)")]
    for name, one in found.candidates.items():
        simulated_k = rms_k(found.data, one.forecasts.simulated_c, found.held_from)
        errors = (f"{k:.3f}" for k in (*asdict(one.errors).values(), simulated_k, one.fitted_k))
        rows.append((name + " (chosen)" * (name == found.model), *errors))
    return [*rows, ("Persistence", *(f"{k:.3f}" for k in asdict(found.persistence).values()), "", "")]


def summary(found: Identification) -> Json:
    """The content of `fit.json`."""
    models = {
        name: asdict(one.errors)
        | {
            "simulated_k": rms_k(found.data, one.forecasts.simulated_c, found.held_from),
            "fitted_k": one.fitted_k,
        }
        for name, one in found.candidates.items()
    }
    return {
        "format": 1,
        "model": found.model,
        "zone": found.zone,
        "parameters": {
            key: asdict(estimate) | ({} if np.isfinite(estimate.margin) else {"margin": None})
            for key, estimate in found.estimates.items()
        },
        "held_out_from": found.data.moment(found.held_from).isoformat(),
        "models": models,
        "persistence": asdict(found.persistence),
        "warnings": found.warnings,
    }
