"""Finds the SunSpec models on a device, and makes a component's map from them.

After the marker "SunS", each model has its number, its length, and then its points at fixed offsets. Source:
the SunSpec Alliance's information models. Their power is positive when a source feeds in or a meter imports.
"""

from collections.abc import Callable
from typing import NamedTuple

from pydantic import ValidationError

from ....core.context import Keys
from ....models.external.channels import Channel
from ....models.external.modbus import Modbus
from ....models.external.points import Register
from .link import BadMap, Refusal
from .registers import decode, exponent_in, is_mark

BASES = (40000, 50000, 0)
MARKER = [0x5375, 0x6E53]
END = 0xFFFF
MOST_MODELS = 200


class Point(NamedTuple):
    """Its offset and that of its scale factor count from the register with the model's number."""

    model: int
    offset: int
    type: str = "uint16"
    factor: int | None = None


POINTS: dict[str, list[Point]] = {
    "inverter W": [
        Point(701, 10, "int16", 116),
        *(Point(model, 14, "int16", 15) for model in (103, 102, 101)),
        *(Point(model, 22, "float32") for model in (113, 112, 111)),
    ],
    "meter W": [
        *(Point(model, 18, "int16", 22) for model in (203, 204, 202, 201)),
        *(Point(model, 28, "float32") for model in (213, 214, 212, 211)),
    ],
    "battery W": [Point(802, 47, "int16", 63)],
    "SoC": [Point(713, 4, factor=8), Point(802, 11, factor=56)],
    "ChaState": [Point(124, 8, factor=22)],
    "WMax": [Point(702, 26, factor=45), Point(121, 2, factor=22)],
    "WMaxRtg": [Point(702, 2, factor=45)],
    "WRtg": [Point(120, 3, factor=4)],
    "WMaxLimPct": [Point(704, 15, factor=54), Point(123, 5, factor=23)],
    "WMaxLimPctEna": [Point(704, 14)],
    "WMaxLim_Ena": [Point(123, 9)],
    "WSet": [Point(704, 24, "int32", 55)],
    "WSetMod": [Point(704, 23)],
    "WSetEna": [Point(704, 22)],
    "WChaMax": [Point(124, 2, factor=18)],
    "StorCtl_Mod": [Point(124, 5)],
    "OutWRte": [Point(124, 12, "int16", 25)],
    "InWRte": [Point(124, 13, "int16", 25)],
    "ChaGriSet": [Point(124, 17)],
    "TmpAmb": [Point(307, 2, "int16"), Point(308, 4, "int16")],
    "WndSpd": [Point(307, 5, "int16"), Point(308, 5)],
    "GHI": [Point(308, 2)],
    "sensor GHI": [Point(302, 2)],
}
"""Each point in the models that have it, the preferred one first. Its last word is its name there."""
STRINGS = 160
"""The model of an inverter's DC inputs."""


class Found(NamedTuple):
    """A point on a device, with its present value if it has one."""

    model: int
    keys: dict[str, object]
    value: float | None


class Models:
    """The models of one unit. `read` gives so many holding registers from an address."""

    def __init__(self, read: Callable[[int, int], list[int]]) -> None:
        self._read = read
        self._spans: dict[int, range] = {}
        address = self._base() + 2
        for _ in range(MOST_MODELS):
            try:
                model, length = read(address, 2) if address < 0xFFFF else (END, 0)
            except Refusal:  # some devices have no model that marks the end
                break
            if model in (0, END):
                break
            self._spans.setdefault(model, range(address, address + 2 + length))
            address += 2 + length
        self.ranges = list(self._spans.values())
        self.description = f"{self._maker()}SunSpec models {', '.join(map(str, self._spans)) or 'none'}"
        self.has_pv = STRINGS in self._spans

    def _base(self) -> int:
        for base in BASES:
            try:
                if self._read(base, 2) == MARKER:
                    return base
            except Refusal:
                continue
        raise BadMap(
            f"has no SunSpec marker at {', '.join(map(str, BASES))}; check its unit and its settings"
        )

    def _maker(self) -> str:
        if len(self._spans.get(1, ())) < 34:
            return ""
        text = b"".join(word.to_bytes(2) for word in self._read(self._spans[1].start + 2, 32))
        names = [text[at : at + 32].partition(b"\0")[0].decode(errors="replace").strip() for at in (0, 32)]
        return "".join(filter(str.isprintable, " ".join(filter(None, names)))) + ", " if any(names) else ""

    def find(self, *names: str, implemented: bool = True) -> Found | None:
        """The first of these points that has a value. Unless it must be `implemented`, any will do."""
        points = [point for name in names for point in POINTS[name]]
        found = [self._at(own) for own in points if len(self._spans.get(own.model, ())) > own.offset]
        usable = [own for own in found if own.value is not None]
        return next(iter(usable if implemented else usable + found), None)

    def _at(self, point: Point) -> Found:
        start = self._spans[point.model].start
        keys: dict[str, object] = {"address": start + point.offset, "type": point.type}
        keys |= {} if point.factor is None else {"scale_factor": start + point.factor}
        register = Register.model_validate(keys)
        try:
            number = decode(self._read(start + point.offset, register.words), register, "big")
            exponent = 0 if point.factor is None else exponent_in(self._read(start + point.factor, 1)[0])
        except Refusal:
            return Found(point.model, keys, None)
        if exponent is None:
            return Found(point.model, keys, None)
        # A control that has never been written may read as a mark, yet its scale factor shows that it exists.
        is_control = point.model in (123, 704) and point.factor is not None
        marked = is_mark(number, register)
        return Found(point.model, keys, (0.0 if is_control else None) if marked else number * 10.0**exponent)

    def need(self, key: str, *names: str, implemented: bool = True) -> Found:
        """`find`, for a channel that cannot do without."""
        if found := self.find(*names, implemented=implemented):
            return found
        models = ", ".join(str(point.model) for name in names for point in POINTS[name])
        raise BadMap(
            f"has nothing for {key}: that needs {names[0].split()[-1]} in one of the models {models}, and it "
            f"has {self.description}; give the channel an address, or list the channels without it"
        )


