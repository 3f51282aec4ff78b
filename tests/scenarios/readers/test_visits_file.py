import pandas as pd
import pytest

from mosaik_microgrid import load, run
from mosaik_microgrid.core.clock import Clock
from mosaik_microgrid.core.errors import InputError
from mosaik_microgrid.scenarios.readers.files import DataFiles
from support import data_file, scenario

HEADER = "arrival,departure,capacity_kwh,soc_arrival,soc_target,max_kw"


@pytest.fixture
def read(tmp_path):
    def read(*lines, **spec):
        (tmp_path / "v.csv").write_text("\n".join(lines), encoding="utf-8")
        clock = Clock(start="2024-10-27", timezone="Europe/Berlin", duration="1d")
        return DataFiles(clock).visits({"file": str(tmp_path / "v.csv"), **spec})

    return read


def test_visits_keep_their_order_and_count_real_seconds(read):
    assert read(
        "Max kW;Arrival;Departure;Plate;Capacity kWh;SoC arrival [%];SoC target [%]",
        "6,6;27.10.2024 08:00;28.10.2024 00:00;A 1;60,5;25;100",
        "11;26.10.2024 23:00;2024-10-27T02:30+01:00;B 2;40;50;75",
    ) == {
        "arrival_s": [9 * 3600, -3600],
        "departure_s": [25 * 3600, 3.5 * 3600],
        "capacity_kwh": [60.5, 40],
        "soc_arrival": [0.25, 0.5],
        "soc_target": [1, 0.75],
        "max_kw": [6.6, 11],
    }


def test_timezone_moves_the_times(read):
    visits = read(HEADER, "2024-10-27 00:00,2024-10-27 02:30,40,0.5,0.8,11", timezone="UTC")
    assert (visits["arrival_s"], visits["departure_s"]) == ([7200], [4.5 * 3600])


def test_a_header_alone_is_an_empty_lot(read):
    assert read(HEADER)["arrival_s"] == []


def test_each_bad_row_is_named_by_its_line(read):
    with pytest.raises(InputError) as failure:
        read(
            HEADER,
            "2024-10-27 02:30,2024-10-27 09:00,40,0.5,0.8,11",
            "",
            "2024-10-27 08:00,2024-10-27 07:00,40,0.5,0.8,11",
            "2024-10-27 08:00,2024-10-27 09:00,big,0.5,0.8,11",
            "2024-10-27 08:00,2024-10-27 09:00,40,50,0.8,11",
        )
    expected = ["2: arrival: 2024-10-27 02:30:00 happens twice", "4: the departure is not after"]
    expected += ["5: expected a number in 'capacity_kwh', got 'big'", "6: soc_arrival must be from 0 to 1"]
    for line, part in zip(str(failure.value).splitlines(), expected, strict=True):
        assert f"v.csv:{part}" in line


def test_missing_columns_are_named_with_the_keys_that_help(read):
    lines = HEADER.removesuffix(",max_kw"), "2024-10-27 08:00,2024-10-27 09:00,40,0.5,0.8"
    with pytest.raises(InputError, match=r"v.csv:1: .* for max_kw .*columns: {max_kw: HEADER}; max_kw: 11"):
        read(*lines)
    assert read(*lines, max_kw=22)["max_kw"] == [22]


def test_columns_are_mapped_and_given_units(read):
    lines = "Von;Bis;Menge;Energy [J];P", "27.10.2024 08:00;27.10.2024 09:00;7500;1;11"
    columns = {"arrival": "von", "departure": "Bis", "energy_kwh": "Menge", "max_kw": "P"}
    assert read(*lines, columns=columns, units={"energy_kwh": "Wh"})["capacity_kwh"] == [7.5]
    with pytest.raises(InputError, match=r"got 'J'; state it with units: {energy_kwh: UNIT}"):
        read(*lines, columns=columns | {"energy_kwh": "Energy"})
    with pytest.raises(ValueError, match="unknown key 'arival'; did you mean 'arrival'"):
        read(*lines, columns={"arival": "Von"})


