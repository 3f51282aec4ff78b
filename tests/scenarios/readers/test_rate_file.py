"""Rates of the US Utility Rate Database. `tests/models/tariff` holds their bills against SAM's."""

import gzip
import json

import pytest

from mosaik_microgrid import InputError, load
from rates import FLAT, audited, by_time, metered, rate, written

DEMAND = {"flatdemandstructure": [[{"rate": 10}]], "flatdemandmonths": [0] * 12}
PV = {"components.pv": {"type": "pv", "available_kw": 5}}


def loaded(folder, record, overrides=(), **keys):
    return load(metered(written(folder, record) | keys, [1] * 4, step="15min"), overrides)


def tariff_of(folder, record, **keys):
    return loaded(folder, record, **keys).site.grid.tariff


def test_a_rate_is_read_bare_wrapped_chosen_or_packed(tmp_path):
    record = rate(**DEMAND, label="abc")
    bare = tariff_of(tmp_path, record)
    assert bare.demand["flat"].per_kw == 10
    assert tariff_of(tmp_path, {"items": [record]}) == tariff_of(tmp_path, [record]) == bare
    assert tariff_of(tmp_path, {"items": [rate(label="x"), record]}, label="abc") == bare
    (tmp_path / "rate.gz").write_bytes(gzip.compress(json.dumps(record).encode("utf-8-sig")))
    assert tariff_of(tmp_path, rate(), file=str(tmp_path / "rate.gz")) == bare


def test_keys_beside_the_file_replace_those_of_the_rate(tmp_path):
    tariff = tariff_of(
        tmp_path, rate(**DEMAND, demandwindow=30), demand_window="1h", peak_so_far_kw=80, tax=0.1
    )
    assert (tariff.demand_window, tariff.peak_so_far_kw, tariff.tax) == (3600, 80, 0.1)


def test_charges_beside_the_file_say_that_they_replace_all_of_the_rates(tmp_path):
    scenario = loaded(tmp_path, rate(**DEMAND), demand={"own": {"per_kw": 3}})
    assert "the key demand beside file replaces all" in scenario.warnings[0]
    assert "flat" not in scenario.files[0].partition("rate.json")[2]


def test_fees_beside_the_file_say_so_only_if_they_replace_fuel_adjustments(tmp_path):
    fees = {"levy": {"per_kwh": 0.01}}
    (warning,) = loaded(tmp_path, rate(fueladjustmentsmonthly=[0.01] * 12), fees=fees).warnings
    assert "the key fees beside file replaces all" in warning
    assert not loaded(tmp_path, rate(), fees=fees).warnings


def test_ignored_demand_charges_take_their_schedules_with_them(tmp_path):
    record = rate(**by_time("demand", [[{"rate": 2}]] * 4))
    assert tariff_of(tmp_path, record, ignore="demandratestructure").demand == {}


def test_fuel_adjustments_are_added_by_the_month(tmp_path):
    record = rate(fueladjustmentsmonthly=[0.01, -0.02] + [0] * 10)
    results = audited(metered(written(tmp_path, record), [1, 1], "2018-01-31 23:00"))
    assert results.timeseries["prices.buy_per_kwh"].tolist() == pytest.approx([0.12, 0.09])


@pytest.mark.parametrize("share", [0.8, 80])
def test_a_ratchet_that_states_no_range_looks_back_eleven_months_and_says_so(share, tmp_path):
    scenario = loaded(tmp_path, rate(**DEMAND, demandratchetpercentage=[share] * 12))
    ratchet = scenario.site.grid.tariff.ratchet
    assert (ratchet.share, ratchet.lookback_months) == (0.8, 11)
    assert "look back 11 months" in scenario.warnings[0]
    assert "earlier_peaks_kw" in scenario.warnings[1]


def test_a_rate_that_is_silent_on_exports_has_net_metering_only_for_a_site_that_generates(tmp_path):
    plain, sunny = loaded(tmp_path, rate()), loaded(tmp_path, rate(), PV)
    assert (plain.site.grid.billing.exports, plain.warnings) == ("unpaid", ())
    assert sunny.site.grid.billing.exports == "net_metering"
    assert "net metering is assumed" in sunny.warnings[0]
    stated = loaded(tmp_path, rate(usenetmetering=True), PV)
    assert (stated.site.grid.billing.exports, stated.warnings) == ("net_metering", ())
    sold = rate(energyratestructure=[[{"rate": 0.1, "sell": 0.03}]])
    for scenario in (loaded(tmp_path, sold, PV), loaded(tmp_path, rate(), PV | {"grid.sell_per_kwh": 0.03})):
        assert scenario.site.grid.billing.exports == "net_billing"
        assert scenario.site.grid.prices(scenario.site.whole)[1] == pytest.approx([0.03] * 4)


