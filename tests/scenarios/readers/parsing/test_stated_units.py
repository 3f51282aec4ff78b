import pytest

from tables import quarters

VALUES = (2, 1, 4, 3)


@pytest.mark.parametrize(
    ("title", "factor"),
    [
        *[
            (title, 4)
            for title in (
                "Verbrauch (in kWh)",
                "kWh Bezug",
                "Import K Wh",
                "Energy kW h",
                "Consumo (kWh) real",
                "Zużycie w kWh",
            )
        ],
        *[
            (title, 4)
            for title in ("energyKWh", "kWhDelivered", "Forbruk kW·h", "Verbrauch in Kilowattstunden")
        ],
        *[
            (title, 4)
            for title in ("Консумация, кВт·ч", "Energie/kWh", "Kulutus [kWh netotettu]", "kWh/15min")
        ],
        *[("KWH/hh (per half hour)", 2), ("Consommation (en Wh)", 0.004), ("Wallbox 11 kW, kWh geladen", 4)],
        *[("Puissance en W moyenne", 0.001), ("ActivePowerMW", 1000), ("Leistung in Watt", 0.001)],
    ],
)
def test_a_unit_among_the_words_of_a_header(reader, title, factor):
    assert reader(quarters(f"Start;{title}", *VALUES)) == pytest.approx([factor * v for v in VALUES])
    assert not reader.doubts


@pytest.mark.parametrize(
    ("title", "factor"),
    [
        *[("Preis in Cent pro kWh netto", 0.01), ("Price per kWh in cents", 0.01), ("Hinta snt/kWh", 0.01)],
        *[("Preis (Rp./kWh)", 0.01), ("Prix (cts €/kWh)", 0.01)],
        *[("price_eur_mwh_de", 0.001), ("LBMP ($/MWHr)", 0.001), ("Cena (Kč / MWh)", 0.001)],
        *[("Unit rate (incl. VAT) p/kWh", 0.01), ("Prix (c€/kWh)", 0.01), ("Price per MWh in EUR", 0.001)],
    ],
)
def test_a_price_among_the_words_of_a_header(reader, title, factor):
    assert reader(quarters(f"Start;{title}", *VALUES), "/kWh") == pytest.approx([factor * v for v in VALUES])


@pytest.mark.parametrize(
    ("title", "may_be_watts"),
    [
        *[(title, False) for title in ("Wert", "importkWh", "Fed by 11 kW charger")],
        *[(title, True) for title in ("Block W east", "Channel 1 Wh import", "state")],
    ],
)
def test_no_unit_is_a_warning_unless_rows_are_hours(reader, title, may_be_watts):
    text = quarters(f"Start;{title}", *VALUES)
    assert reader(text) == list(VALUES)
    assert "states no unit, and is read as kW; add unit: kW" in reader.doubts
    reader(text, unit="kW")
    assert not reader.doubts
    reader(f"Start;{title}\n2025-07-14 00:00;2\n2025-07-14 01:00;1")
    assert bool(reader.doubts) == may_be_watts


def test_a_high_price_with_no_unit_is_a_warning(reader):
    reader(quarters("Start;Price", 80, 95, 70, 60), "/kWh")
    assert "unit: EUR/MWh" in reader.doubts
    reader(quarters("Start;Price", 0.3, 0.2, 0.4, 0.1), "/kWh")
    assert not reader.doubts


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Start;Volume;Eenheid", "{};kWh"),
        ("Start;Μονάδα;Τιμή", "kWh;{}"),
        ("Start;Value (A+);Quality;UOM", "{};measured;KWH"),
        ("Start;Read Value;Read Type", "{};Active Import Interval (kWh)"),
    ],
)
def test_a_unit_in_a_column(reader, header, cells):
    assert reader(quarters(header, *map(cells.format, VALUES))) == [8, 4, 16, 12]