def test_two_columns_that_fit_need_a_choice(read):
    with pytest.raises(
        InputError, match=r"energy_kwh may be any of 'Energy \(Wh\)', 'energy_mwh'; add columns"
    ):
        read("arrival,departure,Energy (Wh),energy_mwh")


def test_percent_signs_in_cells(read):
    row = "2024-10-27 08:00,2024-10-27 09:00,40 kWh,{},80%,11"
    assert read(HEADER, row.format("25%"), row.format("0"))["soc_arrival"] == [0.25, 0]
    with pytest.raises(InputError, match=r":4: .* got '0.4 without %'"):
        read(HEADER, row.format("25%"), row.format("30%"), row.format("0.4"))


def test_faults_in_rows_that_the_run_does_not_use(read):
    inside = "2024-10-27 08:00,2024-10-27 09:00,40,0.5,0.8,11"
    outside = [
        "2024-10-20 08:00,2024-10-20 09:00,big,50,,11",
        "2024-10-20 08:00,,40,0.5,0.8,11",
        "2024-11-20 08:00,2024-10-20 07:00,40,0.5,0.8,11",
        "2023-10-29 02:30,2023-10-29 09:00,40,0.5,0.8,11",
    ]
    assert read(HEADER, ",,-,-", inside, *outside, "Total,,200") == read(HEADER, inside)


@pytest.mark.parametrize("times", ["2024-10-26 20:00,", ",2024-10-27 09:00", "soon,later", ","])
def test_a_row_that_may_touch_the_run_needs_its_times(read, times):
    with pytest.raises(InputError, match=r"v.csv:2: .*expected a date and time"):
        read(HEADER, f"{times},40,0.5,0.8,11", "2024-10-27 08:00,2024-10-27 09:00,40,0.5,0.8,11")


def test_a_day_of_the_epfl_log_as_it_is():
    clock = Clock(start="2023-05-23", timezone="Europe/Zurich", duration="1d")
    files, log = DataFiles(clock), {"file": data_file("ev/epfl-fast-charging.xlsx")}
    visits = files.visits(log)
    assert len(visits["arrival_s"]) == 14
    assert sum(visits["capacity_kwh"]) == pytest.approx(440.169)
    assert (min(visits["arrival_s"]), max(visits["max_kw"])) == ((7 * 60 + 51) * 60, pytest.approx(166.734))
    assert files.visits(log | {"columns": {"arrival": "Arrival", "energy_kwh": "Energy (Wh)"}}) == visits


@pytest.mark.parametrize("lot", [{"charge_efficiency": 0.9, "soc_min": 0.1, "soc_max": 0.8}, {}])
def test_the_energy_of_a_log_is_what_the_plug_delivers(tmp_path, lot):
    rows = ["2024-07-16 00:10,2024-07-16 03:00,12500", "2024-07-16 01:00,2024-07-16 02:00,0"]
    (tmp_path / "log.csv").write_text("\n".join(["start,end,Energy (Wh)", *rows]))
    cars = {"type": "parking", "visits": {"file": tmp_path / "log.csv", "max_kw": 11}, **lot}
    summary = run(scenario({"lot": cars}, control={"schedule": "baseline"})).summary
    assert (summary["import_kwh"], summary["ev_shortfall_kwh"]) == (pytest.approx(12.5), 0)
    assert summary["audit"]["passed"]


@pytest.mark.parametrize("schedule", ["baseline", "hierarchical"])
def test_a_stay_crosses_midnight(tmp_path, schedule):
    # The car needs all of its four hours, two on each day.
    (tmp_path / "log.csv").write_text("start,end,kwh,max_kw\n2024-07-16 22:00,2024-07-17 02:00,40,10\n")
    cars = {"type": "parking", "visits": {"file": tmp_path / "log.csv"}}
    results = run(scenario({"lot": cars}, duration="27h", step="1h", control={"schedule": schedule}))
    assert list(results.timeseries["lot.p_kw"][21:]) == pytest.approx([0, 10, 10, 10, 10, 0], abs=1e-6)
    assert results.summary["ev_shortfall_kwh"] == 0


