import io
import zipfile

import pytest


def nsrdb(rows, zone="-7"):
    top = "Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation,"
    top += "Local Time Zone,GHI Units\n"
    top += f"NSRDB,17,-,-,-,39.73,-105.18,{zone},1820,-7,w/m2\n"
    return top + "Year,Month,Day,Hour,Minute,GHI,Clearsky GHI,Temperature,Wind Speed\n" + "\n".join(rows)


HOURLY = [f"2025,7,14,{hour},30,{10 * hour},999,{hour}.5,3" for hour in range(24)]
DENVER = {"zone": "America/Denver", "start": "2025-07-14 12:00"}


@pytest.mark.parametrize(
    "saved", [str, lambda text: text.replace(",", ";").replace(".", ",").replace("\n", ";;\r\n")]
)
def test_nsrdb_is_in_standard_time_and_its_half_past_is_the_middle(reader, saved):
    assert reader.weather(saved(nsrdb(HOURLY)), **DENVER) == {
        **{"latitude_deg": 39.73, "longitude_deg": -105.18},
        **{"ghi_w_per_m2": [110, 120], "temp_air_c": [11.5, 12.5], "wind_m_per_s": [3, 3]},
    }


def test_nsrdb_in_utc_in_india_and_by_half_hours(reader):
    assert reader.weather(nsrdb(HOURLY, "0"), **DENVER)["ghi_w_per_m2"] == [180, 190]
    india = {"zone": "Asia/Kolkata", "start": "2025-07-14 12:00"}
    assert reader.weather(nsrdb(HOURLY, "5.5"), **india)["ghi_w_per_m2"] == [120, 130]
    halves = nsrdb(f"2025,7,14,{n // 2},{n % 2 * 30},{10 * n},999,20,3" for n in range(48))
    assert reader.weather(halves, **DENVER)["ghi_w_per_m2"] == [230, 250]
    assert reader.weather(halves, **DENVER | {"start": "2025-07-14 23:00"})["temp_air_c"] == [20, 20]


def test_a_typical_year_of_the_nsrdb_fits_any_year_and_a_real_one_does_not(reader):
    june = [row.replace("2025,7,14", "2009,6,30") for row in HOURLY]
    assert reader.weather(nsrdb(june + HOURLY), **DENVER | {"start": "2031-07-14 12:00"})["ghi_w_per_m2"] == [
        110,
        120,
    ]
    with pytest.raises(ValueError, match="the values end at 2025-07-15"):
        reader.weather(nsrdb(HOURLY), **DENVER | {"start": "2031-07-14 12:00"})
    with pytest.raises(ValueError, match="pvlib cannot read this as a file of the NSRDB"):
        reader.weather(nsrdb([*HOURLY, "2025,7,oops"]), **DENVER)


def test_nsrdb_with_no_rows(reader):
    with pytest.raises(ValueError, match="expected rows of values"):
        reader.weather(nsrdb([]))


def test_the_sun_of_whole_days_is_a_warning(reader):
    text = "STATIONS_ID;MESS_DATUM;FG_STRAHL;eor\n1420;20250713;864;eor\n1420;20250714;864;eor"
    assert reader(text, "W/m2", column="FG_STRAHL") == [100] * 4
    assert "its sun shines at night too" in reader.doubts


def power(standard, unit="Wh/m^2"):
    return (
        "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Hourly Data \n"
        f"Dates (month/day/year): 07/14/2025 through 07/14/2025 in {standard}\n"
        "Location: Latitude  50.1   Longitude 8.7 \n"
        "The value for missing source data that cannot be computed: -999 \nParameter(s): \n"
        f"ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance ({unit}) \n"
        "T2M                   MERRA-2 Temperature at 2 Meters (C) \n"
        "WS50M                 MERRA-2 Wind Speed at 50 Meters (m/s) \n-END HEADER-\n"
        "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M,WS50M\n"
    ) + "".join(f"2025,7,14,{h},{h * 0.18 if h < 20 else -999.0:.2f},{h},7\n" for h in range(24))


def test_nasa_power(reader):
    noon = {"start": "2025-07-14 12:00"}
    assert reader.weather(power("UTC", "MJ/hr"), **noon) == {
        **{"latitude_deg": 50.1, "longitude_deg": 8.7},
        **{"ghi_w_per_m2": [500, 550], "temp_air_c": [10, 11]},
    }
    assert reader.weather(power("LST"), **noon)["ghi_w_per_m2"] == [1.98, 2.16]
    with pytest.raises(ValueError, match=r"-999.00 marks a missing value"):
        reader.weather(power("UTC"), start="2025-07-14 21:00")


def test_dwd_temperature_from_its_archive(reader):
    rows = "".join(f"       1420;20250714{h:02};    3;  {h}.5;  60.0;eor\r\n" for h in range(24))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("Metadaten_Geographie_01420.txt", "Stations_id;Geogr.Breite\n1420;50.0")
        archive.writestr(
            "produkt_tu_stunde_01420.txt", "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor\r\n" + rows
        )
    assert reader.weather(content.getvalue(), start="2025-07-14 12:00") == {"temp_air_c": [10.5, 11.5]}


def test_dwd_radiation_is_a_sum_until_its_stamp(reader):
    rows = "".join(f"1420;20250714{n // 6:02}{n % 6}0;2;  6.0; {n // 2}.0;eor\n" for n in range(144))
    text = "STATIONS_ID;MESS_DATUM;  QN;DS_10;GS_10;eor\n" + rows
    got = reader.weather(text, start="2025-07-14 12:00", step="10min", duration="20min")
    assert (got["dhi_w_per_m2"], got["ghi_w_per_m2"]) == ([100, 100], pytest.approx([500, 31e4 / 600]))

    rows = "".join(f"1420;20250714{h:02}:30;1;{3.6 * h:.1f};20250714{h + 1:02}:00;eor\n" for h in range(23))
    text = "STATIONS_ID;MESS_DATUM;QN_592;FG_LBERG;MESS_DATUM_WOZ;eor\n" + rows
    run = {"start": "2025-07-14 12:00", "duration": "1h", "step": "30min"}
    assert reader(text, "W/m2", column="FG_LBERG", **run) == [100, 110]


def test_a_test_reference_year_of_the_dwd(reader):
    text = "Koordinatensystem : Lambert konform konisch\nArt des TRY       : mittleres Jahr\n\n"
    text += "     RW      HW MM DD HH     t    p  WR   WG N    x  RF    B    D   A    E IL\n*** \n"
    text += "".join(
        f"4201500 2848500  7 14 {h:2} {h:5.1f} 1000 240 3.5 7 4.2 80 {10 * h} 50 300 -320 1\n"
        for h in range(1, 25)
    )
    assert reader.weather(text, start="2030-07-14 12:00") == {
        **{"temp_air_c": [12, 13], "wind_m_per_s": [3.5, 3.5]},
        **{"ghi_w_per_m2": [170, 180], "dhi_w_per_m2": [50, 50]},
    }
