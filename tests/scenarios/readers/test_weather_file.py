from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from mosaik_microgrid import load, run
from mosaik_microgrid.core.clock import Clock
from mosaik_microgrid.core.errors import InputError
from mosaik_microgrid.scenarios.readers.files import DataFiles
from support import scenario

DATA = Path(__file__).parents[4] / "shared" / "data" / "weather"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data is not beside the repository")


def weather(file, start, duration="2h", zone="Europe/Berlin", step="1h", **spec):
    clock = Clock(start=start, timezone=zone, duration=duration, step=step)
    return DataFiles(clock).weather({"file": str(file), **spec})


@pytest.fixture
def epw(tmp_path):
    """Four days in UTC+1. The temperature is the day of the month, and the irradiance the hour's stamp."""
    lines = ["LOCATION,Town,-,-,-,0,50.0,8.0,1.0,100", "DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]
    for month, day in ((1, 1), (2, 28), (7, 16), (12, 31)):
        for hour in range(1, 25):
            wind = 999 if (day, hour) == (16, 20) else 3
            lines.append(f"1999,{month},{day},{hour},0,?,{day},0,0,0,0,0,0,{hour},0,0,0,0,0,0,0,{wind}")
    (tmp_path / "w.epw").write_text("\n".join(lines))
    return tmp_path / "w.epw"


def test_an_epw_row_is_the_hour_before_its_stamp_in_standard_time(epw):
    got = weather(epw, "2024-07-16 12:00")
    assert got["ghi_w_per_m2"].tolist() == [12, 13]
    assert (got["latitude_deg"], got["longitude_deg"]) == (50, 8)


def test_a_typical_year_wraps_and_repeats_28_february(epw):
    assert weather(epw, "2030-12-31 23:00")["temp_air_c"].tolist() == [31, 1]
    assert weather(epw, "2024-02-29 10:00")["temp_air_c"].tolist() == [28, 28]


def test_missing_values_matter_inside_the_run_unless_replaced(epw):
    with pytest.raises(InputError, match=r"w.epw:70: wind_m_per_s: 999 marks a missing value"):
        weather(epw, "2024-07-16 19:00")
    assert weather(epw, "2024-07-16 19:00", wind_m_per_s=2)["wind_m_per_s"] == 2


def test_a_day_that_the_file_lacks_is_refused(epw):
    with pytest.raises(InputError, match="hour 1 of 17 July, found 0"):
        weather(epw, "2024-07-17 00:00")


def test_a_typical_year_is_no_series(epw):
    with pytest.raises(ValueError, match="read it as weather"):
        DataFiles(Clock(start="1999-01-01", duration="1h")).series({"file": str(epw)}, "degC")


def test_tmy3_agrees_with_pvlib_all_year():
    import pvlib

    theirs, site = pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")
    got = weather("pvlib:723170TYA.CSV", "2023-01-01", "365d", zone="America/New_York")
    assert got["longitude_deg"] == site["longitude"]
    for quantity in ("temp_air_c", "ghi_w_per_m2", "dni_w_per_m2", "dhi_w_per_m2"):
        assert (
            got[quantity].tolist() == theirs[quantity.removesuffix("_c").removesuffix("_w_per_m2")].tolist()
        )


def test_the_same_weather_gives_the_same_sun_as_epw_and_as_tmy3(tmp_path):
    ghi = {hour: max(0, 700 - 15 * (hour - 13) ** 2) for hour in range(1, 25)}
    epw = ["LOCATION,Town,-,-,-,0,36.1,-79.95,-5.0,273", "DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]
    epw += [f"1999,7,16,{h},60,?,25,0,0,0,0,0,0,{w},{w / 2},{w / 3},0,0,0,0,0,3" for h, w in ghi.items()]
    tmy3 = ['723170,"TOWN",NC,-5.0,36.100,-79.950,273']
    tmy3 += ["Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DNI (W/m^2),DHI (W/m^2),Dry-bulb (C),Wspd (m/s)"]
    tmy3 += [f"07/16/1988,{h:02}:00,{w},{w / 2},{w / 3},25,3" for h, w in ghi.items()]
    found = []
    for name, lines in (("w.epw", epw), ("w.csv", tmy3)):
        (tmp_path / name).write_text("\n".join(lines))
        clock = {"start": "2024-07-16 06:00", "timezone": "America/New_York", "duration": "12h", "step": "1h"}
        site = load(scenario({}, weather={"file": tmp_path / name}) | clock).site
        found.append({quantity: values.tolist() for quantity, values in site.weather.over(site).items()})
    assert found[0] == found[1]
    # The row stamped 13:00 is 13:00 to 14:00 in summer time, in which the sun is highest there.
    assert np.argmax(found[0]["ghi_w_per_m2"]) == np.argmin(found[0]["sun_zenith_deg"]) == 13 - 6


def test_a_gap_in_dated_weather_can_be_filled(tmp_path):
    (tmp_path / "w.csv").write_text(
        "time,temp_air_c\n2024-07-16 00:00,10\n2024-07-16 01:00,\n2024-07-16 02:00,14"
    )
    assert weather(tmp_path / "w.csv", "2024-07-16", fill="linear")["temp_air_c"].tolist() == [10, 12]


def test_a_pvgis_row_is_centred_on_its_stamp_plus_the_offset(tmp_path):
    lines = ["Latitude (decimal degrees): 45.000", "Longitude (decimal degrees): 8.000"]
    lines += ["Irradiance Time Offset (h): 0.25", "month,year", "1,2018", "time(UTC),T2m,G(h)"]
    lines += [f"20180101:{hour:02}00,5.0,{100 * (hour == 10)}" for hour in range(24)]
    (tmp_path / "w.csv").write_text("\n".join(lines))
    got = weather(tmp_path / "w.csv", "2024-01-01 09:00", zone="UTC")
    assert got["ghi_w_per_m2"].tolist() == [25, 75]


def test_open_meteo_keeps_one_offset_and_its_radiation_looks_back(tmp_path):
    lines = ["latitude,longitude,utc_offset_seconds,timezone", "50.1,8.7,7200,Europe/Berlin", ""]
    lines += ["time,temperature_2m (°C),wind_speed_10m (km/h),shortwave_radiation (W/m²)"]
    lines += [f"2024-01-10T{hour:02}:00,{hour},36,{hour}" for hour in range(24)]
    (tmp_path / "w.csv").write_text("\n".join(lines), encoding="utf-8")
    got = weather(tmp_path / "w.csv", "2024-01-10 10:00", latitude_deg=51)
    assert got["temp_air_c"].tolist() == [11, 12]
    assert got["ghi_w_per_m2"].tolist() == [12, 13]
    assert got["wind_m_per_s"] == pytest.approx([10, 10])
    assert (got["latitude_deg"], float(got["longitude_deg"])) == (51, 8.7)


def test_a_plain_table_of_days_spans_the_short_day(tmp_path):
    days = [f"{date(2024, 3, 29) + timedelta(days=n)},{n}" for n in range(5)]
    (tmp_path / "w.csv").write_text("\n".join(["day,temp_air_c", *days]))
    assert weather(tmp_path / "w.csv", "2024-03-31 23:00")["temp_air_c"].tolist() == [2, 3]


@needs_data
def test_both_pvgis_files_give_the_same_year():
    epw, csv = (weather(DATA / f"pvgis-45N-8E.{kind}", "2024-01-01", "366d") for kind in ("epw", "csv"))
    assert epw["ghi_w_per_m2"].max() > 900
    for quantity in ("temp_air_c", "ghi_w_per_m2", "dni_w_per_m2", "dhi_w_per_m2"):
        assert epw[quantity].tolist() == csv[quantity].tolist()


@needs_data
def test_both_pvgis_files_give_the_same_pv_output():
    site = scenario({"roof": {"type": "pv", "rated_kw": 10}}, duration="1d", control={"schedule": "baseline"})
    epw, csv = (
        run(site, {"step": "1h", "weather.file": DATA / f"pvgis-45N-8E.{kind}"}).timeseries["roof.p_kw"]
        for kind in ("epw", "csv")
    )
    assert epw.min() < -3
    # The EPW has the wind, which cools the panels, to one decimal only.
    assert epw.to_numpy() == pytest.approx(csv.to_numpy(), rel=2e-3)


@needs_data
def test_open_meteo_in_winter():
    got = weather(DATA / "open-meteo-frankfurt.csv", "2023-01-01 00:00")
    assert got["temp_air_c"].tolist() == [12.9, 11.2]
