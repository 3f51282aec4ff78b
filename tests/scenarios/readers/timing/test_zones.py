from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

RUN = {"duration": "3h", "step": "1h"}


def hours(header, *zones, first=datetime(2025, 7, 13, 20, tzinfo=UTC), more=""):
    """Eight hours, whose values count from 0, with a column of times for each zone."""
    moments = (first + timedelta(hours=n) for n in range(8))
    rows = [";".join(f"{at.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M}" for zone in zones) for at in moments]
    return "\n".join([f"{header};kW", *(f"{row}{more};{n}" for n, row in enumerate(rows))])


@pytest.mark.parametrize(
    "text",
    [
        *(hours(title, "UTC") for title in ("HourUTC", "timestamputc", "Time GMT", "UTCStart")),
        hours("time (GMT/BST)", "Europe/London"),
        "All times in UTC\n" + hours("time", "UTC"),
        "Exported 2025-07-20 10:00 UTC\n" + hours("time", "Europe/Berlin"),
        hours("time;Time Zone", "UTC", more=";UTC"),
        hours("time;Time Zone", "America/Los_Angeles", more=";PDT"),
        hours("time;tz", "Asia/Tokyo", more=";Asia/Tokyo"),
        hours("HourDK;HourUTC", "Europe/Berlin", "UTC"),
        hours("time;Lokalzeit", "UTC", "Europe/Berlin"),
        hours("time;Published (UTC)", "Europe/Berlin", "America/Denver"),
        hours("Time (Asia/Tokyo)", "Asia/Tokyo"),
        "From 2025-07-13 20:00, all times in UTC\n" + hours("time", "UTC"),
        *(
            f"{title}\n" + hours("time", "Europe/Berlin")
            for title in ("UTC offset: +02:00", "Times are local (not UTC)", "Created 2025-07-20 (UTC)")
        ),
        hours("local_time;time", "Europe/Berlin", "UTC"),
        hours("time;published (UTC)", "Europe/Berlin", more=";2025-07-13 11:00"),
        hours("Dutch outcome time", "Europe/Berlin"),
    ],
    ids=range(21),
)
def test_the_zone_is_found_wherever_it_stands(reader, text):
    assert reader(text, **RUN) == [2, 3, 4]
    assert not reader.doubts


@pytest.mark.parametrize("header", ["HourUTC;HourDK", "time;local_time"])
def test_both_columns_as_a_spreadsheets_serial_numbers(reader, header):
    rows = (f"{45851 + (20 + n) / 24:.8f};{45851 + (22 + n) / 24:.8f};{n}" for n in range(8))
    assert reader("\n".join([f"{header};kW", *rows]), column="kW", **RUN) == [2, 3, 4]


@pytest.mark.parametrize("header", ["HourUTC;HourDK", "time;local_time"])
def test_both_columns_through_the_repeated_hour(reader, header):
    text = hours(header, "UTC", "Europe/Berlin", first=datetime(2025, 10, 25, 22, tzinfo=UTC))
    assert reader(text, start="2025-10-26", duration="5h", step="1h") == [0, 1, 2, 3, 4]


def test_utc_wins_over_a_local_time_of_another_place(reader):
    assert reader(hours("Local;UTC", "Europe/Helsinki", "UTC"), **RUN) == [2, 3, 4]
    assert "'UTC' is read; check the scenario's timezone" in reader.doubts


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (
            hours("UTC;Local", "UTC", "Europe/Berlin").replace(";2025-07-14 01:00", ";2025-07-14 04:00"),
            {},
            ":5: ",
        ),
        (hours("UTC;time (CET)", "UTC", "Europe/Helsinki"), {}, "not the same time in Europe/Brussels"),
        (hours("time;UTC", "Europe/Berlin", "UTC"), {"timezone": "UTC+1"}, "not the same time"),
        (hours("time;local_time", "UTC", "Asia/Tokyo"), {}, "name its zone, as in timezone: UTC"),
    ],
    ids=range(4),
)
def test_columns_that_disagree_are_refused(reader, text, keys, message):
    with pytest.raises(ValueError, match=message):
        reader(text, **RUN, **keys)


def test_an_hour_ahead_may_be_the_end_or_the_local_time(reader):
    text = hours("a;b", "UTC", "Europe/Berlin", first=datetime(2025, 1, 13, 22, tzinfo=UTC))
    assert reader(text, start="2025-01-14", **RUN) == [2, 3, 4]
    assert "timezone: UTC" in reader.doubts
    assert reader(text, start="2025-01-14", timezone="UTC", **RUN) == [1, 2, 3]
    assert not reader.doubts


def test_a_key_or_a_title_against_the_reading_is_a_warning(reader):
    assert reader(hours("time (UTC)", "UTC"), timezone="Europe/Berlin", **RUN) == [4, 5, 6]
    assert "although it says UTC" in reader.doubts
    assert reader("Zone: (UTC+01:00) Berlin\n" + hours("time", "Europe/Berlin"), **RUN) == [2, 3, 4]
    assert "the file names UTC+01:00" in reader.doubts


@pytest.mark.parametrize(
    "text",
    [
        hours("time;Time zone", "Europe/Berlin", more=";(UTC+01:00) Amsterdam, Berlin"),
        hours("time (EST)", "Europe/Berlin"),
        hours("a;b", "UTC", "Europe/Berlin"),
    ],
    ids=range(3),
)
def test_weak_signs_of_a_zone_are_warnings(reader, text):
    assert reader(text, **RUN) == [2, 3, 4]
    assert "add timezone" in reader.doubts
