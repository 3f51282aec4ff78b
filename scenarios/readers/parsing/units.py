"""Units in a column's header, and their conversion into the ones that models use."""

import re
from dataclasses import dataclass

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

    def convert(self, values: Array, hours: Array) -> Array:
        """Values in the models' unit, for rows of these lengths."""
        return (values * self.factor + self.offset) / (hours if self.summed else 1.0)


_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_CURRENCIES = (
    *("", "€", "$", "£", "¥", "us$", "euro", "kr", "currency", "eur", "usd", "gbp", "chf", "dkk", "nok"),
    *("sek", "pln", "czk", "huf", "ron", "aud", "cad", "nzd", "jpy", "cny", "inr", "brl", "zar", "egp"),
)
_HUNDREDTHS = ("ct", "c", "cent", "cents", "¢", "p", "pence", "rp", "øre", "öre", "ore")
_MONEY = dict.fromkeys(_CURRENCIES, 1.0) | dict.fromkeys(_HUNDREDTHS, 0.01)
_MASS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237}

_UNITS = {
    **{f"{prefix}w": Unit("kW", size) for prefix, size in _PREFIXES.items()},
    **{f"{prefix}wh": Unit("kW", size, summed=True) for prefix, size in _PREFIXES.items()},
    **{f"{prefix}wh/h": Unit("kW", size) for prefix, size in _PREFIXES.items()},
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


def _lookup(text: str) -> Unit | None:
    if text.strip() in ("mW", "mWh"):  # the one place where letter case changes the meaning
        return None
    text = text.lower().replace("²", "2").replace("₂", "2").replace("º", "°").replace("℃", "°c")
    text = re.sub(r"(?:^|[\s_])(?:per|pro)[\s_]", "/", text)
    return _UNITS.get(re.sub(r"co2[\s_-]?(?:eq?)?|[\s_^]", "", text))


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


def header_unit(title: str, wanted: str) -> Unit:
    """The unit that a header states in brackets or as its last words; with none, the wanted one."""
    brackets = re.findall(r"\[([^\[\]]+)\]", title) + re.findall(r"\(([^()]+)\)", title)
    stated = next(filter(_lookup, brackets), None) or _ending(re.sub(r"[(\[].*", "", title), wanted)
    if not stated and (brackets or re.search(r"(?i)/\s*[km]wh\b", title)):
        stated = brackets[0] if brackets else title
    return named_unit(stated, wanted) if stated else Unit(wanted)


def _ending(title: str, wanted: str) -> str | None:
    """The unit in a header such as `load_mw`, `price_eur_mwh` or `Preis in ct/kWh`."""
    words = re.findall(r"[^\s_,/]+", title)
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
