"""One component's device, as its connection's thread keeps track of it from step to step."""

from concurrent.futures import Future
from dataclasses import dataclass, field
from time import monotonic

from ....models.external.channels import SignalValues
from ....models.external.devices import COUNTERS, HEARTBEAT, STEP, Hardware
from ....models.external.reports import Report, Sent
from ....models.external.signals import NO_LIMIT_KW, Signals, readings_of
from ..protocols.link import Delivery, Heard, Refusal, reason
from .samples import History, Samples

LIMIT = "set_limit_kw"
POLL_S = 0.02
RETRY_S = 0.1
BEATS = 30_000
"""The heartbeat starts again here, so that it fits any register."""


@dataclass
class Turn:
    """One step of one device. Its `number` counts from 1, and is 0 at first contact."""

    number: int
    orders: SignalValues
    ends_at: float
    samples: Samples
    done: Future[None] = field(default_factory=Future)
    """Completed once the step has ended on the wall clock, and every reading has come."""
    has_begun: bool = False
    delivery: Delivery | None = None
    """The last one."""
    warnings: dict[str, None] = field(default_factory=dict)


class Contact:
    """In each pass of the thread it is asked whether it `wakes`, told how it fared, and then `rests`."""

    def __init__(self, name: str, device: Hardware, signals: Signals, safe: SignalValues) -> None:
        """`safe` has the set-points for channels that have no safe value of their own."""
        self.name, self.device, self.kind, self._safe = name, device, signals.kind, safe
        self._limits = {key: signals.plausible(device, key) for key in readings_of(device)}
        self._keys = [key for key in device.write or () if key not in COUNTERS]
        self._peak_kw = signals.rating_kw
        """Of an array whose rating is not known, that is the most that the scenario expects of it."""
        self._is_capped = False
        self._history = History()
        self._beat = 0
        self._repeat_at = self.next_at = self._delivered_at = 0.0
        self._problem = self._refusal = ""
        self.is_prepared = False
        self.is_answering = True
        self.lost = ""
        """Why the run cannot go on with it."""

    # What the simulator's thread does.

    def turn(self, number: int, orders: SignalValues, ends_at: float, afresh: bool) -> Turn:
        """A new step. If it begins `afresh`, nobody has listened before, so `give_up` counts from now."""
        if afresh:
            self._history.since = self._delivered_at = monotonic()
        return Turn(
            number, orders, ends_at, Samples(self._limits, self.device.max_age, number, self._history)
        )

    def patience_s(self, turn: Turn) -> float:
        """A silent device is hardly waited for until it stirs, so that the others keep their pace."""
        if not turn.number:
            return self.device.give_up
        return self.device.timeout if self.is_answering else min(self.device.timeout, RETRY_S / 2)

    def report(self, turn: Turn) -> Report:
        """The step's readings, and what became of its set-points."""
        (readings, warnings), delivery, sent = turn.samples.readings(), turn.delivery, {}
        for key in self._keys:
            channel = (self.device.write or {})[key]
            if not delivery:
                sent[key] = Sent("undelivered")
            else:
                saturated = channel.points(key).keys() & delivery.saturated
                sent[key] = Sent("saturated" if saturated else "sent", channel.gathered(key, delivery.sent))
        if self.device.write and not delivery:
            why = self._refusal or self._problem
            warnings.append("its set-points could not be delivered" + (f" ({why})" if why else ""))
        if self._is_capped:
            warnings.append(
                f"it refused the highest {LIMIT} that its register holds, so it is limited to the peak of "
                f"available_kw, {self._peak_kw:g} kW, even after the run; give its rating as max"
            )
        return Report(readings, (*warnings, *turn.warnings.copy()), sent)

    def fault(self, turn: Turn, for_s: float = -1.0) -> str:
        """What has been wrong for this long, with the device's name and the channel. By default, anything."""
        lasting = f" for {for_s:g}s" if for_s > 0 else ""
        is_undelivered = monotonic() - self._delivered_at > for_s and bool(self._problem or self._refusal)
        if not lasting:
            is_undelivered = not turn.delivery and (bool(self.device.write) or not self._limits)
        if not (is_undelivered and self._refusal) and (complaint := turn.samples.complaint(for_s)):
            return self.says(complaint[0] + lasting, self._problem or complaint[1])
        if is_undelivered:
            which = "" if lasting or self._refusal or not self._keys else f", such as {self._keys[0]}"
            return self.says(f"takes no set-points{lasting}{which}", self._refusal or self._problem)
        return ""

    def says(self, what: str, why: str = "") -> str:
        """A message about it."""
        return f"{self.name}: {self.device.where} {what}" + (f" ({why})" if why else "")

    # What the connection's thread does.

    def wakes(self, turn: Turn, now: float) -> bool:
        """Whether it takes part in the pass that begins now."""
        if turn.has_begun and now < self.next_at:
            return False
        self._began, self._is_first, self.is_reached = now, not turn.has_begun, True
        self.is_due = now >= turn.ends_at and not turn.done.done()
        self.writes = now >= self._repeat_at or not turn.delivery
        if self.writes:
            self._repeat_at = now + self.device.every
        return True

    @property
    def reads(self) -> bool:
        """Not straight after new set-points, which it has had no time to follow."""
        return bool(self.device.read) and self.is_reached and (self.is_due or not self._is_first)

    def values(self, turn: Turn | None) -> SignalValues:
        """For each point, in the device's units. With no turn, or at first contact, the safe ones.

        With no turn the heartbeat stands still, which tells a device that the run is gone.
        """
        self._beat = self._beat % BEATS + 1 if turn else self._beat
        number = turn.number if turn else 0
        orders = turn.orders if turn and number else self._safe
        if self._is_capped:
            orders = orders | {LIMIT: min(orders[LIMIT], self._peak_kw)}
        return self.device.spread(orders | {HEARTBEAT: self._beat, STEP: number}, safe=not number)

    def failed(self, error: OSError) -> None:
        """It could not be reached, so the rest of this pass is skipped."""
        self._problem, self.is_reached = reason(error), False

    def wrote(self, turn: Turn, result: Delivery | OSError) -> bool:
        """A device that refuses a set-point is still read. Returns whether its safe values have changed."""
        if isinstance(result, Delivery):
            turn.delivery, self._delivered_at, self._refusal = result, monotonic(), ""
            turn.warnings |= dict.fromkeys(result.warnings)
        elif isinstance(result, Refusal):
            self._refusal = reason(result)
            if turn.delivery:
                turn.warnings[f"its set-points could not be repeated ({self._refusal})"] = None
            is_unlimited = self._safe.get(LIMIT) == NO_LIMIT_KW and not self._is_capped
            if is_unlimited and not turn.number and LIMIT in self._refusal:
                self._is_capped = True  # a register in percent takes no more than 100
                return True
        else:
            self._refusal = ""
            self.failed(result)
        return False

    def heard(self, turn: Turn, result: Heard | OSError) -> None:
        """Take up what has been read."""
        if isinstance(result, OSError):
            self.failed(result)
        elif turn.samples.add(self.device, result):
            self.is_answering = True

    def rests(self, turn: Turn) -> None:
        """End the pass: complete the step if all is there, give up if it is time, and set `next_at`."""
        began, turn.has_begun = self._began, True
        if self.is_reached:
            self._problem = ""
        if turn.number or turn.done.done():  # first contact has a time limit of its own
            self.lost = self.lost or self.fault(turn, self.device.give_up)
        is_settled = turn.delivery or (turn.number and self._refusal)
        if self.is_due and self.is_reached and is_settled and turn.samples.complete():
            self.is_answering = True
            turn.done.set_result(None)
        self.next_at = self._repeat_at
        if not turn.done.done() and began < turn.ends_at + self.device.give_up:
            self.next_at = min(self.next_at, max(turn.ends_at, began + POLL_S * self.is_due))
        if not (self.is_reached and turn.delivery):
            self.next_at = min(self._repeat_at, began + RETRY_S)
