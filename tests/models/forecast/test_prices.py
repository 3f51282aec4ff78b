"""Prices that are published a day ahead."""

import numpy as np
import pytest

from mosaik_microgrid import load, run
from mosaik_microgrid.core.errors import InputError
from mosaik_microgrid.simulators.forecast import Forecaster
from support import scenario

PRICES = 0.1 + np.arange(97) / 1000


def market(parts=None, start="2024-07-16 00:00", **prices):
    buy, forecast = {"every": "1h", "values": PRICES.tolist()}, {"prices": {"published": "13:00", **prices}}
    parts = parts or {"home": {"type": "load", "p_kw": 1}}
    return scenario(parts, buy, "4d", {"sell_per_kwh": 0.05}, step="1h", forecast=forecast, start=start)


def issued(document, steps):
    forecaster, found = Forecaster(load(document).site), []
    for step in range(steps):
        forecaster.step(step, {})
        found.append(forecaster.forecast)
    return found


def test_tomorrow_repeats_today_until_its_prices_are_published():
    forecasts = issued(market(), 24)
    assert [forecast["first"] for forecast in forecasts] == [0] * 13 + [13] * 11
    assert forecasts[12]["grid"]["buy_per_kwh"] == pytest.approx([*PRICES[:24], *PRICES[:24]])
    assert forecasts[13]["grid"]["buy_per_kwh"] == pytest.approx(PRICES[13:48])


def test_the_day_on_which_the_clocks_change_is_published_whole():
    forecast = issued(market(start="2024-10-26 00:00") | {"control": {"lookahead": "2d"}}, 14)[13]
    assert forecast["grid"]["buy_per_kwh"][: 49 - 13] == pytest.approx(PRICES[13:49])
    assert forecast["grid"]["buy_per_kwh"][49 - 13] != pytest.approx(PRICES[49])


def test_a_stated_error_has_its_size_and_spares_what_is_known():
    grids = [issued(market(error=0.2) | {"seed": seed}, 1)[0]["grid"] for seed in range(60)]
    errors = np.array([grid["buy_per_kwh"] for grid in grids]) / PRICES[:48] - 1
    assert np.abs(errors[:, :24]).max() < 1e-12
    assert errors[:, 24:].std() == pytest.approx(0.2, rel=0.15)
    assert {price for grid in grids for price in grid["sell_per_kwh"]} == {0.05}


def test_the_mpc_acts_on_prices_once_they_are_out_and_the_bill_has_the_true_ones():
    store = {"type": "battery", "capacity_kwh": 10, "power_kw": 10, "soc_start": 0, "charge_efficiency": 1}
    document = market({"store": store | {"discharge_efficiency": 1}}) | {"duration": "2d"}
    # A guess that repeats today expects tomorrow to begin cheaply, and so lets today's cheap hour pass.
    document["grid"] = {"buy_per_kwh": [0.05] + [0.2] * 23 + [0.9] * 24}
    document["components"]["home"] = {"type": "load", "p_kw": [0] * 24 + [10] + [0] * 23}
    document["components"]["store"]["wear_per_kwh"] = 0.01
    known, guessed = (run(document, changes).summary for changes in ({"forecast": "perfect"}, {}))
    assert [known["cost"], guessed["cost"]] == pytest.approx([10 * 0.06, 10 * 0.21])
    assert guessed["replans"] == 1


def test_a_time_of_publication_is_required():
    with pytest.raises(InputError, match=r"forecast\.prices\.published: this key is required"):
        load(market() | {"forecast": {"prices": {"error": 0.1}}})
