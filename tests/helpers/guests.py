"""Simulators of a third party's, which know nothing of this package. Run as a script, it is the battery."""

import os
import sys
import threading
from pathlib import Path

import mosaik_api_v3

RELEASED = threading.Event()


class Cell(mosaik_api_v3.Simulator):
    """A lossless battery that counts watts fed in, and percent."""

    def __init__(self):
        model = {"public": True, "params": ["wh"], "attrs": ["P_ref", "P", "percent"]}
        super().__init__({"type": "time-based", "models": {"Cell": model}})

    def init(self, sid, time_resolution=1.0, step_s=60, pid_file=None, hangs_at=None, fails_at=None):
        self.step_s, self.hangs_at, self.fails_at = step_s, hangs_at, fails_at
        if pid_file:
            Path(pid_file).write_text(str(os.getpid()))
        return self.meta

    def create(self, num, model, wh):
        self.wh, self.data = wh, {"percent": 50.0}
        return [{"eid": "cell", "type": model}]

    def step(self, time, inputs, max_advance):
        if time == self.hangs_at:
            RELEASED.wait()
        if time == self.fails_at:
            raise ValueError("the cell is on fire")
        (watts,) = inputs["cell"]["P_ref"].values()
        self.data = {"P": watts, "percent": self.data["percent"] - watts * self.step_s / 36 / self.wh}
        return time + self.step_s

    def get_data(self, outputs):
        return {"cell": {attr: self.data[attr] for attr in outputs["cell"]}}


class OldRamp(mosaik_api_v3.Simulator):
    """Version 2 of the API: no type, no time_resolution and no max_advance. It draws a kW for each minute."""

    def __init__(self):
        self.meta = {
            "api_version": "2.4",
            "models": {"Ramp": {"public": True, "params": [], "attrs": ["kw"]}},
        }

    def init(self, sid, step_s):
        self.step_s = step_s
        return self.meta

    def create(self, num, model):
        return [{"eid": "ramp", "type": model}]

    def step(self, time, inputs):
        self.kw = time / 60
        return time + self.step_s

    def get_data(self, outputs):
        return {"ramp": {"kw": self.kw}}


if __name__ == "__main__":
    sys.exit(mosaik_api_v3.start_simulation(Cell(), configure_logging=False))
