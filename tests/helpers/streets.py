"""Scenarios with `houses`, which several test modules share."""

import pytest

from mosaik_microgrid import InputError, load
from support import scenario

KERBER = {"case": "create_kerber_landnetz_kabel_1"}
"""It has eight loads of 8 kW, on the buses 3, 5, … 17."""
LOAD = {"type": "load", "p_kw": 1}
BATTERY = {"type": "battery", "capacity_kwh": 10, "power_kw": 5}


def street(components, top=(), **group):
    """A scenario with one group of houses, `home`, and no components of its own."""
    document = scenario({}, houses={"home": {**group, "components": components}})
    del document["components"]
    return document | dict(top)


def parts_of(document, overrides=()):
    return load(document, overrides).site.components


def refusal(document, overrides=()):
    with pytest.raises(InputError) as caught:
        load(document, overrides)
    return str(caught.value)
