"""The faults of the campaign, each with the words by which a run must name it."""

import os
import signal
import struct
import time
from collections.abc import Callable
from math import nan
from typing import NamedTuple

from .bench import FACTOR, PERCENT, WATTS

ILLEGAL_VALUE, DEVICE_FAILURE = 3, 4
INVERTER = ("store.remote", "store.set_p_kw", "roof.set_limit_kw")
FAULTY = r"(its reading of \w+ is|its set-points could not be|.{0,60} (has given|takes no|could not be sent))"
BRIEF_S = 0.8


class Fault(NamedTuple):
    kind: str
    name: str
    strike: Callable
    """It is given the trial, which has the `lab`, the run's `process`, and its remote `adapter`."""
    words: str
    out_of_reach: tuple[str, ...] = ()
    """The channels that nothing can be written to afterwards."""
    is_remote: bool | None = None
    """Whether the Modbus adapter has a process of its own. By default that is drawn."""
    over: tuple[str, ...] = ("tcp", "rtu", "serial")


def signalled(number):
    return lambda trial: trial.process.send_signal(number)


def frozen(trial):
    trial.process.suspend()
    trial.await_safety()
    trial.process.resume()


def adapter_frozen(trial):
    trial.adapter().suspend()
    trial.await_safety(INVERTER)


def hung(trial):
    (trial.lab.folder / "hang").touch()
    trial.await_safety()
    (trial.lab.folder / "hang").unlink()


def hung_for_good(trial):
    (trial.lab.folder / "hang").touch()
    trial.await_safety()
    trial.process.send_signal(signal.SIGINT)


def restarted(trial):
    trial.lab.inverter.stop()
    time.sleep(BRIEF_S)
    trial.lab.inverter.start()


def held(address, word):
    return lambda trial: trial.lab.inverter.words.update({address: word})


def spoilt(name, answer):
    return lambda trial: trial.lab.spoilt.update({name: answer})


def refusing(code, when):
    def refuse(function, address, count, new):
        return code if when(function, range(address, address + count), new) else None

    return lambda trial: setattr(trial.lab.inverter, "refuse", refuse)


def denied(trial):
    trial.lab.allow("read #", "write shed/remote", "write shed/state")
    trial.lab.mosquitto.process.send_signal(signal.SIGHUP)


KILLED = "the run was killed; the watchdog has sent"
EXPIRED = "set-points (have )?expired"
FAULTS = [
    Fault("kill", "SIGKILL", signalled(signal.SIGKILL), KILLED),
    Fault("kill", "SIGKILL to its group", lambda trial: os.killpg(trial.process.pid, signal.SIGKILL), KILLED),
    Fault("kill", "SIGTERM", signalled(signal.SIGTERM), "it was interrupted"),
    Fault("kill", "SIGINT", signalled(signal.SIGINT), "it was interrupted"),
    Fault("kill", "SIGHUP", signalled(signal.SIGHUP), "it was interrupted"),
    Fault(
        "kill", "adapter killed", lambda t: t.adapter().kill(), "MicrogridModbus closed its", is_remote=True
    ),
    Fault("stall", "run frozen", frozen, EXPIRED),
    Fault("stall", "adapter frozen", adapter_frozen, "MicrogridModbus did not answer", is_remote=True),
    Fault("stall", "controller hangs", hung, EXPIRED),
    Fault("stall", "controller hangs until Ctrl-C", hung_for_good, EXPIRED),
    Fault(
        "lost link",
        "inverter gone",
        lambda trial: trial.lab.inverter.stop(),
        f"(store|roof): {FAULTY}",
        INVERTER,
    ),
    Fault("lost link", "inverter restarts", restarted, f"(store|roof): {FAULTY}", over=("tcp", "rtu")),
    Fault("lost link", "one unit silent", lambda t: t.lab.inverter.silent_units.add(2), f"roof: {FAULTY}"),
    Fault(
        "lost link",
        "broker killed",
        lambda trial: trial.lab.mosquitto.kill(),
        f"shed: {FAULTY}",
        ("shed.remote", "shed.set_p_kw"),
    ),
    Fault("lost link", "MQTT device silent", spoilt("shed", None), f"shed: {FAULTY}"),
    Fault("lost link", "UDP device silent", spoilt("rig", None), f"rig: {FAULTY}"),
    Fault("bad value", "absurd charge", held(PERCENT, 5000), "store: .{0,120}soc (is absurd|as 50)"),
    Fault("bad value", "mark for no value", held(PERCENT, 0x8000), "store: .{0,100}reading of soc"),
    Fault(
        "bad value", "scale factor lost", held(FACTOR, 0x8000), "store: .{0,100}set_p_kw: its scale factor"
    ),
    Fault(
        "bad value",
        "text for JSON",
        spoilt("shed", "unavailable"),
        "shed: .{0,160}(is absurd|that is no number)",
    ),
    Fault(
        "bad value",
        "NaN",
        spoilt("rig", struct.pack("<3d", nan, nan, nan)),
        "rig: .{0,160}(is absurd|that is no number)",
    ),
    Fault("bad value", "short frame", spoilt("rig", b"\0" * 5), f"rig: {FAULTY}"),
    Fault(
        "refusal",
        "set-point refused",
        refusing(ILLEGAL_VALUE, lambda function, span, new: new and WATTS in span),
        r"store: .{0,100}\(set_p_kw: it refused .{0,40} illegal value",
        ("store.set_p_kw",),
    ),
    Fault(
        "refusal",
        "readings refused",
        refusing(DEVICE_FAILURE, lambda function, span, new: not new),
        "(store|roof): .{0,200}device failure",
    ),
    Fault("refusal", "publish denied", denied, "shed: .{0,120}the broker denied", ("shed.set_p_kw",)),
    Fault(
        "refusal",
        "set-points ignored",
        lambda trial: setattr(trial.lab, "obeys", False),
        "store: it did not follow its set_p_kw",
    ),
]