def test_what_is_left_out_is_told(tmp_path):
    record = rate(**DEMAND, name="GS-9", energyattrs=[{"Discount": "1%"}], colour="red", demandwindow=5)
    scenario = loaded(tmp_path, record)
    assert "GS-9" in scenario.files[0]
    assert "energyattrs is not on the bill" in scenario.files[0]
    assert "colour is unknown" in scenario.warnings[0]
    assert "hide the peaks of its demand window of 5min" in scenario.warnings[1]


def test_a_price_that_is_missing_is_not_zero_in_silence(tmp_path):
    (warning,) = loaded(tmp_path, rate(energyratestructure=[[{"rate": None, "adj": 0.01}]])).warnings
    assert "energyratestructure: period 1 has a tier with no rate" in warning


def tiers(*entries):
    return rate(energyratestructure=[list(entries)])


@pytest.mark.parametrize(
    ("record", "field"),
    [
        (
            rate(coincidentratestructure=[[{"rate": 4}]], coincidentrateschedule=FLAT),
            "coincidentratestructure",
        ),
        (rate(demandreactivepowercharge=0.4), "demandreactivepowercharge"),
        (rate(**DEMAND, flatdemandunit="kVA"), "flatdemandunit"),
        (rate(**by_time("demand", [[{"rate": 2}]] * 4), demandrateunit="hp"), "demandrateunit"),
        (rate(dgrules="Buy All Sell All"), "dgrules"),
        (rate(**DEMAND, demandratchetpercentage=[0.5] * 6 + [0.8] * 6), "demandratchetpercentage"),
        (rate(lookbackpercent=0.8, lookbackrange=11), "lookbackpercent"),
        (rate(surcharge=2), "surcharge"),
    ],
)
def test_a_field_that_changes_the_bill_is_refused_by_name_unless_it_is_ignored(record, field, tmp_path):
    with pytest.raises(InputError, match=rf"rate\.json: {field}: .* is not supported; .*ignore: \[{field}\]"):
        loaded(tmp_path, record)
    assert tariff_of(tmp_path, record, ignore=[field]).energy["period 1"].per_kwh == 0.11


def test_an_unsupported_field_that_charges_nothing_is_no_obstacle(tmp_path):
    record = rate(
        coincidentratestructure=[[{"rate": 0, "max": 500}]], demandreactivepowercharge=0, mincharge=None
    )
    assert loaded(tmp_path, record | {"demandratchetpercentage": [0] * 12}).warnings == ()


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (
            tiers({"rate": 0.1, "max": 200, "unit": "kWh/kW"}, {"rate": 0.05}),
            "a tier in kWh/kW is not supported",
        ),
        (tiers({"rate": 0.1, "max": 9, "sell": 0.1}, {"rate": 0.2, "sell": 0.2}), "differs between tiers"),
        (tiers({"rate": 0.1}, {"rate": 0.2}), "each tier but the last needs a max"),
        (tiers({"rate": 0.1, "max": 9}, {"rate": 0.1, "max": 5}, {"rate": 1}), "above the one before it"),
        (tiers({"rate": "cheap"}), "energyratestructure.0.0.rate: expected a number"),
        (tiers({"rate": 0.1, "rider": 0.2}), "energyratestructure.0.0.rider: unknown key"),
        (rate(energyweekdayschedule=[[1] * 24] * 12), "energyweekdayschedule: it names period 1"),
        (rate(energyweekendschedule=FLAT[:11]), "energyweekendschedule: expected a list of at least 12"),
        (
            {"energyratestructure": [[{"rate": 1}]] * 2},
            "energyweekdayschedule: energyratestructure has several",
        ),
        (rate(fixedchargefirstmeter=3, fixedchargeunits="$/week"), "fixedchargeunits: expected"),
        (rate(**by_time("demand", None)), "but there is no demandratestructure"),
        ({"items": []}, "expected one rate, found 0"),
        ({"items": [rate(label="a"), rate(label="b")]}, "found 2; choose one with the key label"),
        ({"items": [{"label": "a", "name": "GS"}]}, "detail=full"),
        ({"error": {"code": "API_KEY_MISSING"}}, "API_KEY_MISSING"),
        ({"energyRateStrux": [{}]}, "bulk download"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(record, message, tmp_path):
    with pytest.raises(InputError) as caught:
        loaded(tmp_path, record)
    assert message in str(caught.value)


def test_a_stored_run_opens_without_the_file(tmp_path):
    results = audited(metered(written(tmp_path, rate(**DEMAND)), [5, 9]))
    (tmp_path / "rate.json").unlink()
    assert type(results.site).read(results.site.dump()).grid.tariff == results.site.grid.tariff
