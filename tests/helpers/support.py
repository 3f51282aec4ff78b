"""Helpers that several test modules share."""

from pathlib import Path

import pytest

from mosaik_microgrid import load
from mosaik_microgrid.controllers.planning.outlook import Outlook
from mosaik_microgrid.models.site import Site
from mosaik_microgrid.simulators.forecast import Forecaster

DATA = Path(__file__).parents[3] / "shared" / "data"


def data_file(name):
    """A public data file, which is not part of the project."""
    if not (DATA / name).exists():
        pytest.skip(f"needs the public data file {name} in ../shared/data")
    return str(DATA / name)


def scenario(components, buy=0.2, duration="4h", grid=(), **keys):
    """A scenario document that starts on a Tuesday at midnight."""
    clock = {"start": "2024-07-16 00:00", "timezone": "Europe/Berlin", "duration": duration, "step": "15min"}
    return {
        "format": 1,
        **clock,
        "grid": {"buy_per_kwh": buy, **dict(grid)},
        "components": components,
        **keys,
    }


def lossless_battery(capacity_kwh, power_kw):
    efficiencies = {"charge_efficiency": 1, "discharge_efficiency": 1}
    return {"type": "battery", "capacity_kwh": capacity_kwh, "power_kw": power_kw, **efficiencies}


def visits(*rows):
    """From rows of arrival and departure in hours, capacity, soc on arrival, target and max_kw."""
    keys = ("arrival_s", "departure_s", "capacity_kwh", "soc_arrival", "soc_target", "max_kw")
    return {key: [float(row[n]) * (3600 if n < 2 else 1) for row in rows] for n, key in enumerate(keys)}


def outlook_of(document, overrides=()):
    """What a controller knows when the run starts."""
    site = load(document, overrides).site
    forecaster = Forecaster(site)
    forecaster.step(0, {})
    return Outlook(Site.read(site.blind()), 0, forecaster.forecast, {})


def total(summary):
    return summary["cost"] + summary["penalty"]
