"""All that a release offered by name is still offered."""

import inspect
import json
from math import inf
from pathlib import Path
from pkgutil import resolve_name

import mosaik_api_v3
import pytest

from mosaik_microgrid import load
from mosaik_microgrid.mosaik_config import SIM_CONFIG


@pytest.fixture(params=sorted(Path(__file__).parent.glob("release_*")), ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture
def surface(release):
    return json.loads((release / "surface.json").read_bytes())


def gone(recorded, found):
    return [name for name in recorded if name not in found]


def test_the_package_its_script_and_its_extras(surface, probes):
    then, now = surface["packaging"], probes.packaging()
    assert now["name"] == then["name"]
    assert gone(then["scripts"], now["scripts"]) + gone(then["extras"], now["extras"]) == []


def test_functions_take_the_same_arguments(surface):
    for name, then in surface["signatures"].items():
        now = inspect.signature(resolve_name(name))
        by_name = {key: key for key in then["positional"] + then["keyword"]}
        now.bind(**by_name)
        now.bind(*then["required"])
        in_order = now.bind(*then["positional"], **{key: key for key in then["keyword"]})
        assert in_order.arguments == by_name, name


def test_commands_take_the_same_flags(surface, probes):
    then = surface["commands"]
    assert [name for name in then if probes.command(name, "--help").status] == []
    assert {name: {flag: probes.flag_form(name, flag) for flag in then[name]} for name in then} == then


def test_bundled_names_still_load(surface, command):
    assert gone(surface["bundled"], command("list").said.split()) == []
    assert [load(name).name for name in surface["bundled"]] == surface["bundled"]


def test_simulators_keep_their_names_and_import_paths(surface):
    """A program may have copied a path into a configuration of its own."""
    assert gone(surface["simulators"], SIM_CONFIG) == []
    for name, path in surface["simulators"].items():
        then, now = resolve_name(path)(), resolve_name(SIM_CONFIG[name]["python"])()
        assert isinstance(then, mosaik_api_v3.Simulator), path
        assert then.meta["models"] == now.meta["models"], path


def test_models_keep_their_parameters_and_attributes(surface, probes):
    for name, recorded in surface["models"].items():
        found = probes.models(name)
        for model, then in recorded.items():
            if model == "child":
                attrs = [attr for own in found.values() if not own["public"] for attr in own["attrs"]]
                assert gone(then["attrs"], attrs) == [], name
            else:
                now = found[model]
                assert now["public"], model
                assert gone(then["params"], now["params"]) + gone(then["attrs"], now["attrs"]) == [], model


def test_the_schema_allows_all_that_it_did(surface, probes):
    keys = probes.scenario_keys()
    assert gone(surface["scenario_keys"], keys) == []
    for path, then in surface["scenario_keys"].items():
        now = keys[path]
        assert gone(now.get("required", ()), then.get("required", ())) == [], path
        if "enum" in now:
            assert gone(then.get("enum", ["any value"]), now["enum"]) == [], path
        if "type" in now:
            types = now["type"] + ["integer"] * ("number" in now["type"])
            assert gone(then.get("type", ()), types) == [], path
        for rules, sign in ((probes.LOWER, 1), (probes.UPPER, -1)):
            assert strictness(now, rules, sign) <= strictness(then, rules, sign), path


def strictness(key, rules, sign):
    return max(((sign * key[rule], rule == rules[1]) for rule in rules if rule in key), default=(-inf, False))


def test_plugins_see_the_same_parameters_and_defaults(release, surface, probes, monkeypatch):
    monkeypatch.chdir(release / "programs")
    found = probes.parameters(release / "scenarios/defaults.yaml", surface["scenario_keys"])
    assert probes.differences(surface["parameters"], found, tolerance=0) == []


def test_results_keep_their_keys_and_columns(surface, probes):
    results = probes.smallest_run()
    assert gone(surface["summary"], results.summary) == []
    for key, inner in surface["summary"].items():
        assert gone(inner, results.summary[key]) == [], key
    for name, columns in surface["tables"].items():
        assert gone(columns, results.table(name)) == [], name
