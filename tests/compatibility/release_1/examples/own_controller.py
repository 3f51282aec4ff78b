"""Our battery under your own controller, in a plain mosaik script with no scenario file."""

import mosaik
import mosaik_api_v3

from mosaik_microgrid.mosaik_config import SIM_CONFIG

STEP_S = 900


class Cycler(mosaik_api_v3.Simulator):
    """Charges until the battery is nearly full, then discharges until it is nearly empty."""

    def __init__(self):
        model = {"public": True, "params": [], "attrs": ["soc", "set_p_kw"]}
        super().__init__({"type": "time-based", "models": {"Cycler": model}})
        self.p_kw = 10

    def create(self, num, model):
        return [{"eid": "cycler", "type": model}]

    def step(self, time, inputs, max_advance):
        (soc,) = inputs["cycler"]["soc"].values()
        if not 0.2 < soc < 0.8:
            self.p_kw = 10 if soc < 0.5 else -10
        print(f"{time / 3600:.2f} h: soc {soc:.3f}, asking for {self.p_kw} kW")
        return time + STEP_S

    def get_data(self, outputs):
        return {"cycler": {"set_p_kw": self.p_kw}}


with mosaik.World(SIM_CONFIG | {"Cycler": {"python": "__main__:Cycler"}}, configure_logging=False) as world:
    batteries = world.start("MicrogridBattery", start="2024-07-16 00:00", duration="3h", step="15min")
    store = batteries.Battery(capacity_kwh=20, power_kw=10, charge_efficiency=0.8, soc_start=0.45)
    cycler = world.start("Cycler").Cycler()
    world.connect(cycler, store, "set_p_kw")
    world.connect(store, cycler, "soc", time_shifted=1, initial_data={"soc": 0.45})
    world.run(until=12 * STEP_S, print_progress=False)
