"""A release's scenario files load, and mean what they did."""

import json
from pathlib import Path

import pytest

CORRECTED = {"release_1"}
"""Their baseline heated 1 K more than needed, and kept a battery idle that the sun would have refilled."""
UNCONTROLLED = ("available_kw", "cars", "connected")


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
    attributes = {attribute for own in facts["sums"].values() for attribute in own}
    if release.name in CORRECTED and ("hvac_kw" in attributes or {"soc", "available_kw"} <= attributes):
        facts = beyond_those_rules(facts)
    assert probes.differences(facts, probes.baseline_facts(file)) == []


def beyond_those_rules(facts):
    """The inputs, the random draws and the audit's verdict, which the corrected rules cannot have changed."""
    sums = {
        owner: {
            key: value for key, value in own.items() if owner in ("prices", "weather") or key in UNCONTROLLED
        }
        for owner, own in facts["sums"].items()
    }
    return facts | {"summary": {"steps": facts["summary"]["steps"]}, "sums": sums}
