"""Units as files spell them, and their conversion into the ones that models use."""

import re
from dataclasses import dataclass, field, replace

from ....core.arrays import Array


@dataclass(frozen=True)
class Unit:
    """How values in a file's unit become values in the models' unit: times `factor`, plus `offset`."""

    kind: str
    """The models' unit for this kind of quantity."""
    factor: float = 1.0
    offset: float = 0.0
    summed: bool = False
    """Whether a value is an amount for its whole interval, which gives a rate when divided by the hours."""
    name: str = field(default="", compare=False)
    """As it was spelt."""

    def convert(self, values: Array, hours: Array) -> Array:
        """Values in the models' unit, for rows of these lengths."""
        return (values * self.factor + self.offset) / (hours if self.summed else 1.0)


_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_CURRENCIES = (
    *("", "€", "$", "£", "¥", "us$", "euro", "kr", "currency", "eur", "usd", "gbp", "chf", "dkk", "nok"),
    *("sek", "pln", "czk", "huf", "ron", "aud", "cad", "nzd", "jpy", "cny", "inr", "brl", "zar", "egp"),
    *("euros", "kč", "zł", "ft", "lei", "bgn", "isk"),
)
_HUNDREDTHS = (
    *("ct", "cts", "c", "cent", "cents", "¢", "c€", "ct€", "ceur", "eurocent", "centimes", "snt"),
    *("€ct", "céntimos", "centesimi", "senti"),
    *("p", "pence", "rp", "rappen", "øre", "öre", "ore", "gr"),
)
_MONEY = dict.fromkeys(_CURRENCIES, 1.0) | dict.fromkeys(_HUNDREDTHS, 0.01)
_MASS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237}

_UNITS = {
    **{f"{prefix}w": Unit("kW", size) for prefix, size in _PREFIXES.items()},
    **{f"{prefix}wh": Unit("kW", size, summed=True) for prefix, size in _PREFIXES.items()},
    **{
        f"{prefix}wh/{span}": Unit("kW", size * per_hour)
        for prefix, size in _PREFIXES.items()
        for span, per_hour in {"h": 1, "hour": 1, "hh": 2, "30min": 2, "15min": 4, "5min": 12}.items()
    },
    **{
        f"{top}/{prefix}wh": Unit(kind, worth / size)
        for kind, tops in (("/kWh", _MONEY), ("kg/kWh", _MASS))
        for top, worth in tops.items()
        for prefix, size in _PREFIXES.items()
    },
    **dict.fromkeys(["1", "-", "pu", "p.u."], Unit("1")),
    **dict.fromkeys(["%", "percent", "pct"], Unit("1", 0.01)),
    **dict.fromkeys(["°c", "degc", "c", "celsius"], Unit("degC")),
    **dict.fromkeys(["°f", "degf", "f", "fahrenheit"], Unit("degC", 5 / 9, -160 / 9)),
    **dict.fromkeys(["k", "kelvin"], Unit("degC", 1.0, -273.15)),
    "m/s": Unit("m/s"),
    **dict.fromkeys(["km/h", "kmh", "kph"], Unit("m/s", 1 / 3.6)),
    **dict.fromkeys(["mph", "mp/h"], Unit("m/s", 0.44704)),
    **dict.fromkeys(["kn", "kt", "knots"], Unit("m/s", 1852 / 3600)),
    "w/m2": Unit("W/m2"),
    "kw/m2": Unit("W/m2", 1e3),
    "wh/m2": Unit("W/m2", summed=True),
    "kwh/m2": Unit("W/m2", 1e3, summed=True),
    "j/m2": Unit("W/m2", 1 / 3600, summed=True),
    "mj/m2": Unit("W/m2", 1e6 / 3600, summed=True),
    "j/cm2": Unit("W/m2", 1e4 / 3600, summed=True),
}
_EXPECTED = {
    "kW": "a power or energy, such as kW, MW or kWh",
    "/kWh": "a price, such as EUR/kWh, EUR/MWh or ct/kWh",
    "1": "a share: 1 or %",
    "degC": "a temperature: degC, degF or K",
    "m/s": "a speed, such as m/s or km/h",
    "W/m2": "an irradiance, such as W/m2 or Wh/m2",
    "kg/kWh": "an emission factor, such as kg/kWh or g/kWh",
}


_HOURS = r"hours?|stunden?|heures?|uur|timm\w+|timer|ora|ч|год|h"
_SPACED_KWH = r"(?<![a-z])k[ _]?w[ _]?h\b"
_SPELLINGS = {
    r"kilo-?(?=watt)|к(?=вт)": "k",
    r"mega-?(?=watt)|м(?=вт)": "M",
    rf"(?<![a-z])([km]?)(?:watts?|вт)[\s·*.-]?(?:{_HOURS})\b": r"\1Wh",
    r"(?<![a-z])([km]?)(?:watts?|вт)\b": r"\1W",
    r"(?<![a-z])([kmg]?w)(?:[·⋅*.-]?hrs?|[·⋅*.-]h)\b": r"\1h",
    _SPACED_KWH: "kWh",
    r"\s*/\s*|(?:^|[\s_])(?:per|pro|par|por|je|za)[\s_]": "/",
    r"(?<=/)(\d+)\s+(?=min)": r"\1",
    r"(?<=wh)/interval\w*": "",
}
"""Other ways to write a unit, each with the plain one."""
_FACTOR = re.compile(r"^\d[\d.]* | [x×*]\d*$")
_CAPITAL = re.compile(r"(?<=[a-z]{2})(?!(?<=[km])W)(?=[A-Z])|(?<=Wh)(?=[A-Z])|(?<=[kKM]W)(?=[A-GI-Z][a-z])")


