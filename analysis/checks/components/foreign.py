"""A foreign simulator or a device. The audit does not know its physics, but it knows its prices."""

import re
from copy import copy

import numpy as np

from ....models.components.component import Component
from ....models.external.signals import readings_of
from ..evidence import Check, Evidence, GridSupport


def check(run: Evidence, part: Component, of_its_kind: Check) -> GridSupport:
    """Check that every reading is recorded. Of its kind's check, keep only costs and emissions."""
    keys = readings_of(part.outside())
    steps = np.repeat(np.arange(run.steps), len(keys))
    run.rows("readings", part.name, "attribute", steps, np.array(keys * run.steps, dtype=object))

    as_if_built_in = copy(run)
    as_if_built_in.findings = []
    support = of_its_kind(as_if_built_in, part)
    priced = re.compile(rf"{re.escape(part.name)}: (\w+_cost|co2_kg) is ")
    run.findings += filter(priced.match, as_if_built_in.findings)
    return support