DIRTY = """Start,End,Energy (kWh)
2025-07-14 08:00,2025-07-14 12:00,10
2025-07-14 08:10,2025-07-14 08:10,0.25
2025-07-14 08:20,2025-07-14 09:00,NA
2025-07-14 09:00,,4
2025-07-14 10:00,2025-07-14 09:00,5
2025-07-14 11:00,2025-07-14 10:00,6
2025-07-14 12:00,2025-07-14 13:00,-1
2025-07-14 13:00,2025-07-14 17:00,12
"""


def test_bad_rows_are_refused_with_their_lines_or_skipped_with_a_count(reader):
    with pytest.raises(InputError, match=r"add bad_rows: skip$") as failure:
        reader.visits(DIRTY)
    assert [line.split(":")[1] for line in str(failure.value).splitlines()] == ["5", "6", "7", "8"]
    assert reader.visits(DIRTY, bad_rows="skip") == [(8, 12, 10), (13, 17, 12)]
    assert ":3: 2 rows, with 0.25 kWh, are left out of the run for no energy or no stay" in reader.doubts
    assert ":5: 4 rows, with 15 kWh, are left out of the run for a fault" in reader.doubts


def test_many_bad_rows_are_counted(reader):
    with pytest.raises(InputError, match="; 80 more rows have faults"):
        reader.visits("start,end,kwh\n" + "2025-07-14 09:00,,4\n" * 100)


def test_a_session_that_is_logged_twice(reader):
    text = "start,end,kwh\n" + "2025-07-14 08:07:30,2025-07-14 09:22:30,4\n" * 2
    assert len(reader.visits(text)) == 2
    assert "1 row repeats an earlier session" in reader.doubts
    assert reader.visits(text, bad_rows="skip") == [(8.125, 9.375, 4)]
    assert len(reader.visits(text.replace("07:30", "00:00"), bad_rows="skip")) == 2


def test_where_chooses_a_station_and_watt_hours_are_noticed(reader):
    text = "station,start,end,energy\nA,2025-07-14 08:00,2025-07-14 09:00,7500\nB,2025-07-14 10:00,,1\n"
    assert reader.visits(text, where={"station": "A"}) == [(8, 9, 7500)]
    assert "add units: {energy_kwh: UNIT}" in reader.doubts


@pytest.mark.slow
@pytest.mark.parametrize("week", range(18))
def test_every_week_of_the_jpl_log_as_it_is(week):
    file, zone = data_file("ev/acn-jpl-2019.csv.gz"), "America/Los_Angeles"
    first = pd.Timestamp("2019-09-01") + pd.Timedelta(weeks=week)
    lot = {"type": "parking", "visits": {"file": file, "max_kw": 6.656}}
    results = run(scenario({"lot": lot}, duration="7d", start=f"{first:%Y-%m-%d}", timezone=zone))
    log = pd.read_csv(file)
    arrival, departure = (pd.to_datetime(log[name], utc=True) for name in ("arrival", "departure"))
    from_, to = (day.tz_localize(zone) for day in (first, first + pd.Timedelta(weeks=1)))
    due_kwh = log["delivered_energy (kWh)"][(departure > from_) & (arrival < to)]
    stored_kwh = results.site.components["lot"].visits.capacity_kwh
    assert stored_kwh / results.site.components["lot"].charge_efficiency == pytest.approx(due_kwh.to_numpy())
    assert results.summary["complete"]
    assert results.summary["audit"]["passed"]


SAID = {"stated_departure": "said", "requested_kwh": "asked", "charge_point": "station"}
LOG = "arrival,departure,energy_kwh,said,asked (Wh),station"


def test_what_drivers_said_stands_beside_what_happened(read):
    visits = read(
        LOG,
        "2024-10-27 08:00,2024-10-27 12:00,5,2024-10-27 14:00,20000,007",
        "2024-10-27 09:00,2024-10-27 12:00,30,2024-10-27 10:00,20000,B",
        columns=SAID,
        max_kw=11,
    )
    assert visits["stated_departure_s"] == [15 * 3600, 11 * 3600]
    assert (visits["capacity_kwh"], visits["stated_soc"], visits["soc_target"]) == (
        [20, 20],
        [1, 1],
        [0.25, 1],
    )
    assert visits["charge_point"] == ["007", "B"]


