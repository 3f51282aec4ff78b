"""A foreign simulator or a device. The audit does not know its physics, but it knows its prices."""

import re
from copy import copy

import numpy as np

from ....models.components.component import Component
from ....models.external.replaceable import Replaceable
from ....models.external.signals import readings_of
from ..evidence import NOISE, Check, Evidence, GridSupport, Rows


def check_rows(run: Evidence, name: str, part: Replaceable) -> None:
    """Every reading must be recorded, and a device's set-points must lie within its map's limits."""
    outside = part.outside()
    keys = readings_of(outside)
    steps = np.repeat(np.arange(run.steps), len(keys))
    run.rows("readings", name, "attribute", steps, np.array(keys * run.steps, dtype=object))
    table = run.recording.table("setpoints")  # the first release wrote none
    for key, rows in table[table["component"] == name].dropna(subset="sent").groupby("attribute"):
        if channel := (outside.write or {}).get(key):
            where = Rows((run.seconds(rows["time"]) // run.site.step).astype(int), lambda n: "setpoints.csv")
            sent = rows["sent"].to_numpy()
            run.within(name, f"the sent {key}", sent, *channel.limits, NOISE + 1e-6 * np.abs(sent), where)


def check(run: Evidence, part: Component, of_its_kind: Check) -> GridSupport:
    """Of its kind's check, keep only costs and emissions."""
    as_if_built_in = copy(run)
    as_if_built_in.findings = []
    support = of_its_kind(as_if_built_in, part)
    priced = re.compile(rf"{re.escape(part.name)}: (\w+_cost|co2_kg) is ")
    run.findings += filter(priced.match, as_if_built_in.findings)
    return support
