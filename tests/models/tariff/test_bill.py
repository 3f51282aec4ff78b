"""Tariffs in plain keys, against bills that are worked out by hand."""

import numpy as np
import pytest

from mosaik_microgrid import InputError, load
from rates import audited, metered

PRICE = {"buy_per_kwh": 0.1}
PEAK = {"demand": {"peak": {"per_kw": 31}}}
"""A day of January pays 1 for each kW."""
DAY_KW = [10] * 12 + [50] + [10] * 11


def parts(tariff, p_kw=DAY_KW, grid=PRICE, **keys):
    return audited(metered(tariff, p_kw, grid=grid, **keys)).summary["cost_parts"]


def prices(tariff, hours, start, grid=(), **keys):
    site = load(metered(tariff, [1] * hours, start, grid=grid, **keys)).site
    return site.grid.prices(site.whole)


def test_part_of_a_month_pays_its_share_or_else_the_whole():
    tariff = PEAK | {"standing_per_month": 62, "standing_per_day": 0.5, "standing_per_year": 372}
    assert (parts(tariff)["demand"], parts(tariff)["standing"]) == pytest.approx((50, 3.5))
    whole = parts(tariff | {"prorate": False})
    assert (whole["demand"], whole["standing"]) == pytest.approx((31 * 50, 31 * 3.5))


def test_tiers_and_the_minimum_shrink_with_the_part_of_the_month():
    tiers = [{"above_kwh": 3100, "per_kwh": 0.3}]
    paid = parts({"energy": {"all": {"per_kwh": 0.1, "tiers": tiers}}, "minimum_per_month": 3100}, grid={})
    assert (paid["import"], paid["minimum"]) == pytest.approx((100 * 0.1 + 180 * 0.3, 100 - 64))


@pytest.mark.parametrize(("so_far", "billed_kw", "in_run"), [(70, 70, False), ({"peak": 20}, 50, True)])
def test_the_peak_so_far(so_far, billed_kw, in_run):
    results = audited(metered(PEAK | {"peak_so_far_kw": so_far}, DAY_KW, "2018-01-20 00:00", grid=PRICE))
    row = results.table("billing").set_index("part").loc["demand"]
    assert (row["peak_kw"], row["cost"]) == pytest.approx((billed_kw, billed_kw))
    assert str(row["peak_time"]) == ("2018-01-20 12:00:00+00:00" if in_run else "NaT")
    assert results.summary["peak_kw"] == 50


def test_a_yearly_peak_outlasts_the_month_and_ends_with_the_year():
    tariff, p_kw = {"demand": {"peak": {"per_kw": 365, "period": "year"}}}, [*DAY_KW, *[30] * 24]
    assert parts(tariff, p_kw, start="2018-01-31 00:00")["demand"] == pytest.approx(2 * 50)
    assert parts(tariff, p_kw, start="2018-12-31 00:00")["demand"] == pytest.approx(50 + 30)
    assert parts(PEAK, p_kw, start="2018-07-31 00:00")["demand"] == pytest.approx(50 + 30)


def test_a_peak_is_the_mean_import_over_a_window_of_the_clock():
    p_kw = [0, 0, 90, 90, -60, 0] + [0] * 282
    assert parts(PEAK, p_kw, step="5min")["demand"] == pytest.approx(30)
    assert parts(PEAK | {"demand_window": "5min"}, p_kw, step="5min")["demand"] == pytest.approx(90)
    late = parts(PEAK | {"prorate": False}, p_kw[2:6], start="2018-01-01 00:10", step="5min")
    assert late["demand"] == pytest.approx(31 * 90)


def test_the_table_itemises_each_month_with_its_peaks():
    day, evening = (
        {"per_kwh": 0.3, "when": {"hours": "12:00-18:00"}},
        {"per_kw": 62, "when": {"hours": "18:00-24:00"}},
    )
    tariff = {
        "energy": {"day": day, "rest": {"per_kwh": 0.1}},
        "demand": PEAK["demand"] | {"evening": evening},
    }
    results = audited(metered(tariff, [*DAY_KW, *[20] * 24], "2018-07-31 00:00", timezone="Asia/Tokyo"))
    table = results.table("billing")
    assert table[["period", "part", "charge"]].to_numpy()[:4].tolist() == [
        *(["2018-07", "import", name] for name in ("day", "rest")),
        *(["2018-07", "demand", name] for name in ("peak", "evening")),
    ]
    assert table["cost"].tolist() == pytest.approx([30, 18, 50, 20, 36, 36, 20, 40])
    assert table["energy_kwh"].dropna().tolist() == [100, 180, 120, 360]
    assert table["peak_time"].dropna().dt.strftime("%d %H").tolist() == ["31 12", "31 18", "01 00", "01 18"]
    assert table["cost"].sum() == pytest.approx(results.summary["cost"])


