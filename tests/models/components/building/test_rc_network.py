import numpy as np
import pytest
from scipy.integrate import solve_ivp

from mosaik_microgrid.core.clock import Clock, Window
from mosaik_microgrid.core.context import Context
from mosaik_microgrid.models.components.building.building import Building
from mosaik_microgrid.models.components.building.rc_network import MOST_DENSE

CONTEXT = Context(Clock(start="2024-07-16", duration="1d"))
ZONES = {
    "a": {
        "capacity_kwh_per_k": 0.5,
        "ua_kw_per_k": 0.2,
        "walls_kw_per_k": {"c": 0.3},
        "mass": {"capacity_kwh_per_k": 6, "ua_kw_per_k": 1.5},
        "cooling_kw": 20,
    },
    "b": {"capacity_kwh_per_k": 1, "ua_kw_per_k": 0.4, "gains_kw": 2, "cooling_kw": 1},
    "c": {
        "capacity_kwh_per_k": 2,
        "ua_kw_per_k": 0.1,
        "occupants": 10,
        "appliances_kw": 0.5,
        "cooling_kw": 20,
    },
}


def network(zones, hours):
    return Building.parse({"type": "building", "zones": zones}, CONTEXT).network(hours)


def free_heat(net, **weather):
    return net.free_heat_kw(weather, Window(0, 1))[:, 0]


@pytest.mark.parametrize("hours", [1 / 60, 0.25, 6])
def test_a_step_is_the_exact_solution(hours):
    def slope(_, temp):
        a, b, c, mass = temp
        return [
            (0.2 * (32 - a) + 0.3 * (c - a) + 1.5 * (mass - a) - 3) / 0.5,
            (0.4 * (32 - b) + 2 + 1) / 1,
            (0.1 * (32 - c) + 0.3 * (a - c) + 1 + 0.5) / 2,
            1.5 * (a - mass) / 6,
        ]

    start = np.array([22.0, 25.0, 19.0, 28.0])
    net = network(ZONES, hours)
    end = net.step(start, free_heat(net, temp_air_c=32), np.array([-3, 1, 0]))
    assert end == pytest.approx(
        solve_ivp(slope, (0, hours), start, rtol=1e-11, atol=1e-11).y[:, -1], abs=1e-8
    )


@pytest.mark.parametrize("coupled", [True, False])
def test_many_zones_on_sparse_matrices_behave_as_few_on_dense_ones(coupled):
    def copy(n):
        walls = {"a": {f"c{n}": 0.3}} if coupled else {}
        return {f"{name}{n}": zone | {"walls_kw_per_k": walls.get(name, {})} for name, zone in ZONES.items()}

    def course(net):
        heat = net.free_heat_kw({"temp_air_c": np.array([35.0, 30.0])}, Window(0, 2))
        start = np.full(len(net.capacity), 26.0)
        hvac_kw = net.thermostat(start, heat[:, 0], 0.0, 20, 26)
        temps = net.course(start, heat, np.column_stack([hvac_kw, hvac_kw]))
        assert temps[:, 1] == pytest.approx(
            net.step(net.step(start, heat[:, 0], hvac_kw), heat[:, 1], hvac_kw)
        )
        assert temps[0, 0] == pytest.approx(26)
        return temps[net.zones - 3 : net.zones]

    many = {name: zone for n in range(MOST_DENSE // 3) for name, zone in copy(n).items()}
    assert course(network(many, 0.25)) == pytest.approx(course(network(copy(0), 0.25)), abs=1e-9)


def test_a_long_step_ends_in_the_steady_state():
    net = network(ZONES, 5000)
    a, b, c, mass = net.step(np.full(4, 20.0), free_heat(net, temp_air_c=10), np.zeros(3))
    assert b == pytest.approx(10 + 2 / 0.4)
    # 1.5 kW leave zone c directly, and through its wall and zone a in series.
    assert c == pytest.approx(10 + 1.5 / (0.1 + 1 / (1 / 0.3 + 1 / 0.2)))
    assert [a, mass] == pytest.approx([10 + (c - 10) * 0.3 / 0.5] * 2)


def test_a_sealed_zone_keeps_all_its_heat():
    net = network({"box": {"capacity_kwh_per_k": 2}}, 0.5)
    assert net.step(np.array([20.0]), free_heat(net, temp_air_c=-5), np.array([8])) == pytest.approx([22])


def test_the_inverse_response_is_the_inverse():
    net = network(ZONES, 0.25)
    assert (net.b_inverse @ net.b).toarray() == pytest.approx(np.eye(4), abs=1e-10)


def test_the_sun_warms_the_facade_that_faces_it():
    zones = {
        name: {"capacity_kwh_per_k": 1, "facades": [{"azimuth_deg": azimuth, "window_m2": 10}]}
        for name, azimuth in (("east", 90), ("west", 270))
    }
    sun = {"ghi_w_per_m2": 0, "dni_w_per_m2": 800, "dhi_w_per_m2": 0}
    heat = free_heat(network(zones, 1), temp_air_c=0, sun_zenith_deg=30, sun_azimuth_deg=90, **sun)
    assert heat == pytest.approx([10 * 0.4 * 0.8 * np.sin(np.radians(30)), 0])


def test_thermostats_hold_the_band_as_far_as_their_power_goes():
    net = network(ZONES, 0.25)
    start, heat = np.array([26.0, 26.0, 23.0, 26.0]), free_heat(net, temp_air_c=35)
    hvac_kw = net.thermostat(start, heat, np.zeros(3), 20, 26)
    end = net.step(start, heat, hvac_kw)
    assert end[0] == pytest.approx(26)
    assert hvac_kw[1:] == pytest.approx([-1, 0])
    assert end[1] > 26 > end[2]
