"""The plant's charge points and cars, against figures that can be worked out by hand."""

from math import exp, log

import numpy as np
import pytest

from mosaik_microgrid import InputError, load
from mosaik_microgrid.models.common.offers import Offer
from mosaik_microgrid.models.grid.balance import settle
from mosaik_microgrid.simulators.parking import ParkingDevice
from rates import audited
from support import scenario, visits

LOSSLESS = {"type": "parking", "charge_efficiency": 1, "discharge_efficiency": 1}
HUNGRY = (0, 4, 100, 0.5, 0.9, 11)


def site(cars, schedule="uncontrolled", duration="4h", grid=(), **keys):
    lot = LOSSLESS | {"visits": cars, **keys}
    return scenario(
        {"lot": lot}, duration=duration, grid=grid, control={"schedule": schedule}, engine="direct"
    )


def device(cars, **keys):
    loaded = load(site(cars, **keys)).site
    return ParkingDevice(loaded.components["lot"], loaded, loaded.penalties)


def given_kw(lot, ordered_kw, limits_kw=(-1e9, 1e9), others=()):
    """Each car's power in the first step, and what the grid answered to all."""
    order = {"visit": list(range(len(ordered_kw))), "p_kw": ordered_kw}
    offer = lot.offer(0, {"set_car_kw": order}, {})
    answers = settle({"lot": offer, **dict(others)}, limits_kw, connected=True).answers
    return lot.advance(0, offer, answers["lot"]).rows["cars"]["p_kw"], answers


@pytest.mark.parametrize(
    ("keys", "ordered", "expected"),
    [
        ({"min_kw": 4.14}, [4.13, 4.14, 5, 20], [0, 4.14, 5, 11]),
        ({"step_kw": 0.69}, [0.5, 1.5, 10.9, 11], [0, 1.38, 10.35, 11]),
        ({"min_kw": 4, "step_kw": 0.69}, [4.1, 4.2, 0, -3], [0, 4.14, 0, 0]),
        ({"min_kw": 4.14, "v2g": True}, [-1, -20, 1, 0], [-1, -11, 0, 0]),
        ({"v2g": True, "max_discharge_kw": 3}, [-1, -20, 20, 0], [-1, -3, 11, 0]),
    ],
)
def test_a_set_point_falls_to_what_the_charge_point_can_give(keys, ordered, expected):
    assert given_kw(device(visits(*[HUNGRY] * 4), **keys), ordered)[0] == pytest.approx(expected)


def test_the_lower_of_a_cars_and_the_lots_discharge_limit_holds():
    cars = visits(HUNGRY, HUNGRY) | {"max_discharge_kw": [2, 9]}
    assert given_kw(device(cars, v2g=True), [-20, -20])[0] == [-2, -9]
    assert given_kw(device(cars, v2g=True, max_discharge_kw=5), [-20, -20])[0] == [-2, -5]


def test_the_minimum_holds_while_the_car_is_there_and_not_when_it_finishes():
    half_of_the_step, nearly_done = (0.125, 4, 100, 0.5, 0.9, 11), (0, 4, 100, 0.5, 0.505, 11)
    lot = device(visits(half_of_the_step, half_of_the_step, nearly_done, nearly_done), min_kw=4)
    assert given_kw(lot, [1.9, 2, 1.9, 3])[0] == pytest.approx([0, 2, 0, 2])


def test_the_constant_rate_is_raised_to_the_minimum_and_ends_early():
    results = audited(site(visits((0, 4, 10, 0.2, 0.55, 11)), "baseline", min_kw=4))
    assert results.table("cars")["p_kw"].tolist() == pytest.approx([4, 4, 4, 2] + [0] * 12)
    assert results.table("visits")[["starts", "shortfall_kwh"]].to_numpy().tolist() == [[1, 0]]


@pytest.mark.parametrize("step", ["5min", "15min", "1h"])
def test_above_the_taper_what_a_car_lacks_decays_exponentially(step):
    # 10 kW take it to 0.75 in one hour. The last 10 kWh then have a time constant of one hour.
    results = audited(site(visits((0, 4, 40, 0.5, 0.999, 10)), taper_soc=0.75) | {"step": step})
    assert results.table("visits")["energy_kwh"].item() == pytest.approx(40 - 10 * exp(-3))


