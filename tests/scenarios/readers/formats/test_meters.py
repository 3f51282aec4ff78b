"""Files of our own in the forms of meter portals, markets and chargers."""

import json

import pytest

HALF_HOURS = {"zone": "Australia/Sydney", "step": "30min", "duration": "2h"}


def nem12(quality="A", events="", day="20250714"):
    def values(scale):
        return ",".join(f"{scale * (n % 5 + 1):g}" for n in range(48))

    return (
        "100,NEM12,202507200900,MDP1,RETAIL1\n200,4100000017,E1B1,1,E1,N1,77,KWH,30,\n"
        f"300,{day},{values(0.5)},{quality},,,20250715030000,\n{events}"
        f"200,4100000017,E1B1,2,B1,N2,77,WH,30,\n300,{day},{values(100)},A,,,20250715030000,\n900\n"
    )


def test_nem12_by_channel(reader):
    assert reader(nem12(), where={"suffix": "E1"}, **HALF_HOURS) == [1, 2, 3, 4]
    assert reader(nem12(), where={"suffix": "B1"}, **HALF_HOURS) == [0.2, 0.4, 0.6, 0.8]
    with pytest.raises(ValueError, match=r"'suffix' has E1, B1; .* where: {suffix: E1}"):
        reader(nem12(), **HALF_HOURS)


def test_nem12_keeps_market_time_in_summer(reader):
    run = HALF_HOURS | {"start": "2025-01-14 01:00", "where": {"suffix": "E1"}}
    assert reader(nem12(day="20250114"), **run) == [1, 2, 3, 4]


def test_nem12_as_a_spreadsheet_saves_it(reader):
    lines = [line.replace(",", ";").replace(".", ",") + ";" * 9 for line in nem12().splitlines()[1:3]]
    assert reader("\r\n".join(lines), **HALF_HOURS) == [1, 2, 3, 4]


def test_nem12_null_data_is_a_gap(reader):
    text, keys = (
        nem12("V", "400,1,1,A,,\n400,2,2,N,,\n400,3,48,A,,\n"),
        {"where": {"suffix": "E1"}, **HALF_HOURS},
    )
    with pytest.raises(ValueError, match=":3: no value for 2025-07-14 00:30"):
        reader(text, **keys)
    assert reader(text, fill="zero", **keys) == [1, 0, 3, 4]


@pytest.mark.parametrize(
    "edit", [("KWH,30", "KWH,15"), ("300,20250714,0.5,", "300,20250714,"), (",A,", ",7,A,")]
)
def test_nem12_with_too_few_or_too_many_values(reader, edit):
    with pytest.raises(ValueError, match=":3: this 300 record does not follow NEM12"):
        reader(nem12().replace(*edit, 1), **HALF_HOURS)


HISTORY = """entity_id,state,last_changed
sensor.house_power,1000,2025-07-13T21:58:03.120Z
sensor.house_power,4000,2025-07-13T22:05:00.000Z
sensor.house_power,2000,2025-07-13T22:45:00.000Z
sensor.house_power,unavailable,2025-07-13T23:00:00.000Z
sensor.house_power,500,2025-07-13T23:15:00.000Z
sensor.house_power,700,2025-07-13T23:30:00.000Z
sensor.house_energy,811.0,2025-07-13T21:30:00.000Z
sensor.house_energy,812.5,2025-07-13T22:15:00.000Z
sensor.house_energy,unknown,2025-07-13T22:20:11.500Z
sensor.house_energy,815.5,2025-07-13T23:15:00.000Z
"""


def test_home_assistants_states_hold_until_they_change(reader):
    power = {"where": {"entity_id": "sensor.house_power"}, "unit": "W"}
    assert reader(HISTORY, **power) == [3, 4, 4, 2]
    with pytest.raises(ValueError, match=r":5: no value for 2025-07-14 01:00.* add fill"):
        reader(HISTORY, duration="90min", **power)
    assert reader(HISTORY, duration="90min", fill="previous", **power)[4:] == [2, 0.5]


def test_home_assistants_energy_and_entities(reader):
    assert reader(HISTORY, where={"entity_id": "sensor.house_energy"}, cumulative=True) == [2, 3, 3, 3]
    with pytest.raises(ValueError, match=r"where: {entity_id: sensor.house_power}"):
        reader(HISTORY)


def test_a_unit_and_a_zone_beside_a_list_of_records(reader):
    values = [{"date": f"2025-07-13 {hour}:00", "value": watts} for hour, watts in ((22, 500), (23, 100))]
    assert reader(json.dumps({"unit": "W", "timezone": "UTC", "values": values})) == [0.5] * 4