def _plain(text: str) -> str:
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text, flags=re.IGNORECASE)
    return text


def _lookup(text: str) -> Unit | None:
    if text.strip() in ("mW", "mWh"):  # the one place where letter case changes the meaning
        return None
    plain = _plain(text).lower().replace("²", "2").replace("₂", "2").replace("º", "°").replace("℃", "°c")
    unit = _UNITS.get(re.sub(r"co2[\s_-]?(?:eq?)?|[\s_^]", "", plain))
    return unit and replace(unit, name=text.strip())


def is_unit(text: str) -> bool:
    """Whether a text, such as `MWh` or `ct/kWh`, is a unit that can be converted."""
    return _lookup(text) is not None


def same_unit(one: str, other: str) -> bool:
    """Whether two spellings convert alike, as `°C` and `degC` do."""
    return _lookup(one) == _lookup(other)


def is_currency(text: str) -> bool:
    """Whether a text is the sign or code of a currency, or empty."""
    return text.lower() in _CURRENCIES


def named_unit(text: str, wanted: str) -> Unit:
    """The unit that a text spells. Raises `ValueError` unless it converts to `wanted`."""
    unit = _lookup(text)
    if unit is None or unit.kind != wanted:
        raise ValueError(f"expected the unit of {_EXPECTED[wanted]}, got {text!r}")
    return unit


def header_unit(title: str, wanted: str) -> Unit | None:
    """The unit that a header states: in brackets, as its last words, or among its words."""
    brackets = re.findall(r"\[([^\[\]]+)\]", title) + re.findall(r"\(([^()]+)\)", title)
    among = unit_among_words(" ".join(brackets), wanted) or unit_among_words(title, wanted)
    stated = next(filter(_lookup, brackets), None)
    stated = stated or (among if wanted == "/kWh" else None) or _ending(re.sub(r"[(\[].*", "", title), wanted)
    stated = stated or among
    if not stated and (brackets or re.search(r"(?i)/\s*[km]wh\b", title)):
        stated = brackets[0] if brackets else title
    return named_unit(stated, wanted) if stated else None


def unit_among_words(text: str, wanted: str) -> str | None:
    """The one unit of this kind in a text such as `Verbrauch in kWh netto`, `energyKWh` or `kWh`."""
    if (whole := _lookup(text)) and whole.kind == wanted and wanted != "1":
        return text
    # After a number, as in `11 kW charger`, a unit is that of a rating.
    text = re.sub(r"(?<![\w.])\d[\d.,]*[\s_]?[kKM]?[wW]h?\b", " ", _CAPITAL.sub(" ", _plain(text)))
    found = re.findall(r"[^\s_,;:=()\[\]\"'-]+", text)
    if wanted == "/kWh":
        return _price_among(found)
    units = {
        unit: word
        for before, word, after in zip(["", *found], found, [*found[1:], ""], strict=False)
        if (unit := _lookup(word)) and unit.kind == wanted
        if len(word) > 1 or before.lower() in ("in", "en")
        # A currency makes it a price, and a factor another unit.
        if not (len(before) > 2 and before.lower() in _MONEY) and not _FACTOR.search(f"{before} {after}")
    }
    return next(iter(units.values())) if len(units) == 1 else None


def _price_among(found: list[str]) -> str | None:
    """The money and the energy may stand apart, as in `Price per kWh in cents`."""
    parts = [part for word in found for part in re.split(r"\.?(?=/)", word) if part]
    per = {
        (before, part.lstrip("/"))
        for before, part in zip(["", *parts], parts, strict=False)
        if re.fullmatch("/?[km]wh", part, re.IGNORECASE) and (part[0] == "/" or before.lower() in _MONEY)
        if before or part[0] == "/"
    }
    if len(per) != 1:
        return None
    ((before, energy),) = per
    named = [part for part in parts if part.lower() in _MONEY and (len(part) > 1 or part == before)]
    return f"{min(named, key=lambda name: _MONEY[name.lower()])}/{energy}" if named else None


def _ending(title: str, wanted: str) -> str | None:
    """The unit in a header such as `load_mw`, `price_eur_mwh` or `Preis in ct/kWh`."""
    words = re.findall(r"[^\s_,/]+", re.sub(_SPACED_KWH, "kWh", title, flags=re.IGNORECASE))
    words = [word for word in words if word.lower() not in ("per", "pro")]
    endings = ["/".join(words[-2:]), *words[-1:]]
    if re.search(r"(?i)(?:^|[\s_])(?:per|pro)[\s_]+[km]wh\s*$", title):
        endings.insert(1, f"/{words[-1]}")
    for ending in endings:
        unit = _lookup(ending)
        # A last word of one character is mostly a label, as in `block_c` or `meter_1`.
        if unit and (len(ending) > 1 or unit.kind == wanted):
            return ending
    return None
