"""The rule that shares a total among zones, and its linear stand-in."""

import json

import numpy as np
import pytest

from mosaik_microgrid.controllers.milp.model import Block
from mosaik_microgrid.controllers.planning.loads.zones import ZoneHorizon
from mosaik_microgrid.controllers.planning.schedule import Reach
from mosaik_microgrid.controllers.schedules.published.aggregated.zones import Zones
from mosaik_microgrid.controllers.schedules.published.linear_zones import LinearZones
from mosaik_microgrid.controllers.schedules.published.messages import ZonesReport
from support import outlook_of, scenario


def room(capacity, start_c, **keys):
    return {"capacity_kwh_per_k": capacity, "start_c": start_c, "cooling_kw": 100} | keys


def zones_of(*buildings, duration="1h"):
    parts = {
        f"b{n}": {"type": "building", "comfort_c": [20, 28], "zones": dict(zip("abc", rooms, strict=False))}
        for n, rooms in enumerate(buildings)
    }
    outlook = outlook_of(scenario(parts, duration=duration, step="1h", weather={"temp_air_c": 35}))
    return Zones.joined(
        [Zones.of(ZoneHorizon.of(part, outlook)) for part in outlook.site.components.values()]
    )


def cooled_kw(zones, *totals_kw):
    return -zones.dispatched(np.array([np.zeros(len(totals_kw)), totals_kw])).hvac_kw


def test_cooling_is_shared_by_volume_and_place_in_the_band():
    zones = zones_of([room(10, 22)], [room(10, 26)], [room(30, 24)], duration="2h")
    first, second = cooled_kw(zones, 20, 40).T
    assert first == pytest.approx([2, 6, 12])  # 10 × 2 K : 10 × 6 K : 30 × 4 K
    # The zones are sealed, so each is then a tenth nearer to 20 °C.
    assert second == pytest.approx([4, 12, 24])


def test_what_a_building_cannot_take_goes_to_the_others():
    zones = zones_of([room(10, 22)], [room(10, 26)], [room(30, 24, cooling_kw=4)])
    assert cooled_kw(zones, 20)[:, 0] == pytest.approx([4, 12, 4])


def test_no_zone_is_cooled_below_its_band():
    assert cooled_kw(zones_of([room(10, 22)], [room(10, 26)]), 150)[:, 0] == pytest.approx([20, 60])


def test_alike_zones_count_as_often_as_they_occur():
    zones = zones_of([room(10, 24), room(10, 24)], [room(10, 22)])
    assert zones.size.tolist() == [2, 1]
    assert cooled_kw(zones, 10)[:, 0] == pytest.approx([4, 2])


def test_heating_mirrors_it():
    zones = zones_of([room(10, 22, heating_kw=50)], [room(10, 26, heating_kw=50)])
    assert zones.dispatched(np.array([[8.0], [0.0]])).hvac_kw[:, 0] == pytest.approx([6, 2])


def warm_zones():
    gains = [{"ua_kw_per_k": 1, "gains_kw": kw} for kw in (2, 20)]
    return zones_of([room(8, 27, **gains[0])], [room(5, 25, **gains[1])], duration="6h")


def test_temperatures_follow_the_closed_form():
    course = warm_zones().dispatched(np.array([np.zeros(6), np.full(6, 30.0)]))
    temp_c = np.array([27.0, 25.0])
    for hvac_kw, air_c in zip(course.hvac_kw.T, course.air_c[..., 0], strict=True):
        steady_c = 35 + np.array([2, 20]) + hvac_kw
        temp_c = steady_c + (temp_c - steady_c) * np.exp(-1 / np.array([8, 5]))
        assert air_c == pytest.approx(temp_c)


def test_each_particle_keeps_the_band_and_is_what_its_totals_dispatch_to():
    zones = warm_zones()
    swarm = zones.searched(np.random.default_rng(0).uniform(0, 0.3, (1, 6, 5)))
    assert 20 - 1e-9 <= swarm.air_c.min() < swarm.air_c.max() == pytest.approx(28)
    for particle, totals_kw in enumerate(np.moveaxis(zones.totals_kw(swarm), -1, 0)):
        np.testing.assert_allclose(zones.dispatched(totals_kw).air_c[..., 0], swarm.air_c[..., particle])


def test_the_stand_in_is_exact_on_its_course_and_its_slopes_are_the_penaltys():
    zones, totals_kw = warm_zones(), np.array([np.zeros(6), np.full(6, 15.0)])
    course = zones.dispatched(totals_kw)
    linear = LinearZones(Block(), zones, course)
    np.testing.assert_allclose(linear.air_c(totals_kw), course.air_c)
    penalty, nudges = zones.penalty(course.air_c)[:, 0], 1e-4 * np.eye(12).reshape(12, 2, 6)
    slopes = [(zones.penalty(linear.air_c(totals_kw + kw))[:, 0] - penalty) / 1e-4 for kw in nudges]
    assert penalty.sum() > 10
    np.testing.assert_allclose(linear._slopes(course.air_c), np.transpose(slopes), atol=1e-6)


def test_a_report_survives_json():
    zones = warm_zones()
    zones.unplanned()  # fills its cached properties, which must stay behind
    sent = ZonesReport(zones, reach=Reach.of(6, 0.0, 1.0)).to_json()
    read = ZonesReport.from_json(json.loads(json.dumps(sent, allow_nan=False))).zones
    np.testing.assert_array_equal(read.unplanned().air_c, zones.unplanned().air_c)