def test_laxity_counts_the_time_in_the_taper():
    lot = device(visits((0, 4, 40, 0.5, 0.95, 10)), taper_soc=0.75).params
    assert lot.laxity_h(lot.stays, np.array([20.0]), 0.0) == pytest.approx([4 - 1 - log(10 / 2)])


def test_the_constant_rate_speeds_up_in_time_for_the_taper():
    results = audited(site(visits((0, 3, 40, 0.5, 0.95, 10)), "baseline", taper_soc=0.75))
    assert results.summary["ev_shortfall_kwh"] == 0


def test_nested_limits_serve_the_most_urgent_cars():
    cars = visits(*[(0, 12 + hours, 100, 0.5, 0.9, 11) for hours in range(5)])
    panels = {
        "transformer": {"limit_kw": 20, "charge_points": ["1-3"]},
        "panel": {"limit_kw": 13, "charge_points": [1, 2]},
    }
    assert given_kw(device(cars, limit_kw=35, panels=panels), [11] * 5)[0] == [11, 2, 7, 11, 4]
    assert given_kw(device(cars, limit_kw=35, panels=panels, min_kw=4.14), [11] * 5)[0] == [11, 0, 9, 11, 0]


def test_a_limit_holds_for_the_net_power_in_both_directions():
    cars = visits(*[HUNGRY] * 3)
    assert given_kw(device(cars, v2g=True, limit_kw=12), [11, 11, -11])[0] == [11, 11, -11]
    assert sum(given_kw(device(cars, v2g=True, limit_kw=12), [-11, -11, -11])[0]) == -12


def test_a_shortage_turns_cars_down_before_it_stops_one_and_a_load_keeps_what_is_left():
    cars = visits(*[(0, 12, 100, 0.5, 0.6, 11)] * 3)
    assert given_kw(device(cars, min_kw=4), [6, 6, 6], (0, 13))[0] == [5, 4, 4]
    battery = Offer(0.0, less=[(50, 5.0)])
    p_kw, answers = given_kw(device(cars, min_kw=4), [6, 6, 6], (0, 11), {"battery": battery})
    assert (p_kw, answers["lot"].p_kw, answers["battery"].p_kw) == ([4, 4, 0], 8, 0)


@pytest.mark.parametrize(("ordered_kw", "expected"), [(4, [0, 0, 4, 4, 4, 4]), (11, [0, 0, 0, 0, 9, 9])])
def test_a_shortage_stops_only_some_of_many_single_charge_points(ordered_kw, expected):
    order = {"set_car_kw": {"visit": [0], "p_kw": [ordered_kw]}}
    offers = {f"lot{n}": device(visits(HUNGRY), min_kw=4).offer(0, order, {}) for n in range(6)}
    answers = settle(offers, (0, 18), connected=True).answers
    assert [answer.p_kw for answer in answers.values()] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("step_kw", [None, 0.69])
def test_any_answer_is_shared_out_within_levels_and_limits(seed, step_kw):
    random = np.random.default_rng(seed)
    ordered_kw, total_kw = random.uniform(-12, 12, 4).tolist(), random.uniform(-30, 30)
    panels = {"panel": {"limit_kw": 13, "charge_points": [1, 2]}}
    lot = device(visits(*[HUNGRY] * 4), min_kw=4.14, step_kw=step_kw, v2g=True, limit_kw=30, panels=panels)
    p_kw, answers = given_kw(lot, ordered_kw, (total_kw, total_kw))
    assert sum(p_kw) == pytest.approx(answers["lot"].p_kw, abs=1e-5)
    assert total_kw - 4.14 * (total_kw > 0) - 1e-5 <= sum(p_kw) <= total_kw + 1e-5
    assert abs(p_kw[0] + p_kw[1]) <= 13 + 1e-6
    for kw in (kw for kw in p_kw if 1e-6 < kw < 11):
        assert kw >= 4.14 - 1e-6
        assert not step_kw or kw / step_kw == pytest.approx(round(kw / step_kw), abs=1e-5)


def test_charge_points_are_numbered_from_the_lowest_that_is_free():
    cars = visits(*[(*hours, 40, 0.5, 0.5, 11) for hours in [(0, 1), (0.5, 3), (1, 2), (1.5, 1.8)]])
    table = audited(site(cars, charge_points=2)).table("visits").sort_values("visit")
    assert table["charge_point"].fillna("none").tolist() == ["1", "2", "1", "none"]