def test_the_table_has_each_rate_at_its_own_price_when_it_begins_inside_a_step():
    energy = {"day": {"per_kwh": 0.2}, "night": {"per_kwh": 0.1, "when": {"hours": "22:30-06:30"}}}
    table = audited(metered({"energy": energy, "fees": {"levy": {"per_kwh": 0.01}}}, [100] * 24)).table(
        "billing"
    )
    assert table.set_index("charge")["cost"].to_dict() == pytest.approx({"day": 320, "night": 80, "fees": 24})


def test_fees_and_tax_on_a_spot_price_leave_exports_alone():
    fees = {"levy": {"per_kwh": 0.05}, "network": {"per_kwh": 0.1, "when": {"hours": "01:00-02:00"}}}
    grid = {"buy_per_kwh": [0.2, 0.1, -0.1], "sell_ratio": 1}
    buy, sell = prices({"fees": fees, "tax": 0.2}, 3, "2024-01-01 00:00", grid)
    assert buy == pytest.approx([0.3, 0.3, -0.06])
    assert sell == pytest.approx([0.2, 0.1, -0.1])
    taxed = parts(PEAK | {"tax": 0.2, "standing_per_day": 5})
    assert [taxed[part] for part in ("import", "demand", "standing")] == pytest.approx([33.6, 60, 6])


def dear_days(when, start, days, **tariff):
    energy = {"dear": {"per_kwh": 1, "when": when}, "cheap": {"per_kwh": 0}}
    return prices({"energy": energy, **tariff}, 24 * days, start)[0].reshape(days, 24).sum(axis=1).tolist()


def test_weekdays_seasons_and_holidays():
    office = {"days": "weekdays", "hours": ["08:00-12:00", "13:00-17:30"]}
    assert dear_days(office, "2024-05-27 00:00", 7) == [8.5] * 5 + [0] * 2
    # 30 May 2024 was Corpus Christi, which Bavaria keeps and Berlin does not.
    assert dear_days(office, "2024-05-27 00:00", 5, holidays="DE-BY") == [8.5, 8.5, 8.5, 0, 8.5]
    assert dear_days(office, "2024-05-27 00:00", 5, holidays=["DE-BE", "05-28", "2024-05-31"]) == [
        8.5,
        0,
        8.5,
        8.5,
        0,
    ]
    assert dear_days({"season": "12-31 to 01-01"}, "2023-12-30 00:00", 4) == [0, 24, 24, 0]
    assert dear_days([{"months": 1}, {"days": "sat", "hours": "22:00-06:00"}], "2023-12-30 00:00", 3) == [
        8,
        0,
        24,
    ]


@pytest.mark.parametrize(("day", "hours", "night_h"), [("2024-03-31", 23, 5), ("2024-10-27", 25, 7)])
def test_hours_are_on_the_wall_clock(day, hours, night_h):
    energy = {"night": {"per_kwh": 1, "when": {"hours": "00:00-06:00"}}, "day": {"per_kwh": 0}}
    buy, _ = prices({"energy": energy}, hours, f"{day} 00:00", timezone="Europe/Berlin")
    assert buy.tolist() == [1] * night_h + [0] * 18


def test_a_stored_run_keeps_its_holidays_as_dates():
    results = audited(metered({"holidays": "US"}, DAY_KW, grid=PRICE))
    assert "2018-07-04" in results.site.grid.tariff.holidays


def test_a_credit_passes_to_the_next_month_and_lapses_with_the_year():
    tariff, p_kw = {"energy": {"all": {"per_kwh": 0.1}}, "exports": "net_metering"}, [-10] * 24 + [25] * 24
    for start, cost in (("2018-05-31", 36), ("2018-12-31", 60)):
        assert audited(metered(tariff, p_kw, f"{start} 00:00")).summary["cost"] == pytest.approx(cost)


def test_a_ratchet_remembers_the_months_that_it_names():
    earlier = {"earlier_peaks_kw": {"2017-01": 900, "2017-08": 200, "2017-12": 100}}
    for ratchet, billed_kw in (({}, 160), ({"lookback_months": 2}, 80), ({"months": [6, 7]}, 50)):
        assert parts(PEAK | earlier | {"ratchet": {"share": 0.8, **ratchet}})["demand"] == pytest.approx(
            billed_kw
        )


