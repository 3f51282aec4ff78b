from math import e

import pytest


def forecasts(bench, outage=None, **site):
    outages = [{"from": "02:00", "to": "03:00"} | outage] if outage else []
    site = {
        **{"format": 1, "start": "2024-07-16 00:00", "duration": "6h", "step": "1h"},
        "grid": {"buy_per_kwh": 0.2, "outages": outages},
        "components": {"load": {"type": "load", "p_kw": [1, 2, 3, 4, 5, 6]}},
    } | site
    world = bench(6)
    return world.read(world.add("Forecast", site=site), "forecast")[0]


@pytest.mark.parametrize(("lookahead", "stop"), [(0, 4), ("1h", 5), ("1d", 6)])
def test_a_perfect_forecast_is_the_truth_to_the_end_of_the_lookahead(bench, lookahead, stop):
    issued = forecasts(bench, control={"horizon": "4h", "lookahead": lookahead})
    assert loads(issued) == [[1, 2, 3, 4, 5, 6][:stop]] * 4 + [[5, 6]] * 2


def test_a_forecast_with_errors_is_renewed_each_step(bench):
    issued = forecasts(bench, forecast={"load": 0.1})
    assert [forecast["first"] for forecast in issued] == list(range(6))
    assert len({6, *(forecast["day"]["components"]["load"]["p_kw"][-1] for forecast in issued)}) == 7


def test_an_announced_outage_is_known_from_the_start(bench):
    assert forecasts(bench, {"announced": True})[0]["grid"]["connected"] == [1, 1, 0, 1, 1, 1]


def test_an_unannounced_outage_is_known_only_a_step_after_it_begins_or_ends(bench):
    connected = [forecast["grid"]["connected"] for forecast in forecasts(bench, {"announced": False})]
    assert connected[2:5] == [[1] * 6, [0, 0, 1], [1, 1]]


def loads(issued):
    return [forecast["day"]["components"]["load"]["p_kw"] for forecast in issued]


def test_persistence_expects_yesterday_plus_the_last_difference_fading(bench):
    yesterday = {"components": {"load": {"p_kw": 10}}}
    issued = loads(
        forecasts(bench, forecast={"load": "persistence", "correlation": "1h", "yesterday": yesterday})
    )
    assert issued[0] == [10] * 6
    assert issued[4] == pytest.approx([10 - 6 / e, 10 - 6 / e**2])


def test_a_forecast_can_come_from_a_series(bench):
    given = {"components": {"load": {"p_kw": [6, 5, 4, 3, 2, 1]}}}
    issued = forecasts(bench, forecast={"day_ahead": given, "short_term": "perfect"})
    assert loads([issued[0]["day_ahead"], issued[0]]) == [[6, 5, 4, 3, 2, 1], [1, 2, 3, 4, 5, 6]]
