from collections import Counter

import pytest

from mosaik_microgrid.models.components.building.floor_plan import FloorPlan

# An L of rooms 4 m wide and 5 m deep: three along the front, and one behind the leftmost.
PLAN = {"rows": [3, 1], "width_m": 4, "depth_m": 5, "height_m": 3}


def facing(zone):
    return {facade.azimuth_deg for facade in zone.facades if facade.tilt_deg == 90}


def test_outer_walls_make_up_the_outline_and_only_the_top_floor_has_a_roof():
    zones = FloorPlan(**PLAN).zones(floors=2)
    walls_m2, roofs_m2 = Counter(), Counter()
    for name, zone in zones.items():
        for facade in zone.facades:
            if facade.tilt_deg:
                walls_m2[facade.azimuth_deg] += facade.wall_m2 + facade.window_m2
                assert facade.window_m2 / (facade.wall_m2 + facade.window_m2) == pytest.approx(0.3)
            else:
                roofs_m2[name[:2]] += facade.wall_m2
    assert len(zones) == 8
    assert walls_m2 == pytest.approx({180: 12 * 6, 0: 12 * 6, 90: 10 * 6, 270: 10 * 6})
    assert roofs_m2 == {"f2": 80}


def test_each_inner_wall_is_given_once():
    zones = FloorPlan(**PLAN).zones(floors=1)
    walls = {(name, other): ua for name, zone in zones.items() for other, ua in zone.walls_kw_per_k.items()}
    assert walls == pytest.approx(
        {("f1-r1-z1", "f1-r1-z2"): 0.03, ("f1-r1-z2", "f1-r1-z3"): 0.03, ("f1-r1-z1", "f1-r2-z1"): 0.024}
    )


@pytest.mark.parametrize(("front", "left"), [(180, 270), (90, 180), (300, 30)])
def test_left_is_as_seen_from_the_street(front, left):
    zones = FloorPlan(**PLAN, azimuth_deg=front).zones(floors=1)
    assert facing(zones["f1-r1-z1"]) == {front, left}
    assert facing(zones["f1-r1-z2"]) == {front, (front + 180) % 360}


def test_capacity_and_ventilation_follow_from_the_volume():
    zone = FloorPlan(**PLAN, mass_wh_per_m2_k=45).zones(floors=1)["f1-r1-z1"]
    air_kwh_per_k = 60 * 1200 / 3.6e6
    assert zone.capacity_kwh_per_k == pytest.approx(air_kwh_per_k + 20 * 0.003)
    assert zone.ua_kw_per_k == pytest.approx(air_kwh_per_k * 0.5)
    assert zone.mass.capacity_kwh_per_k == pytest.approx(0.9)
