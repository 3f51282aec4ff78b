from datetime import time

import pytest

from tables import quarters

HOURLY = {"duration": "3h", "step": "1h"}
VALUES = (5, 3, 8, 1, 9, 2)


def table(header, form, *times):
    return "\n".join([header, *(f"{form.format(time)};{n % 7 + n}" for n, time in enumerate(times, 1))])


@pytest.mark.parametrize(
    "title", ["Ende", "Intervallende", "Fin", "Eindtijd", "Slutt", "Data do", "INTERVALENDTIME"]
)
def test_a_header_that_says_end(reader, title):
    assert reader(quarters(f"{title};kW", *VALUES)) == [3, 8, 1, 9]
    assert reader(quarters(f"{title};kW", *VALUES), stamps="start") == [5, 3, 8, 1]


@pytest.mark.parametrize("title", ["Data do consumo", "Calendar", "Weekend date", "Kalender", "Legende Zeit"])
def test_a_header_that_does_not(reader, title):
    assert reader(quarters(f"{title};kW", *VALUES)) == [5, 3, 8, 1]


def test_whole_days_that_begin_a_row_late_end_their_rows(reader):
    text = quarters("Zeit;kW", *[n % 5 for n in range(95)], first=1) + "2025-07-15 00:00;1"
    assert reader(text) == [0, 1, 2, 3]
    assert "taken to end its row; add stamps" in reader.doubts
    assert reader(text.replace("2025-07-15 00:00", "2025-07-14 24:00")) == [0, 1, 2, 3]
    assert not reader.doubts
    with pytest.raises(ValueError, match=r"begin at 2025-07-14 00:15.* add stamps: end"):
        reader(quarters("Zeit;kW", *VALUES, first=1))


@pytest.mark.parametrize(
    "row",
    [
        "{:%d.%m.%Y %H:%M};{b:%d.%m.%Y %H:%M:%S}",
        "{:%d.%m.%Y %H:%M};{b:%d.%m.%Y %H:%M}",
        "{:%d.%m.%Y} 00:00:00;{a:%H:%M}-{b:%H:%M}",
        "{b:%Y-%m-%d %H:%M:%S};x",
        "{:%Y%m%d%H%M};x",
        "{:%a, %d %b %Y %H:%M:%S} CEST;x",
    ],
)
def test_the_last_row_is_a_whole_quarter_of_an_hour_too(reader, row):
    from datetime import datetime, timedelta

    starts = [datetime(2025, 7, 14) + timedelta(minutes=15 * n) for n in range(4)]
    rows = [
        f"{row.format(a, a=a, b=a + timedelta(seconds=899))};{v}"
        for a, v in zip(starts, VALUES, strict=False)
    ]
    assert reader("\n".join([f"Datum;{'Uhrzeit' if '-{b' in row else 'Bis'};kWh", *rows])) == [20, 12, 32, 4]


@pytest.mark.parametrize(
    ("header", "form", "first"),
    [
        ("Year;Month;Day;Hour", "2025;7;14;{}", 0),
        ("Jahr;Monat;Tag;Stunde", "2025;07;14;{}", 1),
        ("YEAR;MO;DY;HR;Minute", "2025.0;7.0;14.0;{}.0;0.0", 0),
        ("Year;Month;Day;Hour Ending;Minute", "2025;7;14;{};0", 1),
        ("Dag;Maand;Jaar;Tijd", "14;7;2025;{}:00", 0),
        ("Fecha;Hora", "14/07/2025;{}", 1),
        ("Date;Time", "14/07/2025;{:02}:00", 1),
        ("Date;Period", "2025-07-14;{}", 1),
    ],
)
def test_a_time_in_several_columns(reader, header, form, first):
    assert reader(table(f"{header};kW", form, *range(first, first + 24)), **HOURLY) == [2, 4, 6]
    assert not reader.doubts


def test_a_date_in_three_columns_is_a_day(reader):
    assert reader("Year;Month;Day;kWh\n2025;7;13;24\n2025;7;14;48\n") == [2] * 4


def test_hours_that_do_not_show_where_they_count_from(reader):
    text = table("Date;Hour;kW", "2025-07-14;{}", 1, 2, 3, 4)
    assert reader(text, **HOURLY) == [2, 4, 6]
    assert "add stamps: start or stamps: end" in reader.doubts
    assert reader(text, start="2025-07-14 01:00", stamps="start", **HOURLY) == [2, 4, 6]


@pytest.mark.parametrize(
    ("day", "form", "times"),
    [
        ("2025-03-30", "{}", range(1, 24)),
        ("2025-03-30", "{}", [1, 2, *range(4, 25)]),
        ("2025-03-30", "{}:00", [1, 2, *range(4, 25)]),
        ("2025-03-30", "{}:00", [1, *range(3, 25)]),
        ("2025-10-26", "{}", [1, 2, 3, 25, *range(4, 25)]),
        ("2025-10-26", "{}", range(1, 26)),
        ("2025-10-26", "{}", [1, 2, 3, *range(3, 25)]),
        ("2025-10-26", "{}:00", [1, 2, 3, *range(3, 25)]),
        ("2025-10-26", "{}:00", [1, 2, *range(2, 25)]),
    ],
)
def test_hours_ending_on_the_days_when_the_clocks_change(reader, day, form, times):
    text = table("Date;Hour Ending;kW", f"{day};{form}", *times)
    assert reader(text, start=day, duration="1d", step="1h") == [n % 7 + n for n in range(1, len(times) + 1)]


