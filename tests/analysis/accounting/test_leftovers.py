"""What is left must equal what went in, as counted at the meter."""

import pytest

from mosaik_microgrid import run
from mosaik_microgrid.analysis.accounting.leftovers import leftovers
from support import scenario, visits


def baseline(components, **keys):
    results = run(scenario(components, control={"schedule": "baseline"}, **keys))
    return leftovers(results), results.summary


def test_a_battery_counts_with_the_capacity_that_it_really_has():
    store = {"type": "battery", "capacity_kwh": 40, "power_kw": 50, "soc_start": 0.2, "soc_end": 0.7}
    left, summary = baseline({"store": store | {"plant": {"capacity_kwh": 30}}})
    assert summary["import_kwh"] > 10
    assert left.pop("left_battery_kwh") == pytest.approx(0.95 * summary["import_kwh"])
    assert set(left.values()) == {None}


def test_a_thermal_store_is_no_battery_although_its_pumps_draw_power():
    tank = {"type": "thermal_store", "capacity_kwh": 100, "power_kw": 0, "self_discharge_per_h": 0.1}
    left, _ = baseline({"tank": tank})
    assert left["left_thermal_store_kwh"] == pytest.approx(50 * 0.9**4 - 50)
    assert left["left_battery_kwh"] is None


def test_only_cars_that_are_still_there_count():
    # Each needs 8 kWh. One leaves within the run, one as it ends, and one is half way through its stay.
    cars = visits((0, 2, 40, 0.5, 0.7, 11), (0, 4, 40, 0.5, 0.7, 11), (2, 6, 40, 0.5, 0.7, 11))
    left, _ = baseline({"lot": {"type": "parking", "visits": cars}})
    assert left["left_cars_kwh"] == pytest.approx(4)


def test_a_sealed_building_keeps_its_gains_in_air_and_mass():
    zones = {
        "light": {"capacity_kwh_per_k": 3, "gains_kw": 1, "start_c": 21},
        "heavy": {
            "capacity_kwh_per_k": 1,
            "gains_kw": 2,
            "mass": {"capacity_kwh_per_k": 9, "ua_kw_per_k": 1},
        },
    }
    left, _ = baseline({"hall": {"type": "building", "zones": zones}}, weather={"temp_air_c": 10})
    assert left["left_building_heat_kwh"] == pytest.approx(3 * 4)
    assert left["left_shifted_kwh"] == 0
