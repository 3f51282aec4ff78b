"""Put a microgrid into your own mosaik World, and connect a simulator of your own to it."""

from pathlib import Path

import mosaik
import mosaik_api_v3

from mosaik_microgrid import build, load


class Meter(mosaik_api_v3.Simulator):
    """Prints each power that it is sent."""

    def __init__(self):
        model = {"public": True, "params": [], "attrs": ["p_kw"]}
        super().__init__({"type": "time-based", "models": {"Meter": model}})

    def init(self, sid, time_resolution, step_s):
        self.step_s = step_s
        return self.meta

    def create(self, num, model):
        return [{"eid": "meter", "type": model}]

    def step(self, time, inputs, max_advance):
        (p_kw,) = inputs["meter"]["p_kw"].values()
        print(f"{time / 3600:.1f} h: {p_kw:.2f} kW")
        return time + self.step_s

    def get_data(self, outputs):
        return {}


scenario = load(Path(__file__).with_name("workshop.yaml"))
with mosaik.World({"Meter": {"python": "__main__:Meter"}}, configure_logging=False) as world:
    microgrid = build(scenario, world)
    meter = world.start("Meter", step_s=scenario.site.step_s).Meter()
    world.connect(microgrid["grid"], meter, "p_kw")
    world.run(until=scenario.site.end_s, print_progress=False)
