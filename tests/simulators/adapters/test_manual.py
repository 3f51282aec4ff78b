"""The pages on foreign plants say what the code does."""

import re

import pytest
from lab import EVERY_KIND, EXAMPLES

from mosaik_microgrid import load
from mosaik_microgrid.models.external import devices, foreign, modbus, points
from mosaik_microgrid.scenarios.readers.yaml_file import parse_yaml
from support import scenario

DOCS = EXAMPLES.parent / "docs"
TEXT = "".join(
    (DOCS / name).read_text(encoding="utf-8") for name in ("plugging-in.md", "hardware.md", "protocols.md")
)
WEATHER = {"temp_air_c": 5, "ghi_w_per_m2": 100, "latitude_deg": 50, "longitude_deg": 8}


def test_every_key_is_explained():
    records = [foreign.Foreign, foreign.Guest, foreign.Fmu, points.Published, points.Register, points.Slot]
    records += [modbus.Modbus, devices.Mqtt, devices.Tls, devices.Udp]
    keys = {key for record in records for key in record.model_fields}
    assert keys - set(re.findall(r"`(\w+)`", TEXT)) - set(re.findall(r"(\w+):", TEXT)) == set()


@pytest.mark.parametrize(
    "block", re.findall(r"(?s)```yaml\n(.*?)```", TEXT), ids=lambda text: text.split(":")[0]
)
def test_each_example_is_valid(block):
    keys = parse_yaml(block, "example").plain()
    keys = keys if keys.keys() & {"processes", "grid"} else {"components": keys}
    site = load(scenario({"house": {"type": "load", "p_kw": 1}}, weather=WEATHER) | keys).site
    assert (
        site.processes
        or site.replaced.keys() == {"grid", "weather"}
        or all(part.foreign for part in site.components.values())
    )


def test_the_table_of_kinds_is_current():
    parts = {kind: {"type": kind} | keys for kind, keys in EVERY_KIND.items()}
    parts["custom"]["state"] = {}  # the table speaks of those in words
    for kind, part in load(scenario(parts, duration="1h", weather=WEATHER)).site.components.items():
        (row,) = re.findall(rf"(?m)^\| `{kind}` \|.*", (DOCS / "plugging-in.md").read_text(encoding="utf-8"))
        assert re.findall(r"`(\w+)`", row) == [kind, *part.signals().setpoints, *part.signals().measurable]
