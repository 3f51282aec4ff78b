"""The audit finds heat and cooling that came from nowhere."""

import pytest

from mosaik_microgrid.analysis.audit import audit
from mosaik_microgrid.models.components.events import Event


def found(copy):
    return "\n".join(audit(copy.open()))


@pytest.mark.parametrize(
    ("amounts", "carrier"),
    [
        ({"boiler.heat_kw": -1, "boiler.fuel_cost": 0.1, "boiler.co2_kg": 0.2}, "heat"),
        ({"no.cooling_kw": -1, "no.unserved_cooling_kw": 1, "no.penalty": 10}, "cooling"),
    ],
)
def test_a_lie_that_suits_its_component_breaks_the_balance(one_bus, copy_of, amounts, carrier):
    copy = copy_of(one_bus)
    copy.add("timeseries", 2, amounts)
    (finding,) = audit(copy.open())
    assert finding.startswith(f"grid: the {carrier} balance in kW is -1, not 0")


@pytest.mark.parametrize(
    ("amounts", "finding"),
    [
        ({"heat_pump.cooling_kw": -1, "absorption_chiller.cooling_kw": 1}, "heat_pump: p_kw"),
        ({"heat_pump.cooling_kw": -1, "absorption_chiller.cooling_kw": 1}, "absorption_chiller: heat_kw"),
        ({"heat_pump.heat_kw": -1, "chp.heat_kw": 1}, "heat_pump: the lesser of heat and cooling"),
        ({"thermal_store.heat_kw": -1, "chp.heat_kw": 1}, "thermal_store: the stored energy"),
        ({"thermal_store.cooling_kw": -1, "heat_pump.cooling_kw": 1}, "thermal_store: cooling_kw"),
        ({"office.cooling_kw": 1, "heat_pump.cooling_kw": -1}, "office: cooling_kw"),
    ],
)
def test_a_lie_that_keeps_the_balances_is_found_at_its_source(one_bus, copy_of, amounts, finding):
    copy = copy_of(one_bus)
    copy.add("timeseries", 2, amounts)
    assert finding in found(copy)
    assert "balance" not in found(copy)


@pytest.mark.parametrize(
    ("name", "params", "finding"),
    [
        ("heat_pump", {"cooling_max_kw": 4}, "the cooling output in kW"),
        ("heat_pump", {"cop": 3.1}, "p_kw"),
        ("absorption_chiller", {"cooling_max_kw": 6}, "the cooling output in kW"),
        ("absorption_chiller", {"electric_ratio": 0}, "p_kw"),
        ("thermal_store", {"electric_ratio": 0}, "p_kw"),
        ("thermal_store", {"charge_efficiency": 1}, "the stored energy"),
        ("1", {"stop_cost": 1}, "stop_cost"),
    ],
)
def test_parameters_are_held_against_the_record(one_bus, copy_of, name, params, finding):
    copy = copy_of(one_bus)
    copy.declare(name, **params)
    assert found(copy).startswith(f"{name}: {finding}")


def test_whatever_ran_while_it_had_failed_is_found(one_bus, copy_of):
    copy, site = copy_of(one_bus), one_bus.site
    failure = Event.model_construct(at="2024-07-16 09:00", available=0.0)
    for name in site.components:
        copy.declare(name, events=(failure,))
    assert {finding.partition(":")[0] for finding in audit(copy.open())} >= set(site.components)
