"""The reference is current, the public surface is listed, and the examples run."""

import ast
import json
import re
import runpy
from pathlib import Path

import jsonschema
import pytest
import yaml

import mosaik_microgrid
from mosaik_microgrid.cli import app
from mosaik_microgrid.models.kinds import KINDS
from mosaik_microgrid.mosaik_config import SIM_CONFIG
from mosaik_microgrid.scenarios.readers.document import from_file
from support import scenario

ROOT = Path(__file__).parents[1]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def example(name, capsys):
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    return capsys.readouterr().out


def test_the_scenario_reference_is_current():
    generated = runpy.run_path(str(ROOT / "docs" / "reference.py"))["Page"]().text()
    assert page("scenario.md") == generated, "run `make docs`"


def validator():
    return jsonschema.Draft7Validator(json.loads(page("scenario.schema.json")))


def test_the_json_schema_is_current():
    generated = runpy.run_path(str(ROOT / "docs" / "schema.py"))["Schema"]().text()
    assert page("scenario.schema.json") == generated, "run `make docs`"
    jsonschema.Draft7Validator.check_schema(json.loads(generated))


def test_the_json_schema_accepts_every_scenario_in_the_project():
    files = [
        f
        for folder in ("scenarios/bundled", "tests/cases", "examples")
        for f in (ROOT / folder).glob("*.yaml")
    ]
    assert len(files) > 20
    for file in files:
        document = json.loads(json.dumps(from_file(file).values, default=str))
        assert [error.message for error in validator().iter_errors(document)] == [], file.name


@pytest.mark.parametrize(
    "wrong", [{"capacity": 5}, {"charge_efficiency": 1.2}, {"type": "batery"}, {"soc_start": "half"}]
)
def test_the_json_schema_refuses_a_wrong_battery(wrong):
    store = {"type": "battery", "capacity_kwh": 10, "power_kw": 5}
    assert validator().is_valid(scenario({"store": store}))
    assert not validator().is_valid(scenario({"store": store | wrong}))


def test_the_reference_writes_keys_and_defaults_as_a_scenario_does():
    text = page("scenario.md")
    assert "| `step` | duration | `15min` |" in text
    assert "| `to` | time of day | `24:00` |" in text
    assert "| `capacity_kwh` | number (> 0) | required |" in text
    assert "| `name` |" not in text


def test_the_public_surface_is_listed():
    commands = [command.name or command.callback.__name__ for command in app.registered_commands]
    setpoints = [attr for kind in KINDS.values() for attr in kind.setpoints]
    listed = set(re.findall(r"`(\w+)", page("python.md")))
    assert {*mosaik_microgrid.__all__, *SIM_CONFIG, *commands, *setpoints} <= listed


@pytest.mark.parametrize(
    "path", [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
        target = path.parent / file if file else path
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def defined(node, prefix=""):
    """The dotted names of the functions and classes in a module."""
    for inner in node.body:
        if isinstance(inner, ast.FunctionDef | ast.ClassDef):
            yield prefix + inner.name
            yield from defined(inner, f"{prefix}{inner.name}.")


@pytest.mark.parametrize("path", sorted((ROOT / "docs" / "papers").glob("*.md")), ids=lambda p: p.name)
def test_the_functions_that_stand_for_a_papers_equations_exist(path):
    links = re.findall(r"\[`([\w.]+)`\]\(([^)]*\.py)\)", path.read_text(encoding="utf-8"))
    for name, file in links:
        assert name in defined(ast.parse((path.parent / file).read_text(encoding="utf-8"))), file


def test_the_example_that_reads_results(capsys):
    printed = example("read_results.py", capsys)
    by_rule, planned = map(float, re.findall(r"(?m)^(?:baseline|hierarchical): (.*)", printed))
    assert planned < by_rule
    assert "store.soc" in printed


def test_the_example_with_its_own_world(capsys):
    powers_kw = re.findall(r"(?m)^\S+ h: (\S+) kW$", example("own_world.py", capsys))
    assert len(powers_kw) == 8
    assert float(powers_kw[-1]) > 0


def test_the_examples_of_buildings_and_heat_pumps():
    pytest.importorskip("hplib")
    week, cabin, pumps = re.findall(r"(?s)```yaml\n(.*?)```", page("buildings.md"))
    document = yaml.safe_load(week) | {"duration": "1d"}
    document["components"] |= yaml.safe_load(cabin)
    for n, text in enumerate(pumps.split("heating:")[1:]):
        document["components"][f"pump{n}"] = {"type": "heat_pump"} | yaml.safe_load(f"heating:{text}")
    summary = mosaik_microgrid.run(document).summary
    assert (summary["audit"]["findings"], summary["warnings"], summary["penalty"]) == ([], [], 0)


@pytest.mark.slow
def test_the_examples_for_notebooks_and_for_learning():
    pytest.importorskip("gymnasium")
    names = {}
    for name in ("notebooks.md", "learning.md"):
        (block,) = re.findall(r"(?s)```python\n(.*?)```", page(name))
        exec(block, names)
    assert names["runs"]["total"].diff().iloc[1] < 0
    assert names["scores"]["regret"]["policy"] > names["scores"]["regret"]["mpc"]


def test_the_examples_of_a_tariff():
    (block,) = re.findall(r"(?s)```yaml\n(.*?)```", page("tariffs.md"))
    plain = scenario({"site": {"type": "load", "p_kw": 100}}) | yaml.safe_load(block)
    parts = mosaik_microgrid.run(plain).summary["cost_parts"]
    assert (parts["import"], parts["demand"]) == pytest.approx((1.19 * 40, 1.19 * 110 * 140 * 4 / 8784))
    rated = {"grid": {"tariff": {"file": ROOT / "examples" / "rate.json"}}}
    assert mosaik_microgrid.load("demand-charge", rated).warnings == ()
