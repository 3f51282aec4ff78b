"""The thesis's types of car and activities."""

import numpy as np
import pytest

from mosaik_microgrid import InputError, load
from support import scenario


def visits_of(**group):
    lot = {"type": "parking", "visits": {"per_day": 2000, "cars": ["type-1"], "activity": "work"} | group}
    visits = load(scenario({"lot": lot}, duration="1d")).site.components["lot"].visits
    return visits[visits.arrival_s >= 0]


def test_the_four_types_have_the_published_batteries_and_chargers():
    cars = visits_of(cars=["type-1", "type-2", "type-3", {"model": "type-4", "share": 2}])
    kinds, counts = np.unique(np.c_[cars.capacity_kwh, cars.max_kw], axis=0, return_counts=True)
    assert kinds.tolist() == [[26.8, 6.6], [45, 7.2], [66.5, 11], [77, 11]]
    assert counts / 2000 == pytest.approx([0.2, 0.2, 0.4, 0.2], abs=0.03)


@pytest.mark.parametrize(
    ("activity", "arrival_h", "stay_h"),
    [("work", 7.5, 8.5), ("home", 18, 12), ("shop", 13.5, 1), ("social", 18, 2.5)],
)
def test_an_activity_gives_typical_times(activity, arrival_h, stay_h):
    cars = visits_of(activity=activity)
    assert np.median(cars.arrival_s) / 3600 == pytest.approx(arrival_h, abs=0.25)
    assert np.median(cars.departure_s - cars.arrival_s) / 3600 == pytest.approx(stay_h, rel=0.06)


def test_a_key_that_is_given_comes_before_the_preset():
    cars = visits_of(arrival={"mean": "09:00"}, cars=[{"model": "type-2", "max_kw": 3.7}])
    assert {*zip(cars.arrival_s, cars.capacity_kwh, cars.max_kw, strict=True)} == {(9 * 3600, 45, 3.7)}
    assert np.mean(cars.departure_s - cars.arrival_s) / 3600 == pytest.approx(8.5, abs=0.1)


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ({"activity": "wrok"}, "unknown activity 'wrok'.*work"),
        ({"activity": ["work"]}, "unknown activity"),
        ({"cars": ["type-5"]}, "unknown model 'type-5'"),
        ({"activity": None}, "arrival"),
    ],
)
def test_an_unknown_preset_is_named(group, message):
    with pytest.raises(InputError, match=message):
        visits_of(**group)