def test_a_request_beside_charge_levels_counts_from_the_arrival(read):
    row = "2024-10-27 08:00,2024-10-27 12:00,40,0.25,0.5,11,"
    visits = read(f"{HEADER},asked", row + "20", row + "4", row + "90", columns={"requested_kwh": "asked"})
    assert (visits["stated_soc"], visits["soc_target"]) == ([0.75, 0.35, 1], [0.5, 0.35, 0.5])


def warnings_for(tmp_path, lines, **spec):
    (tmp_path / "v.csv").write_text("\n".join(lines), encoding="utf-8")
    lot = {"type": "parking", "visits": {"file": str(tmp_path / "v.csv"), "max_kw": 11, **spec}}
    loaded = load(scenario({"lot": lot}))
    return loaded.site.components["lot"].visits, " ".join(loaded.warnings)


def test_a_driver_who_said_nothing_is_counted_in_a_warning(tmp_path):
    visits, warned = warnings_for(tmp_path, [LOG, "2024-07-16 01:00,2024-07-16 03:00,5,,,"], columns=SAID)
    assert "in 1 of 1 visits the driver stated no departure or no energy" in warned
    assert "1 of 1 visits name no charge_point, so no panel limits them" in warned
    assert (visits.stated_departure_s, visits.stated_soc) == (visits.departure_s, visits.soc_target)


def test_a_column_that_is_not_mapped_changes_nothing_and_is_pointed_out(tmp_path):
    lines = ["arrival,departure,energy_kwh,vehicle", *["2024-07-16 01:00,2024-07-16 03:00,5,sedan"] * 2]
    visits, warned = warnings_for(tmp_path, lines)
    assert visits.vehicle is None
    assert "add columns: {vehicle: vehicle}" in warned


FLEET = "arrival,departure,capacity_kwh,soc_target,max_kw,plate,trip"
TRIPS = {"vehicle": "plate", "trip_kwh": "trip"}


def test_a_fleets_log_needs_no_charge_on_arrival(read):
    rows = [
        "2024-10-27 13:00,2024-10-27 15:00,50,0.9,11,van\xa0A,10",
        "2024-10-27 08:00,2024-10-27 12:00,50,0.8,11,van A,20",
    ]
    assert read(FLEET, *rows, columns=TRIPS)["soc_arrival"] == pytest.approx([0.6, 0.4])


@pytest.mark.parametrize(
    ("lines", "columns", "problem"),
    [
        (
            [LOG, "2024-10-27 08:00,2024-10-27 12:00,5,soon,1,A"],
            SAID,
            "v.csv:2: stated_departure: expected a date",
        ),
        (
            [LOG, "2024-10-27 08:00,2024-10-27 12:00,5,,-1,A"],
            SAID,
            "v.csv:2: requested_kwh must be at least 0",
        ),
        ([LOG], {"vehicle": "station"}, "only carry over with the columns capacity_kwh and soc_target"),
        ([FLEET], {"trip_kwh": "trip"}, "trip_kwh needs the name of each vehicle"),
        (
            [
                FLEET,
                "2024-10-27 08:00,2024-10-27 12:00,50,0.8,11,A,1",
                "2024-10-27 11:00,2024-10-27 13:00,50,0.8,11,A,1",
            ],
            TRIPS,
            "v.csv:3: its vehicle has not yet left from an earlier visit",
        ),
        (
            [
                FLEET,
                "2024-10-27 08:00,2024-10-27 12:00,50,0.8,11,A,1",
                "2024-10-27 13:00,2024-10-27 14:00,60,0.8,11,A,1",
            ],
            TRIPS,
            "v.csv:3: its vehicle had another capacity_kwh",
        ),
    ],
)
def test_faults_in_the_further_columns_are_named(read, lines, columns, problem):
    with pytest.raises(InputError, match=problem):
        read(*lines, columns=columns, max_kw=11)
