import pytest

from mosaik_microgrid import InputError, load, run
from support import scenario

TABLE = {
    "pc": {"electric_w": 500, "heat_w": 70},
    "printer": {"electric_w": 100, "heat_w": 40, "per_occupant": 0.25},
    "lamp": {"electric_w": 75},
}


def office(appliances):
    zones = {
        name: {"capacity_kwh_per_k": 2, "occupants": people, "start_c": 20}
        for name, people in [("large", 10), ("small", 2)]
    }
    zones["small"]["appliances_kw"] = 0.5
    building = {"type": "building", "zones": zones, "occupant_w": 145, "appliances": appliances}
    building["occupancy"] = {"every": "1h", "values": [1, 0.5, 0]}
    return scenario({"office": building}, duration="3h", step="1h", weather={"temp_air_c": 20})


def test_load_and_heat_follow_the_people_and_their_appliances():
    results = run(office(TABLE), {"control.schedule": "baseline"})
    assert results.summary["audit"]["findings"] == []
    # Each person draws 500 + 25 + 75 W, and gives off 145 + 70 + 10 + 75 W into a sealed zone.
    assert list(results.timeseries["office.p_kw"]) == pytest.approx([7.7, 3.85, 0])
    last = results.table("zones").groupby("zone")["temp_c"].last()
    assert last["large"] == pytest.approx(20 + 1.5 * 10 * 0.3 / 2)
    assert last["small"] == pytest.approx(20 + 1.5 * (2 * 0.3 + 0.5) / 2)


@pytest.mark.parametrize("row", [{"heat_w": 70}, {"electric_w": -1}])
def test_a_bad_row_is_named(row):
    with pytest.raises(InputError, match=r"appliances\.pc.*electric_w"):
        load(office({"pc": row}))
