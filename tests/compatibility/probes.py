"""Looks at the installed package through its public surface, for `record.py` and the tests alike."""

import hashlib
import io
import json
import runpy
import sys
import tomllib
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout
from math import isclose
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple
from unittest.mock import patch

import mosaik_microgrid
from mosaik_microgrid import load, run
from mosaik_microgrid.mosaik_config import SIM_CONFIG

ROOT = Path(mosaik_microgrid.__file__).parent
SUMS = "SHA256SUMS"
ANYTHING = "..."
"""Recorded for a value that must be there, but whose form is not public."""
CLOCK = {"start": "2024-07-16 00:00", "duration": "1h"}
LOWER, UPPER = ("minimum", "exclusiveMinimum"), ("maximum", "exclusiveMaximum")


def differences(recorded, found, where="", tolerance=1e-4):
    """What of `recorded` is missing from `found` or has changed. Further keys make no difference."""
    if recorded == ANYTHING:
        return []
    if isinstance(recorded, dict) and isinstance(found, Mapping):
        return [
            line
            for key, value in recorded.items()
            for line in (
                differences(value, found[key], f"{where}/{key}", tolerance)
                if key in found
                else [f"{where}/{key} is gone"]
            )
        ]
    if isinstance(recorded, list) and isinstance(found, list) and len(recorded) == len(found):
        pairs = enumerate(zip(recorded, found, strict=True))
        return [line for n, pair in pairs for line in differences(*pair, f"{where}/{n}", tolerance)]
    numbers = all(isinstance(value, int | float) for value in (recorded, found))
    same = isclose(recorded, found, rel_tol=tolerance, abs_tol=tolerance) if numbers else recorded == found
    return [] if same else [f"{where} was {recorded!r}, and is {found!r}"]


def digests(folder):
    files = (file for file in folder.rglob("*") if file.is_file() and "__pycache__" not in file.parts)
    named = {file.relative_to(folder).as_posix(): file for file in files if file.name != SUMS}
    return {name: hashlib.sha256(named[name].read_bytes()).hexdigest() for name in sorted(named)}


class Ended(NamedTuple):
    status: int
    said: str


def command(*words):
    """`python -m mosaik_microgrid`, in this process, which spares seconds of imports."""
    said, status = io.StringIO(), 0
    argv = ["mosaik-microgrid", *map(str, words)]
    with patch.object(sys, "argv", argv), redirect_stdout(said), redirect_stderr(said):
        try:
            runpy.run_module("mosaik_microgrid", run_name="__main__")
        except SystemExit as end:
            status = end.code or 0
    return Ended(status, said.getvalue())


def flag_form(name, flag):
    """Whether a command's flag takes a value or is a switch, or None if it has no such flag."""
    if command(name, f"{flag}=1", "--help").status == 0:
        return "value"
    return "switch" if command(name, flag, "--help").status == 0 else None


def packaging():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = sorted(set(project["optional-dependencies"]) - {"lint", "test"})
    return {"name": project["name"], "scripts": sorted(project["scripts"]), "extras": extras}


def models(name):
    """What a simulator tells mosaik of its models."""
    simulator = resolve_name(SIM_CONFIG[name]["python"])()
    return simulator.init(f"{name}-0", time_resolution=1.0, **CLOCK)["models"]


def scenario_keys():
    """The schema's rules by path. `*` stands for a name, `[]` for an item, and `<kind>` for a component."""
    schema = json.loads((ROOT / "docs" / "scenario.schema.json").read_text(encoding="utf-8"))
    keys = {}

    def visit(node, path):
        if not isinstance(node, dict):
            return
        if "$ref" in node:
            visit(schema["definitions"][node["$ref"].rpartition("/")[2]], path)
        if "then" in node:
            visit(node["then"], f"{path[:-1]}<{node['if']['properties']['type']['const']}>")
        for part in (*node.get("allOf", ()), *node.get("anyOf", ())):
            visit(part, path)
        rules = keys.setdefault(path, {})
        rules |= {rule: node[rule] for rule in (*LOWER, *UPPER) if rule in node}
        for rule in node.keys() & {"type", "enum", "required"}:
            values = [node[rule]] if isinstance(node[rule], str) else node[rule]
            rules[rule] = sorted({*rules.get(rule, ()), *values})
        for key, inner in node.get("properties", {}).items():
            visit(inner, f"{path}.{key}")
        visit(node.get("additionalProperties"), f"{path}.*")
        visit(node.get("items"), f"{path}.[]")

    visit(schema, "scenario")
    return {path: dict(sorted(rules.items())) for path, rules in keys.items()}


_outlooks = []


def _spy(outlook):
    _outlooks.append(outlook)
    return {}


def parameters(file, keys):
    """Each component's parameters as a plug-in sees them, as far as they are among these scenario keys."""
    run(file, {"control.schedule": f"{__name__}:_spy", "control.realtime": "none"}, allow_external=True)
    parts = _outlooks.pop().site.components
    return {name: _plain(part, f"scenario.components.<{part.type}>", keys) for name, part in parts.items()}


def _plain(value, path, keys):
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, Mapping):
        return {name: _plain(inner, f"{path}.*", keys) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner, f"{path}.[]", keys) for inner in value]
    names = [name for parent, _, name in (key.rpartition(".") for key in keys) if parent == path]
    found = {n: _plain(getattr(value, n), f"{path}.{n}", keys) for n in names if hasattr(value, n)}
    return found or ANYTHING


def loaded_facts(file):
    scenario = load(file)
    return {"name": scenario.name, "step_s": scenario.site.step_s, "end_s": scenario.site.end_s}


def baseline_facts(file):
    """What the plant does under fixed rules, which no change to an optimiser can move."""
    results = run(file, {"control.schedule": "baseline"}, allow_external=True)
    series, sums = results.timeseries, {}
    for column in series:
        owner, _, attribute = column.rpartition(".")
        sums.setdefault(owner, {})[attribute] = float(f"{series[column].sum():.7g}")
    figures = {key: results.summary[key] for key in ("steps", "cost", "penalty", "import_kwh", "co2_kg")}
    first, passed = series.index[0].isoformat(), results.summary["audit"]["passed"]
    return {"first": first, "passed": passed, "summary": figures, "sums": sums}


def smallest_run():
    parts = {"house": {"type": "load", "p_kw": 1}}
    return run({"format": 1, **CLOCK, "grid": {"buy_per_kwh": 0.2}, "components": parts})
