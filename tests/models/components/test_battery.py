import pytest
from scipy.integrate import solve_ivp

from mosaik_microgrid.models.components.battery import Battery


def battery(**params):
    usual = {"capacity_kwh": 100, "power_kw": 50, "charge_efficiency": 0.9, "discharge_efficiency": 0.8}
    return Battery(type="battery", **usual | params)


def test_losses_fall_on_the_store():
    assert battery().soc_after(0.5, 20, 1) == pytest.approx(0.68)
    assert battery().soc_after(0.5, -20, 1) == pytest.approx(0.25)


def test_self_discharge_is_the_share_lost_in_an_hour():
    assert battery(self_discharge_per_h=0.1).soc_after(0.5, 0, 2) == pytest.approx(0.5 * 0.9**2)


@pytest.mark.parametrize(("p_kw", "stored_kw"), [(30, 27), (-20, -25)])
def test_a_step_is_exact_and_so_the_same_when_halved(p_kw, stored_kw):
    leaky = battery(self_discharge_per_h=1 - 1 / 2.718281828459045**0.2)
    exact = solve_ivp(lambda _, soc: stored_kw / 100 - 0.2 * soc, (0, 1), [0.5], rtol=1e-11, atol=1e-12)
    assert leaky.soc_after(0.5, p_kw, 1) == pytest.approx(exact.y[0, -1])
    assert leaky.soc_after(leaky.soc_after(0.5, p_kw, 0.5), p_kw, 0.5) == pytest.approx(exact.y[0, -1])


@pytest.mark.parametrize(
    ("soc", "expected"), [(0.5, (-24, 100 / 3)), (0.1, (0, 50)), (0.95, (-50, 0)), (0.8, (-48, 0))]
)
def test_its_range_stops_at_the_limits_and_never_leads_further_out(soc, expected):
    assert battery(soc_min=0.2, soc_max=0.8).power_range(soc, 1) == pytest.approx(expected)
