import numpy as np
import pytest

from mosaik_microgrid.core.clock import Clock, Window
from mosaik_microgrid.core.series import Series
from mosaik_microgrid.models.ev.visits import Visits
from mosaik_microgrid.models.forecast.error_model import ErrorModel
from mosaik_microgrid.models.forecast.settings import Forecast

RHO = np.exp(-1 / 4)


def errors(seed=0, duration="2d", **sizes):
    return ErrorModel(Forecast(**sizes), Clock(start="2024-07-16", duration=duration, step="1h"), seed)


def test_errors_have_their_size_and_fade_over_the_correlation_time():
    error = errors(duration="1000d", load=0.1).error(Window(0, 24_000), "load")
    assert error.std() == pytest.approx(0.1, rel=0.03)
    assert error.mean() == pytest.approx(0, abs=0.005)
    assert np.corrcoef(error[:-4], error[4:])[0, 1] == pytest.approx(1 / np.e, abs=0.03)


def test_errors_shrink_as_the_moment_nears():
    run = errors(duration="1000d", temp_air_k=2)
    ahead = np.array([run.error(Window(now, now + 24), "temp_air_k") for now in range(1, 23_000, 5)])
    assert ahead.std(axis=0) == pytest.approx(2 * np.sqrt(1 - RHO ** (2 * np.arange(1, 25))), rel=0.04)


def test_errors_depend_on_the_seed_and_the_label_alone():
    day = Window(0, 24)
    first = errors(load=0.1).error(day, "load", "a")
    other = errors(duration="9d", load=0.1, sun=0.3)
    other.error(day, "sun")
    assert other.error(day, "load", "a").tolist() == first.tolist()
    assert not np.isin(other.error(day, "load", "b"), first).any()
    assert not np.isin(errors(seed=1, load=0.1).error(day, "load", "a"), first).any()


def test_a_forecast_load_is_never_negative():
    assert errors(duration="20d", load=1).scaled(Series.of(5), Window(0, 480), "load").min() == 0


def test_only_cars_that_are_still_to_come_are_misjudged():
    arrival_s = np.repeat([0.0, 7200.0, 80_000.0], 1000)
    true = Visits(arrival_s, arrival_s + 9000, *(np.full(3000, value) for value in (50, 0.4, 0.8, 11)))
    seen = errors(arrival="30min", soc_arrival=0.05).visits(true, np.arange(len(true)), 7000, "lot")
    assert seen[:1000].dump() == true[:1000].dump()
    assert seen.arrival_s[1000:].min() == pytest.approx(7000)
    assert seen.arrival_s[2000:].std() == pytest.approx(1800, rel=0.07)
    assert seen.soc_arrival[1000:].std() == pytest.approx(0.05, rel=0.07)
    assert seen.departure_s - seen.arrival_s == pytest.approx(9000)