def mapped(device: Modbus, kind: str, models: Models) -> Modbus:
    """The device with an address for every channel, and with the constants that switch its controls on."""
    maps: dict[str, dict[str, Keys]] = {"write": {}, "read": {}}
    for way, channels in (("write", device.write), ("read", device.read)):
        for key, own in (channels or {}).items():
            if own.address is not None or own.sum or own.split:
                maps[way][key] = own.dump()
                continue
            found = CONTROLS[key](models) if way == "write" else {key: _reading(key, kind, models)}
            found[key] = _with_users_keys(found[key], own)
            given = (channels or {}).keys() - {key}
            maps[way] |= {label: keys for label, keys in found.items() if label not in given}
    try:
        return Modbus.model_validate(device.dump() | maps)
    except ValidationError as failure:
        fault = failure.errors()[0]
        raise BadMap(f"does not fit its map: {'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None


def _with_users_keys(found: Keys, own: Register) -> Keys:
    """A `scale` of the user's multiplies SunSpec's, as for a meter that counts the other way."""
    given = own.model_dump(mode="json", exclude_defaults=True, include={*Channel.model_fields, "function"})
    keys = Register.model_validate(found)
    low, high = max(keys.limits[0], own.limits[0]), min(keys.limits[1], own.limits[1])
    limits = {name: at for name, at in (("min", low), ("max", high)) if abs(at) < float("inf")}
    return {**found, **given, **limits, "scale": keys.scale * own.scale}


def _reading(key: str, kind: str, models: Models) -> Keys:
    if key == "p_kw":
        return _power(kind, models)
    names, scale = {
        "soc": (("SoC", "ChaState"), 0.01),
        "temp_air_c": (("TmpAmb",), 0.1),
        "wind_m_per_s": (("WndSpd",), 1.0),
        "ghi_w_per_m2": (("GHI", "sensor GHI"), 1.0),
    }[key]
    return models.need(key, *names).keys | {"scale": scale}


def _power(kind: str, models: Models) -> Keys:
    """An inverter with both PV and a battery has one AC power for the two."""
    if kind in ("meter", "load"):
        return models.need("p_kw", "meter W", implemented=False).keys | {"scale": 0.001}
    battery = models.find("battery W")
    if kind == "battery" and battery and (models.has_pv or not models.find("inverter W")):
        return battery.keys | {"scale": -0.001}
    inverter = models.need("p_kw", "inverter W", implemented=False)  # at night it may have no value
    if not (models.has_pv if kind == "battery" else models.find("SoC", "ChaState")):
        return inverter.keys | {"scale": -0.001}
    if battery:
        return {"scale": -0.001, "sum": [inverter.keys, battery.keys | {"scale": -1}]}
    raise BadMap(
        "has both PV and a battery, and its models do not tell their powers apart; "
        f"give p_kw an address or a sum, as of the DC inputs in model {STRINGS}"
    )


def _limit(models: Models) -> dict[str, Keys]:
    if models.find("SoC", "ChaState"):
        raise BadMap(
            "has a battery too, and SunSpec limits only the AC power of both together; "
            "give set_limit_kw the address of a limit on the array alone, or only measure it with write: {}"
        )
    limit = models.need("set_limit_kw", "WMaxLimPct")
    most_kw = _rating_kw(models.need("set_limit_kw", "WMax", "WMaxRtg", "WRtg"), "set_limit_kw")
    enable = models.need(
        "set_limit_kw", "WMaxLimPctEna" if limit.model == 704 else "WMaxLim_Ena", implemented=False
    )
    return {
        "set_limit_kw": limit.keys | {"scale": most_kw / 100, "min": 0, "max": most_kw},
        # A new limit may take effect only when this is written.
        "WMaxLim_Ena": enable.keys | {"value": 1, "safe": 0, "repeat": True},
    }


def _battery(models: Models) -> dict[str, Keys]:
    def place(name: str) -> dict[str, object]:
        return models.need("set_p_kw", name, implemented=False).keys

    if not models.has_pv and (watts := models.find("WSet")):  # it is the AC power of the whole inverter
        return {
            "WSetMod": place("WSetMod") | {"value": 1},  # in watts
            "set_p_kw": watts.keys | {"scale": -0.001},
            "WSetEna": place("WSetEna") | {"value": 1, "safe": 0, "repeat": True},
        }
    most_kw = _rating_kw(models.need("set_p_kw", "WChaMax", *([] if models.has_pv else ["WSet"])), "set_p_kw")
    # Model 124 has only limits. With those for charge and discharge at one power, that is the set-point.
    parts = {"opposite": place("OutWRte") | {"safe": most_kw}, "signed": place("InWRte") | {"safe": most_kw}}
    channels: dict[str, Keys] = {
        "set_p_kw": {"scale": most_kw / 100, "min": -most_kw, "max": most_kw, "split": parts},
        "StorCtl_Mod": place("StorCtl_Mod") | {"value": 3, "safe": 0},
    }
    if from_grid := models.find("ChaGriSet"):
        channels["ChaGriSet"] = from_grid.keys | {"value": 1, "safe": from_grid.value}
    return channels


def _rating_kw(rating: Found, key: str) -> float:
    if not rating.value:
        raise BadMap(f"has a rating of 0 W in model {rating.model}, of which {key} would be a share")
    return rating.value / 1000


CONTROLS = {"set_limit_kw": _limit, "set_p_kw": _battery}