def test_settlement_periods_count_on_through_the_long_day(reader):
    rows = [
        f"2025-10-{day};{n};{n % 9}"
        for day, last in ((24, 48), (25, 48), (26, 50))
        for n in range(1, last + 1)
    ]
    keys = {"start": "2025-10-26", "duration": "1d", "step": "30min", "zone": "Europe/London"}
    assert reader("\n".join(["Date;Settlement Period;MW", *rows]), **keys) == [
        n % 9 * 1000 for n in range(1, 51)
    ]


def test_ends_in_a_column_beside_the_date(reader):
    rows = [f"2025-07-14;{h:02}:00;{(h + 1) % 24:02}:00;{100 + h * h}" for h in range(24)]
    run = {"start": "2025-07-14 21:00", **HOURLY}
    assert reader("\n".join(["Date;From;To;kWh", *rows]), cumulative=True, **run) == [41, 43, 45]
    with pytest.raises(ValueError, match="no values from 2025-07-14 01:00 to 2025-07-14 02:00"):
        reader("\n".join(["Date;From;To;kW", *rows[::2]]), **HOURLY)


@pytest.mark.parametrize("form", ["%H:%M", "%I:%M:%S %p"])
def test_a_midnight_that_closes_its_own_date(reader, form):
    rows = [f"{day}.07.2025;{time(h % 24):{form}};{h}" for day in (14, 15) for h in range(1, 25)]
    assert reader("\n".join(["Datum;Zeit;kW", *rows]), start="2025-07-14 22:00", **HOURLY) == [23, 24, 1]


def test_a_row_that_ends_at_12_am(reader):
    text = "Date,Start,End,kWh\n7/13/2025,11:00 pm,12:00 am,4\n7/14/2025,12:30 am,1:00 am,9"
    assert reader(text, start="2025-07-13 23:30", fill="zero") == [4, 4, 0, 0]


@pytest.mark.parametrize("last", [20, 21])
def test_weeks_with_or_without_their_last_day(reader, last):
    assert reader(f"From;To;kWh\n2025-07-14;2025-07-{last};168\n2025-07-21;2025-07-{last + 7};84") == [1] * 4


def spring(*values):
    return "time;kW\n" + "".join(f"2025-03-30 0{hour}:00;{value}\n" for hour, value in enumerate(values))


@pytest.mark.parametrize("padding", [0, 3, 7])
def test_a_padded_hour_is_left_out_with_a_warning(reader, padding):
    text, run = spring(5, 3, padding, 7, 4), {"start": "2025-03-30", **HOURLY}
    assert reader(text, **run) == [5, 3, 7]
    assert "timezone: Europe/Berlin if that row only pads" in reader.doubts
    assert reader(text, timezone="Europe/Berlin", **run) == [5, 3, 7]
    assert not reader.doubts


@pytest.mark.parametrize(
    "text", [spring(5, 3, 6, 7, 4), spring(0, 0, 0, 0, 1), spring(5, 3, 3, 7) + "2025-10-26 02:00;1"]
)
def test_a_skipped_hour_that_is_no_padding_is_refused_with_both_keys(reader, text):
    with pytest.raises(ValueError, match=r"timezone: Europe/Berlin .* timezone: UTC\+1"):
        reader(text, start="2025-03-30", **HOURLY)


LONG = "time;meter;kW\n" + "".join(
    f"2025-07-14 00:{15 * n:02};{meter};{value + n}\n"
    for n in range(4)
    for meter, value in (("007", 1), ("B", 5))
)


@pytest.mark.parametrize(("value", "first"), [("007", 1), (7, 1), (" b", 5)])
def test_where_chooses_the_rows_of_a_long_table(reader, value, first):
    assert reader(LONG, where={"Meter": value}) == [first + n for n in range(4)]


def test_where_takes_a_list_and_names_what_it_does_not_find(reader):
    text = quarters("time;Register;kW", "Night;1", "Night;2", "Day;4", "Day;3") + "2025-07-14 00:00;Export;9"
    assert reader(text, where={"Register": ["Day", "Night"]}) == [1, 2, 4, 3]
    with pytest.raises(ValueError, match="no row has 'Nigth' in 'Register'; did you mean 'Night'"):
        reader(text, where={"Register": "Nigth"})


def test_series_with_stamps_of_their_own_are_not_merged(reader):
    rows = (
        f"2025-07-14 00:{15 * n + late:02};{name};1"
        for name, late in (("hall", 0), ("roof", 7))
        for n in range(4)
    )
    with pytest.raises(ValueError, match=r"several series: 'place' has hall, roof; .*where: {place: hall}"):
        reader("\n".join(["time;place;kW", *rows]))
