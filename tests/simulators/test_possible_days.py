"""The days that are planned for: from a history, and from the errors of the forecast."""

import numpy as np
import pytest

from mosaik_microgrid import InputError, load, run
from mosaik_microgrid.core.clock import Window
from mosaik_microgrid.models.site import Site
from mosaik_microgrid.simulators.possible_days import possible_days
from support import outlook_of, scenario, visits

HALL = {"hall": {"type": "load", "p_kw": 100}}
HISTORY = "control.stochastic.history"


def document(components=HALL, history=None, scenarios=1000, formulation="two-stage", **keys):
    settings = {"scenarios": scenarios, "history": history, "formulation": formulation}
    keys = {"step": "1h", "duration": "1d"} | keys
    return scenario(components, control={"schedule": "stochastic", "stochastic": settings}, **keys)


def days_of(site, overrides=()):
    return outlook_of(site, overrides).forecast["possible"]["days"]


def series(days, name="hall", field="p_kw"):
    return np.array([day["day"]["components"][name][field] for day in days])


def july(p_kw=None):
    p_kw = p_kw or {"every": "1d", "values": list(range(1, 32))}
    return {"start": "2024-07-01", "duration": "31d", "components": {"hall": {"p_kw": p_kw}}}


def test_the_days_of_the_run_are_never_among_them():
    site = document(history=july(), duration="3d")
    days = days_of(site)
    assert sorted(series(days)[:, 0]) == [*range(1, 16), *range(19, 32)]
    assert all(int(day["label"][-2:]) == day["day"]["components"]["hall"]["p_kw"][0] for day in days)
    (mean,) = days_of(site, {"control.stochastic.formulation": "mean-day"})
    assert series([mean])[0, :24] == pytest.approx((31 * 16 - 16 - 17 - 18) / 28)
    assert list(series([mean])[0, 24:]) == [100] * 24  # the look-ahead is as forecast
    assert "history" not in load(site).site.blind()["control"]["stochastic"]


def test_a_horizon_that_crosses_midnight_takes_two_dates():
    days = series(days_of(document(history=july(), start="2024-07-16 18:00")))
    assert sorted(days[:, 0]) == [day for day in range(1, 31) if day != 16]
    assert (days[:, 6:] == days[:, :1] + 1).all()


@pytest.mark.parametrize(
    ("start", "hours"),
    [
        ("2025-07-01", range(24)),
        ("2025-03-30", [0, 1, *range(3, 24)]),
        ("2025-10-26", [0, 1, 2, *range(2, 24)]),
    ],
)
def test_days_are_matched_by_the_wall_clock(start, hours):
    history = july({"daily": list(range(24))}) | {"start": "2024-10-10"}
    (day,) = days_of(document(history=history, start=start))
    assert day["day"]["components"]["hall"]["p_kw"] == list(hours)


def test_sun_and_load_are_reduced_together():
    days = days_of("campus", {f"{HISTORY}.components.office.p_kw": {"daily": [40], "vary": {"sky": -0.5}}})
    sun, demand = series(days, "roof", "available_kw").sum(axis=1), series(days, "office").sum(axis=1)
    history = load("campus").site.control.stochastic.history
    year = history.components["roof"]["available_kw"].values.reshape(365, 24).sum(axis=1)
    assert len(days) == 24
    assert np.corrcoef(sun, demand)[0, 1] < -0.5
    assert sun @ [day["probability"] for day in days] == pytest.approx(year.mean(), rel=0.05)


def test_a_history_reads_files_on_its_own_clock_and_needs_none_later(tmp_path):
    (file := tmp_path / "meter.csv").write_text(
        "time,load [W]\n2023-01-01 00:00,1000\n2023-01-02 00:00,3000\n"
    )
    site = document(history=july({"file": str(file)}) | {"start": "2023-01-01", "duration": "2d"})
    assert series(days_of(site))[:, 0].tolist() == [1, 3]
    dumped = load(site).site.dump()
    assert Site.read(dumped).dump() == dumped


