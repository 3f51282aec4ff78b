"""A release's scenario files load, and mean what they did."""

import json
from pathlib import Path

import pytest


def recorded(part):
    cases = []
    for file in sorted(Path(__file__).parent.glob("release_*/scenarios/facts.json")):
        release = file.parents[1]
        for name, facts in json.loads(file.read_bytes()).items():
            marks = [pytest.mark.slow] if part == "baseline" and facts.get("slow") else []
            if part in facts:
                values = release, file.parent / name, facts[part]
                cases.append(pytest.param(*values, id=f"{release.name}/{name}", marks=marks))
    return pytest.mark.parametrize(("release", "file", "facts"), cases)


@recorded("loaded")
def test_it_loads(release, file, facts, probes):
    assert probes.loaded_facts(file) == facts


@recorded("baseline")
def test_its_plant_does_the_same_under_the_baseline(release, file, facts, probes, monkeypatch):
    monkeypatch.chdir(release / "programs")
    assert probes.differences(facts, probes.baseline_facts(file)) == []