def test_a_shortfall_carries_over_to_the_vehicles_next_visit():
    stays = [(0, 1, 40, 0.25, 0.75, 10), (2, 3, 40, 0.5, 0.75, 10), (3.1, 4, 40, 0.5, 0.75, 10)]
    fleet = visits(*stays) | {"vehicle": ["van"] * 3, "trip_kwh": [0, 10, 30]}
    results = audited(site(fleet))
    table = results.table("visits")
    assert table["arrival_kwh"].tolist() == [10, 10, 0]
    assert table["shortfall_kwh"].tolist() == pytest.approx([10, 10, 21])
    assert table["vehicle"].tolist() == ["van"] * 3
    assert results.summary["ev_delivered_share"] == pytest.approx(29 / 70)
    assert (results.summary["ev_served_share"], results.summary["ev_worst_shortfall_kwh"]) == (0, 21)


def test_without_trips_a_log_tells_them_by_the_charge_on_arrival():
    stays = [(0, 1, 40, 0.25, 0.75, 10), (1.5, 2, 40, 0.6, 0.75, 10), (3, 4, 40, 0.9, 0.9, 10)]
    table = audited(site(visits(*stays) | {"vehicle": ["van"] * 3})).table("visits")
    assert table["arrival_kwh"].tolist() == pytest.approx([10, 20 - 6, 36])  # the last has charged elsewhere


def test_a_drawn_fleet_has_the_same_vehicles_every_day():
    group = {
        "per_day": 5,
        "activity": "home",
        "trip_kwh": {"mean": 15, "sd": 5},
        "cars": ["type-1", "type-3"],
    }
    results = audited(site(group, duration="7d"))
    table, stays = results.table("visits").sort_values("visit"), results.site.components["lot"].stays
    assert table["vehicle"].nunique() == 5
    for _, own in table.groupby("vehicle"):
        assert len(set(stays.capacity_kwh[own["visit"]])) == 1
        used_kwh = own["energy_kwh"].to_numpy()[:-1] - own["arrival_kwh"].to_numpy()[1:]
        assert used_kwh == pytest.approx(np.minimum(stays.trip_kwh[own["visit"]][1:], own["energy_kwh"][:-1]))


def test_a_car_stops_at_its_true_energy_and_is_owed_no_more():
    cars = visits((0, 4, 40, 0.25, 0.5, 10)) | {"stated_soc": [1.0]}
    results = audited(site(cars))
    assert (results.summary["import_kwh"], results.summary["ev_shortfall_kwh"]) == (10, 0)


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"min_kw": 12}, "1 of 1 cars have a max_kw below 12 kW"),
        ({"min_kw": 4, "step_kw": 16}, "step_kw: 1 of 1 cars"),
        ({"max_discharge_kw": 3}, "no effect without v2g"),
        (
            {"visits": visits(HUNGRY) | {"stated_departure_s": [-60]}},
            "stated departure is not after the arrival",
        ),
        ({"min_kw": 4, "limit_kw": 3}, "3 kW is too little for one charge point"),
        (
            {"panels": {"east": {"limit_kw": 5, "charge_points": ["E*"]}}},
            "no car uses any of its charge points",
        ),
        ({"panels": {"east": {"limit_kw": 5, "charge_points": ["0-3"]}}}, "it lists 0-3, but"),
        ({"panels": {"east": {"limit_kw": 5, "charge_points": [1, "6-4"]}}}, "it lists 6-4, but"),
        ({"taper_soc": 0.8, "visits": visits((0, 4, 40, 0.5, 1, 10))}, "which a taper never quite reaches"),
    ],
)
def test_keys_that_cannot_be_meant_get_a_warning(keys, problem):
    (warning,) = load(site(visits(HUNGRY), **keys)).warnings
    assert problem in warning


def test_panels_must_nest():
    panels = {"a": {"limit_kw": 5, "charge_points": [1, 2]}, "b": {"limit_kw": 5, "charge_points": [2, 3]}}
    with pytest.raises(InputError, match=r"lot\.panels.*a and b share the charge point 2"):
        load(site(visits(*[HUNGRY] * 3), panels=panels))
