"""Steps python-microgrid through a year that a JSON file gives. It runs in an environment of its own."""

import json
import sys
import time
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
from pymgrid import Microgrid
from pymgrid.envs import ContinuousMicrogridEnv
from pymgrid.modules import BatteryModule, GridModule, LoadModule, RenewableModule

warnings.simplefilter("ignore")
year = json.loads(Path(sys.argv[1]).read_text())
load_kw, pv_kw, store_kw = (np.array(year[key]) for key in ("load_kw", "pv_kw", "store_kw"))


def modules(**forecast: object) -> list:
    prices = np.c_[year["buy_per_kwh"], year["sell_per_kwh"], 0 * load_kw]
    return [
        BatteryModule(0, year["capacity_kwh"], year["power_kw"], year["power_kw"], 0.95, init_soc=0.5),
        ("pv", RenewableModule(pv_kw, **forecast)),
        LoadModule(load_kw, **forecast),
        GridModule(100, 100, prices, **forecast),
    ]


def steps_per_s(**forecast: object) -> float:
    env = ContinuousMicrogridEnv(modules(**forecast))
    actions = np.random.default_rng(0).uniform(0.45, 0.55, (len(load_kw) - 1, 2))
    env.reset()
    began = time.perf_counter()
    for action in actions:
        env.step(action)
    return len(actions) / (time.perf_counter() - began)


def bare() -> dict:
    """With no environment around it, and with the battery's powers that ours had."""
    site, cost, began = Microgrid(modules()), 0.0, time.perf_counter()
    for drawn_kw, net_kw in zip(store_kw.tolist(), (load_kw - pv_kw).tolist(), strict=True):
        cost -= site.step({"battery": [-drawn_kw], "grid": [net_kw + drawn_kw]}, normalized=False)[1]
    return {"bare": len(store_kw) / (time.perf_counter() - began), "cost": cost}


figures = {
    "perfect": steps_per_s(forecaster="oracle", forecast_horizon=23),
    "noisy": steps_per_s(forecaster=0.1, forecast_horizon=23),
    "blind": steps_per_s(),
}
print(json.dumps(figures | bare() | {"version": version("python-microgrid")}))
