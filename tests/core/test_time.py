import numpy as np
import pytest

from mosaik_microgrid.core.clock import Clock
from mosaik_microgrid.core.context import Context
from mosaik_microgrid.core.series import Daily, Regular, resample
from mosaik_microgrid.models.components.building.load_shifting import Shiftable
from mosaik_microgrid.models.grid.connection import Grid

SHORT_DAY, LONG_DAY = "2024-03-31", "2024-10-27"


def berlin(start, duration="1d", step="1h"):
    return Clock(start=start, timezone="Europe/Berlin", duration=duration, step=step)


@pytest.mark.parametrize(("day", "hours"), [(SHORT_DAY, 23), (LONG_DAY, 25), ("2024-07-16", 24)])
def test_days_are_calendar_days_and_hours_are_not(day, hours):
    assert berlin(day).steps == hours
    assert berlin(day, "24h").steps == 24


def test_the_repeated_hour_has_two_stamps():
    assert [berlin(LONG_DAY).stamp(step)[11:] for step in (2, 3)] == ["02:00:00+02:00", "02:00:00+01:00"]


@pytest.mark.parametrize(("day", "reason"), [(SHORT_DAY, "does not exist"), (LONG_DAY, "happens twice")])
def test_an_unclear_start_is_refused(day, reason):
    with pytest.raises(ValueError, match=reason):
        berlin(f"{day} 02:30")


def test_horizons_follow_the_calendar():
    assert [len(window) for window in berlin("2024-10-26", "2d6h").horizons("1d")] == [24, 25, 6]


@pytest.mark.parametrize(("day", "first"), [(SHORT_DAY, [0, 1, 3, 4]), (LONG_DAY, [0, 1, 2, 2, 3])])
def test_a_daily_table_follows_the_wall_clock(day, first):
    values = Daily(daily=list(range(24))).on(berlin(day))
    assert values[: len(first)].tolist() == first
    assert values[-1] == 23


def test_a_daily_table_wraps_past_midnight_and_knows_weekends():
    table = Daily(daily={"06:00": 1, "18:00": 3}, weekend={"00:00": 9})
    assert table.on(berlin("2024-07-19", "2d", "12h")).tolist() == [2, 2, 9, 9]


@pytest.mark.parametrize("steps", [1, 7, 500])
def test_resampling_keeps_the_energy(steps):
    random = np.random.default_rng(0)
    bounds, values = np.cumsum(random.uniform(1, 99, 41)), random.normal(5, 10, 40)
    edges = np.linspace(bounds[0], bounds[-1], steps + 1)
    assert resample(bounds, values, edges) @ np.diff(edges) == pytest.approx(values @ np.diff(bounds))


def test_a_step_takes_the_mean_of_what_it_covers():
    assert Regular(every="40min", values=[3, 6, 9]).on(berlin(LONG_DAY, "2h")) == pytest.approx([4, 8])


def test_values_must_cover_the_long_day():
    with pytest.raises(ValueError, match="end at 2024-10-27 23:00"):
        Regular(every="1h", values=[1] * 24).on(berlin(LONG_DAY))


def test_a_daily_outage_islands_every_step_that_it_touches():
    clock = berlin("2024-07-16")
    grid = Grid.parse({"buy_per_kwh": 1, "outages": [{"from": "22:30", "to": "01:10"}]}, Context(clock))
    assert np.flatnonzero(~grid.connected(clock)).tolist() == [0, 1, 22, 23]


def test_a_shifting_window_holds_only_whole_steps():
    rule = Shiftable.model_validate({"share": 1, "from": "21:30", "to": "02:30"})
    periods = rule.periods(berlin("2024-07-16")).tolist()
    assert periods == [periods[0]] * 2 + [-1] * 20 + [periods[0] + 1] * 2
