"""A user's plug-ins and simulator. Stored results name `Tank` and `Cell` by this module."""

from dataclasses import dataclass

import mosaik_api_v3
import numpy as np
from pyomo.environ import ConstraintList, Var

SEEN = []
"""What `looks` and `Watches` were shown."""
ORDERS = {}
"""What `obeys` returns."""


def look(outlook):
    """Every member of an outlook, on the site of test_plugins.py."""
    lot, store = outlook.state("lot"), outlook.site.components["store"]
    return {
        "step": outlook.step,
        "steps": outlook.steps,
        "hours": outlook.hours,
        "buy": outlook.buy_per_kwh.tolist(),
        "sell": outlook.sell_per_kwh.tolist(),
        "connected": outlook.connected.tolist(),
        "air": outlook.weather["temp_air_c"].tolist(),
        "shop": [outlook.series("shop", key).tolist() for key in ("p_kw", "heat_kw", "cooling_kw")],
        "load": outlook.series("home", "load_kw").tolist(),
        "available": outlook.series("roof", "available_kw").tolist(),
        "soc": outlook.state("store")["soc"],
        "as a dict": (isinstance(outlook.state("store"), dict), "soc" in outlook.state("store")),
        "copied": dict(outlook.state("tank")).get("soc"),
        "on": outlook.state("diesel").get("on"),
        "temp_c": list(outlook.state("home")["temp_c"]),
        "cars": dict(zip(lot["visit"], lot["energy_kwh"], strict=True)),
        "store": (store.capacity_kwh, store.power_kw, store.charge_efficiency),
    }


def looks(outlook):
    SEEN.append(look(outlook))
    steps = len(outlook.steps)
    return {
        "store": {"set_p_kw": np.full(steps, 4.0)},
        "diesel": {"set_p_kw": [-3] * steps, "set_on": [True] * steps},
    }


class Watches:
    def __call__(self, outlook, planned):
        SEEN.append(look(outlook) | {"planned": planned["store"]["set_p_kw"]})
        return {"store": {"set_p_kw": -2}} if outlook.step == 3 else {}


def obeys(outlook):
    return {
        name: {attr: [value for _ in outlook.steps] for attr, value in own.items()}
        for name, own in ORDERS.items()
    }


class Promises:
    def __call__(self, outlook):
        return {"grid": {"set_promise_kw": [8] * len(outlook.steps)}}


def halves(outlook, planned):
    return {"store": {"set_p_kw": planned["store"]["set_p_kw"] / 2}}


def fails(outlook, planned):
    if outlook.step == 2:
        raise ValueError("the third step is one too many")
    return {}


def sheds(outlook, name, prices):
    """An agent whose load is worth 0.25 a kWh."""
    assert len(prices) == len(outlook.steps) == len(outlook.buy_per_kwh)
    assert outlook.site.components[name].shed_per_kwh == 0.25
    demand_kw = outlook.series(name, "p_kw")
    shed_kw = np.where(prices > 0.25, demand_kw, 0)
    return demand_kw - shed_kw, 0.25 * shed_kw.sum() * outlook.hours, {"set_shed_kw": shed_kw}


class Sheds:
    def __call__(self, outlook, name, prices):
        return sheds(outlook, name, prices)


@dataclass
class Tank:
    """A water heater from which 2 kW are drawn. Gas makes up what it lacks, at 1 a kWh."""

    size_kwh: float

    def follow(self, state, p_kw, hours):
        return min(p_kw, (self.size_kwh - state["level_kwh"]) / hours + 2)

    def advance(self, state, p_kw, hours):
        level_kwh = state["level_kwh"] + (p_kw - 2) * hours
        return {"level_kwh": max(level_kwh, 0)}, max(-level_kwh, 0)

    def block(self, b, state, outlook):
        b.gas_kwh, b.limits = Var(outlook.steps, bounds=(0, None)), ConstraintList()
        level_kwh = state["level_kwh"]
        for t in outlook.steps:
            level_kwh = level_kwh + (b.p_kw[t] - 2) * outlook.hours + b.gas_kwh[t]
            b.limits.add((0, level_kwh, self.size_kwh))
        return sum(b.gas_kwh.values())

    def rule(self, state, outlook):
        return 2 if outlook.buy_per_kwh[0] < 0.35 and "level_kwh" in state else 0


class Cell(mosaik_api_v3.Simulator):
    """A lossless battery of 20 kWh, stepped each hour."""

    def __init__(self):
        model = {"public": True, "params": [], "attrs": ["P", "soc"]}
        super().__init__({"type": "time-based", "models": {"Cell": model}})
        self.soc = 0.5

    def create(self, num, model):
        return [{"eid": "cell", "type": model}]

    def step(self, time, inputs, max_advance):
        (p_kw,) = inputs["cell"]["P"].values()
        self.soc += p_kw / 20
        return time + 3600

    def get_data(self, outputs):
        return {"cell": {"soc": self.soc}}
