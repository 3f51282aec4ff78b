"""A laboratory on loopback for one run: four devices on servers that have none of this package's code."""

import json
import logging
import struct
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from ..page import HERE

sys.path.append(str(HERE.parent / "tests" / "helpers"))  # the servers are those of the tests
from inverters import Inverter
from lab import Bench, broker, client

STEPS, STEP_S = 40, 0.125
REMOTE, WATTS, BEAT, FACTOR, POWER, PERCENT, LIMIT, SUN = 10, 11, 13, 20, 30, 31, 40, 41
RATING_W, SUN_W = 8000, 6000
BATTERY = {"type": "battery", "capacity_kwh": 40, "power_kw": 4}
TIMES = {"every": "0.1s", "timeout": "0.5s", "max_age": "1s", "give_up": "2s"}
"""The lease has its default of ten seconds."""
HANGS = """
import os, time

def correct(outlook, planned):
    while os.path.exists("hang"):
        time.sleep(0.05)
    return {}
"""


def register(address, **keys):
    return {"address": address, "type": "int16", "scale": 0.001} | keys


class Laboratory:
    """`store` and `roof` share a hybrid inverter. `shed` is behind mosquitto, and `rig` takes UDP frames."""

    def __init__(self, folder: Path, over: str, is_remote: bool) -> None:
        self.folder, self.over, self.is_remote = folder, over, is_remote
        self.step = -1
        """The last one that `rig` has been told."""
        self.spoilt = {}
        """By device, what it answers in place of its readings. None is silence."""
        self.obeys = True

    def __enter__(self):
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # its server complains of each fault
        self._open = opened = ExitStack()
        words = dict.fromkeys([REMOTE, WATTS, BEAT, POWER], 0)
        words |= {FACTOR: 1, PERCENT: 50, LIMIT: RATING_W, SUN: SUN_W}
        self.inverter = opened.enter_context(Inverter(words, obey=self._obey, units=(1, 2), over=self.over))
        self.allow("readwrite #")
        rules = "allow_anonymous true", f"acl_file {self.folder / 'acl'}"
        self.mosquitto = opened.enter_context(broker(self.folder, *rules))
        _, self._published = opened.enter_context(client(self.mosquitto.port, self._answer_topic))
        self._rig = opened.enter_context(Bench(self._answer_frame, lambda data: struct.unpack("<2d", data)))
        (self.folder / "hangs.py").write_text(HANGS)
        (self.folder / "site.yaml").write_text(json.dumps(self._scenario()))
        return self

    def __exit__(self, *failure):
        self._open.close()

    def allow(self, *rules):
        (self.folder / "acl").write_text("".join(f"topic {rule}\n" for rule in rules))

    def _obey(self, own):
        watts = own.words[WATTS] * 10 % 0x10000
        own.words[POWER] = watts if self.obeys and own.words[REMOTE] else 0
        own.words[SUN] = min(SUN_W, own.words[LIMIT])

    def _answer_topic(self, own, topic, payload):
        if topic == "shed/watts":
            state = json.dumps({"p_kw": float(payload) / 1000, "soc": 0.5})
            if (state := self.spoilt.get("shed", state)) is not None:
                own.publish("shed/state", state)

    def _answer_frame(self, numbers):
        p_kw, self.step = numbers
        return self.spoilt.get("rig", struct.pack("<3d", p_kw, 0.5, self.step))

    def _scenario(self):
        switch = {"value": 1, "safe": 0}
        store = {
            "write": {
                "remote": register(REMOTE, scale=1) | switch,
                "set_p_kw": register(WATTS, scale_factor=FACTOR),
                "heartbeat": register(BEAT, scale=1),
            },
            "read": {"p_kw": register(POWER), "soc": register(PERCENT, scale=0.01)},
        }
        roof = {
            "unit": 2,
            "write": {"set_limit_kw": register(LIMIT, max=RATING_W / 1000)},
            "read": {"p_kw": register(SUN, scale=-0.001)},
        }
        shed = {
            "port": self.mosquitto.port,
            "topic": "shed",
            "write": {
                "remote": {"topic": "shed/remote"} | switch,
                "set_p_kw": {"topic": "shed/watts", "scale": 0.001},
            },
            "read": {"p_kw": {}, "soc": {}},
        }
        rig = {"port": self._rig.port, "format": "float64", "write": {"set_p_kw": {}, "step": {}}}
        rig["read"] = {"p_kw": {}, "soc": {}, "step": {}}
        return {
            "format": 1,
            "start": "2024-07-16 12:00",
            "duration": f"{STEPS}min",
            "step": "1min",
            "speed": 60 / STEP_S,
            # The batteries charge and the array is curtailed, until the price turns positive.
            "grid": {
                "buy_per_kwh": {"every": f"{STEPS // 2}min", "values": [-0.1, 0.5]},
                "export_limit_kw": 0,
            },
            "control": {"schedule": "central", "realtime": "hangs:correct"},
            "processes": {"MicrogridModbus": {"timeout": "20s"}} if self.is_remote else {},
            "components": {
                "house": {"type": "load", "p_kw": 14},
                "store": BATTERY | {"plant": {"modbus": self.inverter.place | store | TIMES}},
                "roof": {
                    "type": "pv",
                    "available_kw": SUN_W / 1000,
                    "plant": {"modbus": self.inverter.place | roof | TIMES},
                },
                "shed": BATTERY | {"plant": {"mqtt": shed | TIMES}},
                "rig": BATTERY | {"plant": {"udp": rig | TIMES}},
            },
        }

    def unsafe(self) -> set[str]:
        """The channels that do not hold their safe values, as the devices themselves see it."""
        words, last = self.inverter.words, dict(self._published)
        held = {
            "store.remote": words[REMOTE] == 0,
            "store.set_p_kw": words[WATTS] == 0,
            "roof.set_limit_kw": words[LIMIT] == RATING_W,
            "shed.remote": last.get("shed/remote", b"0") == b"0",
            "shed.set_p_kw": last.get("shed/watts", b"0") == b"0",
            "rig.set_p_kw": not self._rig.heard or self._rig.heard[-1][0] == 0,
        }
        return {channel for channel, is_safe in held.items() if not is_safe}


def within(seconds, reached) -> bool:
    """Whether it comes about in this time."""
    deadline = time.monotonic() + seconds
    while not reached():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True
