import pytest

from mosaik_microgrid.models.components.generator import Generator


def generator(**params):
    return Generator(type="generator", p_max_kw=100, cost_per_kwh=0.3, **params)


@pytest.mark.parametrize(
    ("curve", "cap_kw"),
    [
        ({"co2_kg_per_kwh": 0.8}, 50),
        ({"co2_kg_per_kw2h": 0.1}, 20),
        ({"co2_kg_per_h": 4, "co2_kg_per_kwh": 0.5, "co2_kg_per_kw2h": 0.01}, 40),
        ({"co2_kg_per_kwh": 0.1}, 100),
        ({"co2_kg_per_h": 40, "co2_kg_per_kw2h": 0.1}, 0),
    ],
)
def test_the_emission_limit_caps_the_output(curve, cap_kw):
    assert generator(co2_limit_kg_per_h=40, **curve).cap_kw == pytest.approx(cap_kw)


def test_a_limit_that_forbids_running_is_refused():
    with pytest.raises(ValueError, match="below the 48 kg/h"):
        generator(p_min_kw=60, co2_kg_per_kwh=0.8, co2_limit_kg_per_h=40)


@pytest.mark.parametrize(("step_s", "steps"), [(900, 4), (1800, 2), (2400, 2), (7200, 1)])
def test_the_least_run_is_a_duration(step_s, steps):
    unit = generator(min_up="1h")
    state, held = unit.initial_state(), []
    for _ in range(6):
        state = unit.state_after(state, True, step_s)
        held.append(state["held_s"] > 0)
    assert held.index(False) + 1 == steps
