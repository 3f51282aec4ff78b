"""Our controllers on your own plant, in a plain mosaik script with no scenario file."""

import mosaik
import mosaik_api_v3

from mosaik_microgrid.mosaik_config import SIM_CONFIG

STEP_S = 3600


class WornBattery(mosaik_api_v3.Simulator):
    """It stores only half of what it draws, which the controller does not know."""

    def __init__(self):
        model = {"public": True, "params": [], "attrs": ["soc", "set_p_kw"]}
        super().__init__({"type": "time-based", "models": {"Cell": model}})
        self.soc = 0.0

    def create(self, num, model):
        return [{"eid": "cell", "type": model}]

    def step(self, time, inputs, max_advance):
        (p_kw,) = inputs["cell"]["set_p_kw"].values()
        self.soc += min(p_kw, p_kw / 2) / 20
        print(f"{time // 3600} h: {p_kw + 0:.1f} kW, soc {self.soc:.2f}")
        return time + STEP_S

    def get_data(self, outputs):
        return {"cell": {"soc": self.soc}}


believed = {
    "capacity_kwh": 20,
    "power_kw": 10,
    "soc_start": 0,
    "charge_efficiency": 1,
    "discharge_efficiency": 1,
}
with mosaik.World(
    SIM_CONFIG | {"Worn": {"python": "__main__:WornBattery"}}, configure_logging=False
) as world:
    controller = world.start("MicrogridController", start="2024-07-16", duration="3h", step="1h").Controller(
        grid={"buy_per_kwh": [0.1, 0.2, 0.5]},
        components={"store": {"type": "battery", **believed}, "house": {"type": "load", "p_kw": 10}},
    )
    store, cell = controller.children[0], world.start("Worn").Cell()
    world.connect(store, cell, "set_p_kw")
    world.connect(cell, store, "soc", time_shifted=1, initial_data={"soc": 0.0})
    world.run(until=3 * STEP_S, print_progress=False)
