"""The registers of an emulated SunSpec device, with just the points that a run uses."""

from collections.abc import Sequence
from math import ceil, isfinite, log10

from ....models.external.signals import Signals
from ..protocols.sunspec import BASES, END, MARKER, POINTS, STRINGS

LENGTHS = {1: 66, 103: 50, 121: 30, 123: 24, 124: 24, STRINGS: 8, 203: 105, 308: 4, 802: 62}
SOURCE = (103, 121, 123)
MODELS = {
    "pv": SOURCE,
    "wind": SOURCE,
    "battery": (124, 802),
    "load": (203,),
    "meter": (203,),
    "weather station": (308,),
}
USUAL_KW = 300.0
"""The range of a meter, which has no rating."""


def image_for(parts: Sequence[Signals]) -> dict[int, int]:
    """By address, for the components that have one unit."""
    models = {1, *(model for part in parts for model in MODELS.get(part.kind, ()))}
    starts, words = {}, [*MARKER]
    for model in sorted(models | ({STRINGS} if models >= {103, 124} else set())):
        starts[model] = len(words)
        words += [model, LENGTHS[model], *[0] * LENGTHS[model]]
    maker = b"Emulator"
    words[4:8] = [int.from_bytes(maker[at : at + 2]) for at in range(0, len(maker), 2)]

    def put(name: str, exponent: int, value: float = 0.0) -> None:
        for point in (point for point in POINTS[name] if point.model in starts and point.factor):
            words[starts[point.model] + point.offset] = round(value / 10**exponent)
            words[starts[point.model] + (point.factor or 0)] = exponent % 0x10000

    watts = {part.kind: 1000 * (part.rating_kw if isfinite(part.rating_kw) else USUAL_KW) for part in parts}
    exponent = ceil(log10(max(sum(watts.values()), 1.0) / 30_000))
    for name in ("inverter W", "battery W", "meter W"):
        put(name, exponent)
    put("WMax", exponent, max(watts.get("pv", watts.get("wind", 0.0)), 10**exponent))
    put("WChaMax", exponent, watts.get("battery", 0.0))
    for name in ("SoC", "ChaState", "WMaxLimPct", "InWRte"):
        put(name, -2)
    return dict(enumerate([*words, END, 0], BASES[0]))
