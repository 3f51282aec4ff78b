"""A schedule, a real-time controller, an agent and a kind of component. plugins.yaml uses the last."""

from dataclasses import dataclass

import numpy as np
from pyomo.environ import ConstraintList, Var


def cheap_hours(outlook):
    """A schedule: the battery charges at its cheapest step, and gives that back at the dearest one."""
    store, prices = outlook.site.components["store"], outlook.buy_per_kwh
    p_kw = np.zeros(len(prices))
    p_kw[prices.argmin()] = store.power_kw
    p_kw[prices.argmax()] = -store.power_kw * store.charge_efficiency * store.discharge_efficiency
    return {"store": {"set_p_kw": p_kw}}


def keep_a_reserve(outlook, planned):
    """A real-time controller: whatever the plan says, a battery that is half empty gives nothing more."""
    if outlook.state("store")["soc"] <= 0.5 and planned["store"]["set_p_kw"] < 0:
        return {"store": {"set_p_kw": 0}}
    return {}


def sheds_when_dear(outlook, name, prices):
    """An agent: its load is worth 0.25 a kWh, and is switched off whenever power costs more."""
    demand_kw = outlook.series(name, "p_kw")
    shed_kw = np.where(prices > 0.25, demand_kw, 0)
    return demand_kw - shed_kw, 0.25 * shed_kw.sum() * outlook.hours, {"set_shed_kw": shed_kw}


@dataclass
class Pump:
    """A kind of component: it fills a tank that drains steadily. What the tank lacks is bought."""

    m3_per_kwh: float
    drain_m3_per_h: float
    tank_m3: float
    price_per_m3: float

    def follow(self, state, p_kw, hours):
        room_m3 = self.tank_m3 - state["level_m3"] + self.drain_m3_per_h * hours
        return min(p_kw, room_m3 / self.m3_per_kwh / hours)

    def advance(self, state, p_kw, hours):
        level_m3 = state["level_m3"] + (self.m3_per_kwh * p_kw - self.drain_m3_per_h) * hours
        return {"level_m3": max(level_m3, 0)}, self.price_per_m3 * max(-level_m3, 0)

    def block(self, b, state, outlook):
        b.bought, b.tank = Var(outlook.steps, bounds=(0, None)), ConstraintList()
        level_m3 = state["level_m3"]
        for t in outlook.steps:
            level_m3 = (
                level_m3 + (self.m3_per_kwh * b.p_kw[t] - self.drain_m3_per_h) * outlook.hours + b.bought[t]
            )
            b.tank.add((0, level_m3, self.tank_m3))
        return self.price_per_m3 * sum(b.bought.values())

    def rule(self, state, outlook):
        return self.drain_m3_per_h / self.m3_per_kwh