def test_halving_the_step_leaves_the_bill_alone():
    tariff = PEAK | {"energy": {"a": {"per_kwh": 0.1, "tiers": [{"above_kwh_per_day": 99, "per_kwh": 0.2}]}}}
    assert parts(tariff, np.repeat(DAY_KW, 2), {}, step="30min") == pytest.approx(parts(tariff, grid={}))


def test_default_penalties_rise_above_what_a_kwh_in_the_peak_costs():
    site = load(metered(PEAK | {"prorate": False}, [10] * 4, step="15min", grid=PRICE)).site
    assert site.dearest_per_kwh == pytest.approx(0.1 + 31 / 0.25)
    assert site.penalties.storage_per_kwh == 1000


DEAR = {"per_kwh": 0.3, "when": {"hours": "08:00-20:00"}}
ONE_RATE = {"energy": {"all": {"per_kwh": 0.1}}}


def tiered(at):
    return {"tiers": [{"above_kwh": at, "per_kwh": 0.2}]}


@pytest.mark.parametrize(
    ("tariff", "grid", "message"),
    [
        (PEAK, {}, "buy_per_kwh: this key is required, or else tariff.energy"),
        (ONE_RATE, PRICE, "buy_per_kwh: the tariff has its own prices of energy"),
        ({"energy": {"day": DEAR}}, {}, "energy: no rate applies on Mon 2018-01-01 00:00"),
        (
            {"energy": {"a": {"per_kwh": 1}, "b": DEAR, "c": DEAR}},
            {},
            "b and c both apply on Mon 2018-01-01 08:00",
        ),
        ({"energy": {"a": {"per_kwh": 1} | tiered(5), "b": DEAR | tiered(6)}}, {}, "different thresholds"),
        ({"fees": {"a": {"per_kwh": 1, "when": {"hours": "8-20"}}}}, PRICE, "hours such as 12:00-18:00"),
        ({"fees": {"a": {"per_kwh": 1, "when": {"season": "06-31 to 07-01"}}}}, PRICE, "got '06-31'"),
        ({"fees": {"a": {"per_kwh": 1, "when": {"months": 13}}}}, PRICE, "less than or equal to 12"),
        ({"holidays": "XX"}, PRICE, "holidays: expected a date"),
        ({"holidays": False}, PRICE, "Norway needs quotation marks"),
        (
            {"fees": {"a": {"per_kwh": 1, "when": {"months": 7, "season": "11-01 to 03-31"}}}},
            PRICE,
            "no day lies",
        ),
        ({"tax": 19}, PRICE, "tax: expected a value less than or equal to 1"),
        (PEAK | {"demand_window": "90min"}, PRICE, "5400s is not a whole number of steps of 3600s"),
        (PEAK | {"peak_so_far_kw": {"peek": 3}}, PRICE, "did you mean 'peak'"),
        ({"demand": {"a": {"per_kw": 1}, "b": {"per_kw": 1}}, "peak_so_far_kw": 3}, PRICE, "{a: 3, b: 3}"),
        ({"ratchet": {"share": 0.8}}, PRICE, "a ratchet needs a monthly demand charge"),
        (PEAK | {"earlier_peaks_kw": {"2017-01": 5}}, PRICE, "only a ratchet looks at earlier months"),
        (PEAK | {"ratchet": {"share": 1}, "earlier_peaks_kw": {"2018-01": 5}}, PRICE, "give peak_so_far_kw"),
        ({"exports": "net_metering"}, PRICE, "net metering needs tariff.energy"),
        (ONE_RATE | {"exports": "net_metering"}, {"sell_ratio": 1}, "has no use for sell_ratio"),
    ],
)
def test_a_wrong_tariff_is_refused_with_its_cause(tariff, grid, message):
    with pytest.raises(InputError) as caught:
        load(metered(tariff, DAY_KW, grid=grid))
    assert message in str(caught.value)
    assert str(caught.value).startswith("grid.")


def test_steps_that_do_not_suit_the_tariff_are_refused():
    with pytest.raises(InputError, match=r"control\.step: a demand window of 900s"):
        load(metered(PEAK, [1] * 12, step="5min", grid=PRICE), {"control.step": "10min"})
    with pytest.raises(InputError, match="prices that change only on the hour"):
        load(
            metered({"exports": "hourly_net_billing"}, [1, 1], step="30min", grid={"buy_per_kwh": [0.1, 0.2]})
        )
