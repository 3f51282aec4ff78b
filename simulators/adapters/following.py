"""Each step's set-points of a device: what was asked for, what was sent, and whether the device followed."""

from collections.abc import Mapping
from math import isclose, isfinite

from ...core.cells import Cell, Tables, joined_rows, warning_rows
from ...models.external.channels import Channel, SignalValues
from ...models.external.devices import Hardware
from ...models.external.reports import Report, Sent
from ...models.external.signals import Signals

SHOWN_BY = {
    "set_p_kw": "p_kw",
    "set_heat_kw": "heat_kw",
    "set_cooling_kw": "cooling_kw",
    "set_on": "on",
    "set_limit_kw": "p_kw",
}
"""The reading that shows whether a set-point is followed."""
OF_THE_SETPOINT, OF_THE_RATING, LEAST_KW = 0.1, 0.02, 0.01
"""The default tolerance is the greatest of these."""
WARNINGS = {
    "limited": "its {key} was limited by the min or max of its channel",
    "rounded": "its {key} was lost in rounding; check its scale, which is our units for one of the device's",
    "saturated": "its {key} does not fit its register, and saturated; check its type and its scale",
    "not followed": "it did not follow its {key}, as its reading of {reading} shows",
}


class Following:
    """Gives the rows of `setpoints.csv`."""

    def __init__(self, device: Hardware, signals: Signals) -> None:
        self._channels = {
            key: own
            for key, own in (device.write or {}).items()
            if key.startswith("set_") and own.value is None
        }
        self._rating_kw = signals.rating_kw if isfinite(signals.rating_kw) else 0.0
        self._settles_s = device.max_age
        self._before: SignalValues = {}
        self._was_off: set[str] = set()

    def rows(
        self, asked: Mapping[str, float | None], orders: SignalValues, report: Report, held_s: float
    ) -> Tables:
        """`orders` are within the component's limits, and were held for `held_s` on the wall clock."""
        columns: dict[str, list[Cell]] = {
            key: [] for key in ("attribute", "asked", "sent", "measured", "outcome")
        }
        warnings = []
        for key in self._channels:
            sent, reading, wanted = report.sent[key], report.readings.get(SHOWN_BY.get(key, "")), asked[key]
            sign = -1 if key == "set_limit_kw" else 1
            measured = None if reading is None or reading.value is None else sign * reading.value
            outcome = self._outcome(key, sent, wanted, orders[key])
            samples = (
                [sign * own for own in (reading.value, reading.last) if own is not None] if reading else []
            )
            if self._strays(key, sent.value, samples, held_s) and outcome not in ("saturated", "rounded"):
                outcome = "not followed"
            if outcome in WARNINGS:
                warnings.append(WARNINGS[outcome].format(key=key, reading=SHOWN_BY.get(key)))
            cells = (
                key,
                *(n if n is None else round(n, 9) + 0.0 for n in (wanted, sent.value, measured)),
                outcome,
            )
            for column, cell in zip(columns.values(), cells, strict=True):
                column.append(cell)
        return joined_rows({"setpoints": columns}, warning_rows(warnings))

    def _outcome(self, key: str, sent: Sent, asked: float | None, ordered: float) -> str:
        """What became of it on its way to the device."""
        if sent.outcome == "saturated" and asked is None:  # no limit is as high as the register goes
            return "sent"
        if sent.outcome != "sent" or asked is None or sent.value is None:
            return sent.outcome
        if not self._agree(key, sent.value, ordered):
            return "rounded"
        return "limited" if _is_limited(self._channels[key], asked, ordered) else "sent"

    def _strays(self, key: str, sent: float | None, samples: list[float], held_s: float) -> bool:
        """In a short step it may still be on its way, so there it must be off twice, and not just late."""
        before, was_off = self._before.get(key), key in self._was_off
        self._was_off.discard(key)
        if sent is None:
            return False
        self._before[key] = sent
        if not samples or any(self._agree(key, sent, sample) for sample in samples):
            return False
        self._was_off.add(key)
        is_late = before is not None and any(self._agree(key, before, sample) for sample in samples)
        return held_s > self._settles_s or (was_off and not is_late)

    def _agree(self, key: str, sent: float, measured: float) -> bool:
        usual = (
            0.5
            if key == "set_on"
            else max(OF_THE_SETPOINT * abs(sent), OF_THE_RATING * self._rating_kw, LEAST_KW)
        )
        given = self._channels[key].tolerance
        off = measured - sent if key == "set_limit_kw" else abs(measured - sent)
        return off <= (usual if given is None else given)


def _is_limited(channel: Channel, asked: float, ordered: float) -> bool:
    return not isclose(channel.clamped(asked), asked, abs_tol=1e-6) and ordered in channel.limits