def test_a_file_with_no_times_that_starts_twice_is_noticed(tmp_path):
    (file := tmp_path / "meter.csv").write_text("load\n" + "\n".join(map(str, range(31 * 24))))
    metered = {"file": str(file), "every": "1h"}
    site = document({"hall": {"type": "load", "p_kw": metered}}, july(metered))
    assert "2024-07-01 equals the run's first day" in load(site).warnings[0]
    assert not load(site, {"components.hall.p_kw.start": "2024-07-01"}).warnings


def test_past_weather_drives_what_follows_the_weather():
    history = july() | {
        "components": {},
        "weather": {"wind_m_per_s": {"every": "1d", "values": [0.1] * 10 + [9] * 21}},
    }
    site = document({"mill": {"type": "wind", "rated_kw": 10}}, history, weather={"wind_m_per_s": 5})
    found = [(day["day"]["weather"]["wind_m_per_s"][0], day["probability"]) for day in days_of(site)]
    assert found == [(9, pytest.approx(2 / 3)), (0.1, pytest.approx(1 / 3))]


def test_drawn_days_have_the_errors_of_the_forecast_and_do_not_tell_the_truth():
    outlook = outlook_of(document(forecast={"load": 0.1}))
    errors = series(outlook.forecast["possible"]["days"]) / outlook.series("hall", "p_kw") - 1
    assert errors.std() == pytest.approx(0.1, rel=0.05)
    assert abs(errors.mean()) < 0.01
    assert np.corrcoef(errors[:, 4], errors[:, 8])[0, 1] == pytest.approx(np.exp(-1), abs=0.1)
    other = load(document({"hall": {"type": "load", "p_kw": 7}}, forecast={"load": 0.1})).site
    assert possible_days(other, outlook.window, outlook.day) == outlook.forecast["possible"]


def test_later_horizons_begin_with_small_errors_as_their_forecast_does():
    site = load(document(forecast={"day_ahead": {"load": 0.1}}, duration="2d")).site
    forecast = {"weather": {}, "components": {"hall": {"p_kw": [100] * 24}}, "lots": {}}
    spread = series(possible_days(site, Window(24, 48), forecast)["days"]).std(axis=0)
    assert spread[[0, -1]] == pytest.approx([10 * np.sqrt(1 - np.exp(-0.5)), 10], rel=0.1)


def test_a_forecast_with_no_size_of_error_gives_one_day_and_a_warning():
    results = run(document(forecast={"day_ahead": {"load": "persistence"}}, duration="2h"))
    assert results.table("possible_days").label.tolist() == ["forecast"]
    assert "it is the only day" in results.summary["warnings"][0]


@pytest.mark.parametrize(
    ("part", "errors"),
    [
        ({"type": "parking", "visits": visits((8, 12, 60, 0.2, 0.5, 11))}, {"arrival": "1h"}),
        (
            {"type": "building", "zones": {"a": {"capacity_kwh_per_k": 1, "ua_kw_per_k": 1}}},
            {"temp_air_k": 2},
        ),
    ],
)
def test_errors_that_are_no_power_set_days_apart_too(part, errors):
    assert len(days_of(document({"it": part}, scenarios=5, forecast=errors, weather={"temp_air_c": 5}))) == 5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({f"{HISTORY}.components.hal.p_kw": 1}, "did you mean 'hall'"),
        ({f"{HISTORY}.components.hall.pkw": 1}, "did you mean 'p_kw'"),
        ({f"{HISTORY}.components.hall.p_kw": -1}, "history.components.hall.p_kw: expected a finite number"),
        ({f"{HISTORY}.components": None}, "needs series"),
        ({f"{HISTORY}.duration": "40d"}, "the values end at 2024-08-01"),
        ({f"{HISTORY}.start": "July"}, "history.start: expected a date"),
        ({f"{HISTORY}.start": "2024-07-16", f"{HISTORY}.duration": "1d"}, "no whole horizon outside the run"),
        ({"control.stochastic": {"formulation": "foresight", "cvar_weight": 0.5}}, "needs the formulation"),
    ],
)
def test_a_faulty_history_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        load(document(history=july()), change)
