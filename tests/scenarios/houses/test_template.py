"""Draws, shares and series that differ from house to house."""

from zlib import crc32

import numpy as np
import pytest
from scipy import stats

from streets import BATTERY, LOAD, parts_of, refusal, street

UNIFORM = {"uniform": [4, 10]}
NOISY = {"type": "load", "p_kw": {"daily": [1], "vary": {"noise": 0.2}}}


def capacities(form, count=500, **top):
    parts = parts_of(street({"store": BATTERY | {"capacity_kwh": form}}, top, count=count))
    return [part.capacity_kwh for part in parts.values()]


def test_ranges_follow_their_distributions():
    assert stats.kstest(capacities(UNIFORM), stats.uniform(4, 6).cdf).pvalue > 0.01
    bell = capacities({"normal": {"mean": 8, "sd": 2, "min": 7, "max": 12}})
    assert stats.kstest(bell, stats.truncnorm(-0.5, 2, 8, 2).cdf).pvalue > 0.01
    assert 7 < min(bell) < max(bell) < 12


def test_a_choice_follows_its_weights_and_can_hold_a_range():
    drawn = capacities({"choice": [1, 2, UNIFORM], "weights": [3, 0, 1]})
    assert stats.binomtest(drawn.count(1), 500, 0.75).pvalue > 0.01
    assert stats.kstest([value for value in drawn if value != 1], stats.uniform(4, 6).cdf).pvalue > 0.01


def test_a_whole_component_can_be_a_choice():
    parts = parts_of(street({"one": {"choice": [LOAD, BATTERY]}}, count=20))
    assert {part.type for part in parts.values()} == {"load", "battery"}


def test_a_draw_depends_on_the_seed_the_house_and_the_key_alone():
    first = capacities(UNIFORM, 5)
    store = {"power_kw": UNIFORM, "type": "battery", "capacity_kwh": UNIFORM}
    larger = street({"other": store, "store": store}, count=9)
    larger["houses"] = {"flat": {"count": 2, "components": {"store": store}}} | larger["houses"]
    parts = parts_of(larger)
    assert [parts[f"home-{n}-store"].capacity_kwh for n in range(1, 6)] == first
    drawn = [value for part in parts.values() for value in (part.capacity_kwh, part.power_kw)]
    assert len(set(drawn)) == len(drawn) == 40
    assert not set(capacities(UNIFORM, 5, seed=1)) & set(first)


def test_a_draw_stays_the_same_in_later_releases():
    """The labels are the CRC-32 of `houses`, `home-1`, `store` and `capacity_kwh`."""
    labels = [crc32(label) for label in (b"houses", b"home-1", b"store", b"capacity_kwh")]
    assert capacities(UNIFORM, 1, seed=7) == [np.random.default_rng([7, *labels]).uniform(4, 10)]


def test_a_higher_share_only_adds_houses():
    def owners(share):
        return {p.house for p in parts_of(street({"store": BATTERY | {"share": share}}, count=400)).values()}

    assert owners(0) == set()
    assert owners(0.3) < owners(0.6) < owners(1)
    assert stats.binomtest(len(owners(0.3)), 400, 0.3).pvalue > 0.01


def test_a_share_applies_among_the_houses_that_have_another_component():
    template = {"pv": LOAD | {"share": 0.5}, "store": BATTERY | {"share": 0.5, "only_with": "pv"}}
    parts = parts_of(street(template, count=400)).values()
    first, second = ({part.house for part in parts if part.type == kind} for kind in ("load", "battery"))
    assert second < first
    assert stats.binomtest(len(second), len(first), 0.5).pvalue > 0.01


@pytest.mark.parametrize("vary", [{"noise": 0.2}, {"choice": [{"noise": 0.2}]}])
def test_each_house_has_its_own_noise_whatever_its_scale(vary):
    document = street({"load": {"type": "load", "p_kw": {"daily": [1], "vary": vary}}}, count=20)
    noises = [part.p_kw.values for part in parts_of(document).values()]
    assert len({tuple(noise) for noise in noises}) == 20
    doubled = parts_of(document, {"houses.home.components.load.p_kw.scale": 2})
    np.testing.assert_allclose([part.p_kw.values for part in doubled.values()], 2 * np.array(noises))


def test_houses_share_the_sky_and_a_label_of_the_users_own():
    for vary in ({"sky": 0.5}, {"noise": 0.2, "label": "all"}):
        parts = parts_of(street({"load": NOISY}, count=3), {"houses.home.components.load.p_kw.vary": vary})
        [shared] = {tuple(part.p_kw.values) for part in parts.values()}
        assert shared[0] != 1


@pytest.mark.parametrize("form", [{"daily": [2] * 12 + [6] * 12}, {"every": "4h", "values": [2]}])
def test_a_scale_multiplies_a_profile(form):
    parts = parts_of(street({"load": LOAD | {"p_kw": form | {"scale": {"choice": [1.5]}}}}, count=1))
    assert parts["home-1-load"].p_kw.values.tolist() == [3] * 16


def test_each_house_has_its_own_car_visits():
    visits = {"per_day": 1, "activity": "home", "cars": ["type-1"]}
    parts = parts_of(street({"ev": {"type": "parking", "visits": visits}}, {"duration": "2d"}, count=10))
    assert len({tuple(part.visits.arrival_s) for part in parts.values()}) == 10


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"power_kw": {"uniform": [5, 1]}}, "power_kw: expected [lowest, highest], got [5, 1]"),
        ({"power_kw": {"uniform": ["1h", "2h"]}}, "power_kw: expected two numbers"),
        ({"power_kw": {"uniform": [1, 2], "step": 1}}, "power_kw.step: unknown key"),
        ({"power_kw": {"normal": {"mean": 1, "sd": 1}}}, "power_kw.normal.min: this key is required"),
        (
            {"power_kw": {"normal": {"mean": 9, "sd": 1, "min": 1, "max": 2}}},
            "power_kw.normal: expected min <=",
        ),
        ({"power_kw": {"choice": []}}, "power_kw.choice: expected a list of at least 1"),
        ({"power_kw": {"choice": [1, 2], "weights": [1]}}, "power_kw: expected 2 weights"),
        ({"power_kw": {"cell": "kw"}}, "power_kw: a cell needs a table"),
        ({"power_kw": {"file": {"choice": ["a", "b"]}}}, "power_kw.file: expected a file's name or"),
        ({"share": 60}, "share: expected a value less than or equal to 1, got 60"),
        ({"only_with": "lod"}, "only_with: expected {cell: COLUMN}, or a component above this one; did you"),
        ({"bus": 3}, "bus: remove this key"),
    ],
)
def test_a_faulty_form_is_named_once(keys, message):
    [line] = refusal(street({"load": LOAD, "store": BATTERY | keys}, count=30)).splitlines()
    assert line.startswith(f"houses.home.components.store.{message}")
