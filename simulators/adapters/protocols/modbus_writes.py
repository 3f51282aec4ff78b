"""How one component's set-points reach its Modbus registers: which, in what order, and by which function."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from time import monotonic

from ....models.external.channels import SignalValues
from ....models.external.devices import STEP, points_of
from ....models.external.modbus import Modbus
from .bus import ILLEGAL_FUNCTION, Bus, Rejection, Silence
from .link import Delivery, Refusal, reason
from .registers import Place, decode, encode, exponent_in, factor_of, is_mark, places, requests, saturates

MOST_TRIES = 3
"""A constant that has never read back as it was written is not read back again after so many writes."""
BUSY = 6
Words = dict[str, list[int]]


class Writer:
    """Remembers what the device holds, so that a constant, which may be kept in flash, is written once."""

    def __init__(self, bus: Bus, device: Modbus) -> None:
        self._bus, self._device, self._points = bus, device, points_of(device.write)
        self._function = device.function
        self._exponents: dict[Place, int] = {}
        """The last good value of each scale factor."""
        self._held: Words = {}
        self._connection = 0
        self._taken: set[tuple[str, ...]] = set()
        """The points that function 16 has written together."""
        self._apart: set[str] = set()
        self._kept: set[str] = set()
        """The points that have read back as they were written, at least once."""
        self._doubts = Counter[str]()
        self._warnings: list[str] = []
        self._left: set[str] = set()
        """The points that have taken their safe values since the last set-points."""

    def forget(self) -> None:
        """Write everything again, since the device may have started afresh."""
        self._held = {}

    def write(self, values: SignalValues) -> Delivery:
        """All or nothing where a scale factor is missing, and up to the first failure otherwise."""
        self._left = set()
        if unknown := self._read_factors(values):
            raise Refusal("; ".join(f"{key}: {why}" for key, why in unknown.items()))
        words = self._encoded(values)
        self._read_back()
        self._bus.connect()
        if self._connection != self._bus.connections:
            self._connection, self._held = self._bus.connections, {}
        due = [key for key in words if self._points[key].repeats or self._held.get(key) != words[key]]
        # In the order of the map, since a device may want its mode first. The step says that all has come.
        for group in self._grouped(sorted(due, key=STEP.__eq__)):
            self._put(group, words)
        return self._delivery(values, words)

    def leave(self, values: SignalValues) -> Delivery:
        """Write the safe values, each whatever becomes of the others.

        A further call writes only those that have failed, so that it neither wears out a register nor passes
        for a sign of life.
        """
        values = {key: value for key, value in values.items() if key not in self._left}
        deadline = monotonic() + self._device.give_up
        with suppress(OSError):
            self._read_factors(values)
        # Zero needs no scale factor, and for the rest the last good one is used.
        failed = {
            key: "its scale factor has never been readable"
            for key, value in values.items()
            if value and not self._exponents.keys() >= set(factor_of(self._points[key]))
        }
        words = self._encoded({key: value for key, value in values.items() if key not in failed})
        for group in self._grouped(sorted(words, key=STEP.__eq__)):
            hands_back = any(self._points[key].hands_back for key in group)
            with suppress(OSError):
                if hands_back or monotonic() < deadline:
                    self._put(group, words)
                    continue
            # That may only have found that the link was broken, or have failed for one of its points.
            for key in group:
                try:
                    if not self._points[key].hands_back and monotonic() > deadline:
                        raise Silence(f"no answer in {self._device.give_up:g}s")
                    self._put([key], words)
                except OSError as error:
                    failed[key] = reason(error).removeprefix(f"{key}: ")
        self.forget()
        self._left |= values.keys() - failed.keys()
        if failed:
            by_cause = {why: [key for key in failed if failed[key] == why] for why in failed.values()}
            raise OSError("; ".join(f"{', '.join(keys)}: {why}" for why, keys in by_cause.items()))
        return self._delivery(values, words)

    def _read_factors(self, values: SignalValues) -> dict[str, str]:
        """Returns, for each point whose scale factor cannot be had now, why."""
        users = {key: own[0] for key in values if (own := factor_of(self._points[key]))}
        lacking: dict[Place, str] = {}
        for place in dict.fromkeys(users.values()):
            try:
                word = self._bus.read(self._device.unit, [place])[place]
            except Refusal as refusal:
                lacking[place] = f"its scale factor cannot be read, since {refusal}"
                continue
            if (exponent := exponent_in(word)) is None:
                lacking[place] = f"its scale factor at {place[1]} is 0x{word:04X}, and not between -10 and 10"
            else:
                self._exponents[place] = exponent
        return {key: lacking[place] for key, place in users.items() if place in lacking}

    def _exponent(self, key: str) -> int:
        return sum(self._exponents.get(place, 0) for place in factor_of(self._points[key]))

    def _encoded(self, values: SignalValues) -> Words:
        order = self._device.word_order
        return {
            key: encode(own, self._points[key], order, self._exponent(key)) for key, own in values.items()
        }

    def _delivery(self, values: SignalValues, words: Words) -> Delivery:
        order, points = self._device.word_order, self._points
        sent = {
            key: decode(own, points[key], order) * 10.0 ** self._exponent(key) for key, own in words.items()
        }
        saturated = [key for key in words if saturates(values[key], points[key], self._exponent(key))]
        warnings, self._warnings = self._warnings, []
        return Delivery(sent, saturated, warnings)

    def _read_back(self) -> None:
        """Forget each point that is not repeated, if the device no longer holds it."""
        for key, held in [*self._held.items()]:
            point = self._points[key]
            if point.repeats or self._doubts[key] >= MOST_TRIES:
                continue
            try:
                found = list(self._bus.read(self._device.unit, places(point)).values())
            except (Refusal, Silence):
                if key in self._kept:
                    raise
                self._doubts[key] = MOST_TRIES  # it can only be written
                continue
            if found == held:
                self._kept.add(key)
            elif key not in self._kept and is_mark(decode(found, point, self._device.word_order), point):
                self._doubts[key] = MOST_TRIES
            else:
                self._doubts[key] += key not in self._kept
                if self._doubts[key] < MOST_TRIES:
                    del self._held[key]
                else:
                    self._warnings.append(
                        f"{key} never reads back as it was written, and is not written again; "
                        "give it repeat: true if the device needs that"
                    )

    def _by(self, key: str) -> int:
        point = self._points[key]
        return point.function or (self._function if point.words == 1 else 16)

    def _grouped(self, keys: Sequence[str]) -> list[list[str]]:
        """Neighbours that function 16 can write in one request."""
        groups: list[list[str]] = []
        joins = False
        for key in keys:
            may = self._by(key) == 16 and self._points[key].table == "holding" and key not in self._apart
            if joins and may and len(requests(places(self._points[own]) for own in (*groups[-1], key))) == 1:
                groups[-1].append(key)
            else:
                groups.append([key])
            joins = may
        return groups

    def _put(self, group: Sequence[str], words: Mapping[str, list[int]]) -> None:
        request = [place for key in group for place in places(self._points[key])]
        function = self._by(group[0])
        try:
            self._bus.write(
                self._device.unit, request, [word for key in group for word in words[key]], function
            )
        except Rejection as rejection:
            untried = tuple(group) not in self._taken and rejection.code != BUSY
            if (
                function == 6
                or request[0][0] == "coil"
                or not (untried or rejection.code == ILLEGAL_FUNCTION)
            ):
                raise Refusal(f"{', '.join(group)}: {rejection}") from None
            if len(group) > 1:
                for key in group:
                    self._put([key], words)
                self._apart.update(group)
            else:
                self._put_by_six(group[0], words[group[0]], rejection)
        else:
            self._taken.add(tuple(group))
        self._held |= {key: words[key] for key in group}

    def _put_by_six(self, key: str, words: list[int], rejection: Rejection) -> None:
        """A longer value would be wrong between its halves, so only its own key lets it go by function 6."""
        point = self._points[key]
        if point.words > 1 or point.function:
            advice = "; function: 6 on this channel writes its registers one by one"
            raise Refusal(f"{key}: {rejection}{advice if rejection.code == ILLEGAL_FUNCTION else ''}")
        try:
            self._bus.write(self._device.unit, places(point), words, 6)
        except Rejection as second:
            raise Refusal(f"{key}: {rejection if second.code == ILLEGAL_FUNCTION else second}") from None
        self._function = 6