def test_a_stay_over_two_dates_that_stand_before_its_times(reader):
    text = "Startdatum;Enddatum;Startzeit;Endzeit;kWh\n14.07.2025;15.07.2025;08:00;17:00;20"
    assert reader.visits(text) == [(8, 41, 20)]
    reader.visits("Start (UTC),End,kWh\n2025-07-14 08:00,2025-07-14 17:00,9")
    assert "if both keep one clock, name it with timezone" in reader.doubts


def test_acn_data(reader):
    def session(start, end, kwh):
        times = {
            "connectionTime": f"Mon, 14 Jul 2025 {start} GMT",
            "disconnectTime": f"Mon, 14 Jul 2025 {end} GMT",
        }
        others = {
            "doneChargingTime": None,
            "timezone": "America/Los_Angeles",
            "userInputs": [{"kWhRequested": 9}],
        }
        return {"_id": start, **times, "kWhDelivered": kwh, **others}

    items = [session("15:30:00", "23:00:00", 8.755), session("16:00:00", "17:15:00", 1.234)]
    text = json.dumps({"_meta": {"site": "garage"}, "_items": items}, indent=2)
    assert reader.visits(text, zone="America/Los_Angeles") == [(8.5, 16, 8.755), (9, 10.25, 1.234)]
    with pytest.raises(ValueError, match="the download seems to be cut off"):
        reader.visits(text.rstrip("]}\n "))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (
            "Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);Register;Volume;Eenheid\n"
            "14-07-2025;00:00:00;14-07-2025;00:30:00;Afname;0,500;kWh\n"
            "14-07-2025;00:00:00;14-07-2025;00:30:00;Injectie;0,000;kWh\n"
            "14-07-2025;00:30:00;14-07-2025;01:00:00;Afname;1,500;kWh\n",
            {"where": {"Register": "Afname"}},
        ),
        (
            "MPRN,Read Value,Read Type,Read Date and End Time\n"
            "17,3.0,Active Import Interval (kW),14-07-2025 01:00\n"
            "17,1.0,Active Import Interval (kW),14-07-2025 00:30",
            {"column": "Read Value"},
        ),
        (
            "Identifiant PRM;Date de debut;Unite;Pas en minutes\n0999;14/07/2025;W;\nHorodate;Valeur\n"
            "2025-07-14T00:30:00+02:00;1000\n2025-07-14T01:00:00+02:00;3000\n",
            {"stamps": "end"},
        ),
        (
            "Name,A\n\nTYPE,DATE,START TIME,END TIME,IMPORT (kWh),COST\n"
            "Electric usage,2025-07-14,00:00,00:29,0.5,$0.10\n"
            "Electric usage,2025-07-14,00:30,00:59,1.5,$0.30\n",
            {"column": "IMPORT"},
        ),
    ],
    ids=["Fluvius", "ESB Networks", "Enedis", "Green Button"],
)
def test_meter_portals(reader, text, keys):
    assert reader(text, step="30min", **keys) == [1, 3]
    assert not reader.doubts


@pytest.mark.parametrize(
    "text",
    [
        "Id;UTCTransactionStart;UTCTransactionStop;ChargeTime;TotalEnergy\n"
        "1;14/07/2025 06:00;14/07/2025 09:30;2,1;7,5",
        "Start Date,Start Time Zone,End Date,End Time Zone,Energy__kWh_\n"
        "7/13/2025 23:00,PDT,7/14/2025 2:30,PDT,7.5",
        "Start Date,Start Time,End Date,End Time,Total kWh\n14/07/2025,08:00,14/07/2025,11:30,7.5",
        "Start Date,End Date,Start Time,End Time,Total kWh\n14/07/2025,14/07/2025,08:00,11:30,7.5",
        "Startzeit;Endzeit;Endzählerstand (kWh);Energie (kWh)\n"
        "2025-07-14 08:00:00;2025-07-14 11:30:00;2793,5;7,5",
        "Start Time,Start Date,End Time,End Date,kWh\n08:00,14/07/2025,11:30,14/07/2025,7.5",
        "Start,End,Energy,Unit\n2025-07-14 08:00,2025-07-14 11:30,7500,Wh",
        "started,ended,kwhTotal\n0025-07-14 08:00:00,0025-07-14 11:30:00,7.5",
    ],
    ids=[
        "ElaadNL",
        "ChargePoint",
        "date and time",
        "dates and then times",
        "evcc",
        "time first",
        "Wh",
        "year 0025",
    ],
)
def test_charging_logs(reader, text):
    assert reader.visits(text) == [(8, 11.5, 7.5)]