def test_each_column_has_the_units_beside_it_and_each_row_its_own(reader):
    text = quarters("Start;A;Unit;B;Unit", "1;kWh;5;W", "500;Wh;5;W", "3;kW;5;W", "1;kWh;5;W")
    assert reader(text, column="A") == [4, 2, 3, 4]
    assert reader(text, column="B") == [0.005] * 4


@pytest.mark.parametrize(
    ("title", "factor"),
    [
        *[
            ("Lastgang in kWh\n", 4),
            ("Zähler;4711\nEinheit;kWh\n\n", 4),
            ("PRM;Unite;Pas\n0999;W;15\n", 0.001),
        ],
        *[("System size (kW): 9.8\n", 1), ("Export of kWh meter Garage\n", 1)],
        *[("Contract: 10 kW\nValues in Wh\n", 0.004), ("Total (kWh);345\n", 1), ("Anschluss;30;kW\n", 1)],
    ],
)
def test_a_unit_in_a_title_line(reader, title, factor):
    assert reader(quarters("Start;Wert", *VALUES, title=title)) == pytest.approx([factor * v for v in VALUES])
    assert bool(reader.doubts) == (factor == 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (quarters("Start;Wert;Einheit", *["1;m³"] * 4), "got 'm³'"),
        (quarters("Start;Wert;Einheit", "1;kWh", "1;kvarh", "1;kWh", "1;kWh"), "got 'kvarh'"),
        (quarters("Start;Wert (kW);Einheit", *["1;kWh"] * 4), "the column beside it says kWh"),
        (quarters("Start;Wert;Einheit", "1;kWh", "1;Wh", "1", "1;kWh"), "none in some rows"),
        (quarters("Start;Wert", *VALUES, title="Energy in kWh\nPower in kW\n"), "state kWh and kW"),
    ],
)
def test_units_that_leave_it_open_are_refused(reader, text, message):
    with pytest.raises(ValueError, match=f"{message}.* key unit"):
        reader(text)


@pytest.mark.parametrize(
    ("title", "wanted"),
    [("Hind (xyz/kWh)", "/kWh"), ("Energy (kWh x 1000)", "kW"), ("v (in 0.1 m/s)", "m/s")],
)
def test_an_unknown_word_or_a_factor_in_a_unit_is_never_dropped(reader, title, wanted):
    with pytest.raises(ValueError, match="key unit"):
        reader(quarters(f"Start;{title}", *VALUES), wanted)


@pytest.mark.parametrize(
    ("header", "cells", "wanted"),
    [
        ("Start;Wert;Status", "{};W", "kW"),
        ("Start;Wert;Flag", "{};F", "degC"),
        ("Start;Wert;Device", "{};SDM630 kWh meter", "kW"),
        ("Start;Energy;Unit;Wert", "9;kWh;{}", "kW"),
        ("Start;Unit;Wert;Unit;Energy", "kW;{};kWh;9", "kW"),
        ("Start;Unit;Wert", "CHP1;{}", "kW"),
        ("Start;Energy;Unit;Wert", "9;kWh;{}", "/kWh"),
    ],
)
def test_columns_that_are_not_its_units(reader, header, cells, wanted):
    assert reader(quarters(header, *map(cells.format, VALUES)), wanted, column="Wert") == list(VALUES)


def test_offset_comes_after_scale_and_the_unit(reader):
    assert reader(quarters("Start;ct/kWh", *VALUES), "/kWh", scale=2, offset=0.1) == [0.14, 0.12, 0.18, 0.16]


def test_a_code_for_a_missing_value_is_no_feed_in(reader):
    with pytest.raises(ValueError, match=r":3: .* -999 marks a missing value; to fill gaps"):
        reader(quarters("Start;W", 2000, -999, 4000, 1000))
    assert reader(quarters("Start;W", 2000, -999, 4000, 1000), fill="linear") == [2, 3, 4, 1]
    assert reader(quarters("Start;W", 2000, -999, -500, 1000)) == [2, -0.999, -0.5, 1]
