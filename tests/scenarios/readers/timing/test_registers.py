import pytest

from tables import quarters


def register(*readings, header="time;Import kWh"):
    return quarters(header, *readings)


@pytest.mark.parametrize(
    ("readings", "kwh", "doubt"),
    [
        ((5000, 5001, 5003, 5003, 5004), [1, 2, 0, 1], ""),
        ((7, 9, 1, 2, 4), [2, 1, 1, 2], ":4: the register falls, and is taken to restart from zero"),
        ((5000, 5002, 0, 1, 4), [2, 0, 1, 3], "restart from zero"),
        ((0, 11, 12, 0, 0), [11, 1, 0, 0], "restart from zero"),
        ((5000, 5001, 0, 5003, 5005), [1, 1, 1, 2], ""),
        ((5000, 5001, "unavailable", 5003, 5005), [1, 1, 1, 2], ""),
        ((5000, 5001, 5000.5, 5002, 5003), [1, -0.5, 1.5, 1], ""),
    ],
    ids=["plain", "daily counter", "new meter", "wallbox", "dropout", "no reading", "runs backwards"],
)
def test_the_energy_between_readings(reader, readings, kwh, doubt):
    assert reader(register(*readings), cumulative=True) == [4 * each for each in kwh]
    assert doubt in reader.doubts
    assert bool(doubt) == bool(reader.doubts)


def test_uneven_stamps_keep_the_energy(reader):
    text = "time;Wh\n2025-07-13 23:50:00;100\n2025-07-14 00:20:00;1600\n2025-07-14 00:22:30;1700\n"
    text += "2025-07-14 01:22:30;2700\n"
    assert reader(text, cumulative=True) == pytest.approx([3, (5 * 3 + 2.5 * 2.4 + 7.5) / 15, 1, 1])


@pytest.mark.parametrize(
    "readings",
    [(5000, 5001, 1234, 1235, 1236), (5000, 5001, 99999, 5003, 5004), (1000, 1001, 54000, 54001, 54002)],
)
def test_a_jump_is_a_gap(reader, readings):
    with pytest.raises(ValueError, match=rf":4: .* 00:15: the register jumps to {readings[2]}; to fill gaps"):
        reader(register(*readings), cumulative=True)
    assert reader(register(*readings), cumulative=True, fill="linear") == [4, 4, 4, 4]


def test_a_long_silence_is_spread_with_a_warning(reader):
    text = register(1, 2, 3, 4, *[""] * 7, 20, 21)
    assert reader(text, cumulative=True, duration="3h", step="1h") == [5, 8, 7]
    assert "2 hours before this reading is spread evenly; add fill: linear" in reader.doubts
    reader(text, cumulative=True, duration="3h", fill="linear")
    assert not reader.doubts


def test_a_register_with_no_times_or_no_unit(reader):
    assert reader("state\n10\n11\n13\n", cumulative=True, every="30min", step="30min") == [2, 4]
    assert "is read as kWh; add unit" in reader.doubts


@pytest.mark.parametrize(
    "text",
    [
        register(*range(20)),
        register(*[n + n // 3 for n in range(20)], header="time;state"),
        register(5000, 5000.2, 0, *[5000.3 + n for n in range(20)]),
        register(*[n % 12 for n in range(48)]),
        register(*range(5000, 5020), *range(3000, 3020)),
        register(1, 2, 2, 3, header="time;Zählerstand"),
        register(*(f"4402.9;{3817 + n / 4}" for n in range(5)), header="time;Import kWh;Import T2 kWh"),
    ],
    ids=["from zero", "no unit", "dropout", "restarts", "new meter", "by its name", "tariff at rest"],
)
def test_a_register_is_refused_until_the_key_says_what_it_is(reader, text):
    column = text.partition("\n")[0].split(";")[1]
    with pytest.raises(ValueError, match="add cumulative: true if it is a running total"):
        reader(text, column=column)
    assert reader(text, column=column, cumulative=False)


def test_a_few_rising_rows_are_a_warning_and_rising_power_is_none(reader):
    assert reader(register(1, 2, 3, 4)) == [4, 8, 12, 16]
    assert "cumulative" in reader.doubts
    assert reader(register(*range(20), header="time;kW")) == [0, 1, 2, 3]
    assert not reader.doubts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (register(1, 2, 3, 4, 5, header="time;kW"), "needs one unit of energy"),
        (register(1, 2, 3, 4), "the values end at 2025-07-14 00:45"),
        (register(1), "at least two readings"),
        (register(1, 2, 3, 4, 5) + "2025-07-14 00:30;7", "00:30 is given twice"),
    ],
)
def test_refusals(reader, text, message):
    with pytest.raises(ValueError, match=message):
        reader(text, cumulative=True)
