"""The actions of each kind of component, as set-points. An action is a share from −1 to 1.

Where a negative share has no meaning, it is the same as zero. Each action also counts what it should draw
in the rules' tally, so that the components which follow the rules react to it in the same step.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import singledispatch
from typing import NamedTuple

import numpy as np

from ...core.clock import Window
from ...models.common.offers import Draws
from ...models.common.setpoints import Setpoints, as_setpoints
from ...models.components.battery import Battery
from ...models.components.boiler import Boiler
from ...models.components.building.building import Building
from ...models.components.chp import Chp
from ...models.components.component import Component
from ...models.components.converter import Converter
from ...models.components.custom import Custom
from ...models.components.generator import Generator
from ...models.components.load import SHED, Load
from ...models.components.renewable import Renewable
from ...models.components.storage import Store
from ...models.components.thermal_store import ThermalStore
from ...models.components.water_heater import WaterHeater
from ...models.ev.parking import Parking
from ..blocks.generator import run_at
from ..blocks.tally import Tally
from ..planning.ev.orders import car_power, present_chargers
from ..planning.net_load import available_kw
from ..planning.outlook import Outlook

Shares = Sequence[float]
Actions = Mapping[str, Shares]
"""For each component that takes them, its actions in the order of their names."""


class Actuator(NamedTuple):
    """The names of a component's actions, and what turns their values into its set-points."""

    names: tuple[str, ...]
    act: Callable[[Shares, Outlook, Tally], Setpoints]


@singledispatch
def actuator(part: Component) -> Actuator:
    """The actions of a component, as its controllers know it."""
    raise NotImplementedError(f"a {part.type} has no actions")


def _single(name: str, act: Callable[[float, Outlook, Tally], Setpoints]) -> Actuator:
    return Actuator((name,), lambda shares, outlook, tally: act(shares[0], outlook, tally))


def _available(part: Component, outlook: Outlook) -> float:
    return float(outlook.available(part.name)[0]) if part.name in outlook.forecast["available"] else 1.0


def _weather_now(outlook: Outlook) -> dict[str, float]:
    return {quantity: float(values[0]) for quantity, values in outlook.weather.items()}


def _held_kw(store: Store, kw: float, outlook: Outlook) -> float:
    low, high = store.power_range(outlook.state_of(store)["soc"], outlook.hours, _available(store, outlook))
    return min(max(kw, low), high)


@actuator.register
def _battery(battery: Battery) -> Actuator:
    def charge(share: float, outlook: Outlook, tally: Tally) -> Setpoints:
        tally.p_kw += _held_kw(battery, share * battery.power_kw, outlook)
        return {"set_p_kw": share * battery.power_kw}

    return _single("charge", charge)


@actuator.register
def _thermal_store(tank: ThermalStore) -> Actuator:
    def charge(share: float, outlook: Outlook, tally: Tally) -> Setpoints:
        tally.add(tank.draws(_held_kw(tank, share * tank.power_kw, outlook)))
        return as_setpoints({tank.setpoint: share * tank.power_kw})

    return _single("charge", charge)


@actuator.register
def _generator(unit: Generator) -> Actuator:
    def output(share: float, outlook: Outlook, tally: Tally) -> Setpoints:
        setpoints = run_at(unit, share * unit.p_max_kw if share > 0 else None, outlook, tally)
        tally.heat_kw += unit.heat_ratio * setpoints["set_p_kw"] if isinstance(unit, Chp) else 0.0
        return setpoints

    return _single("output", output)


@actuator.register
def _boiler(boiler: Boiler) -> Actuator:
    def output(share: float, outlook: Outlook, tally: Tally) -> Setpoints:
        heat_kw = max(share, 0.0) * boiler.heat_max_kw
        tally.heat_kw -= min(heat_kw, boiler.heat_max_kw * _available(boiler, outlook))
        return {"set_heat_kw": -heat_kw}

    return _single("output", output)


@actuator.register
def _converter(unit: Converter) -> Actuator:
    is_reversible = len(unit.carriers) > 1

    def output(share: float, outlook: Outlook, tally: Tally) -> Setpoints:
        for mode in unit.modes(_weather_now(outlook)):
            if (own := -share if is_reversible and mode.carrier == "cooling" else share) > 0:
                available = _available(unit, outlook)
                kw = own * (float(mode.most_kw) + mode.backup_kw) * available
                tally.add(
                    mode.draws(float(mode.electric)), pump_kw := min(kw, float(mode.most_kw) * available)
                )
                tally.add(mode.draws(1.0), kw - pump_kw)
                return as_setpoints({mode.setpoint: -kw})
        return {}

    return _single("heat" if is_reversible else "output", output)


@actuator.register
def _renewable(unit: Renewable) -> Actuator:
    def curtail(share: float, outlook: Outlook, tally: Tally) -> Setpoints:
        limit_kw = (1 - max(share, 0.0)) * float(available_kw(unit, outlook)[0])
        tally.p_kw -= limit_kw
        return {"set_limit_kw": limit_kw} if share > 0 else {}

    return _single("curtail", curtail)


@actuator.register
def _load(load: Load) -> Actuator:
    def shed(share: float, outlook: Outlook, tally: Tally) -> Setpoints:
        demand_kw = [float(outlook.series(load.name, key)[0]) * _available(load, outlook) for key in SHED]
        shed_kw = [max(share, 0.0) * max(kw, 0.0) for kw in demand_kw]
        tally.add(Draws(*(kw - off for kw, off in zip(demand_kw, shed_kw, strict=True))))
        return as_setpoints(dict(zip(SHED.values(), shed_kw, strict=True)))

    return _single("shed", shed)


@actuator.register
def _water_heater(tank: WaterHeater) -> Actuator:
    def heat(share: float, outlook: Outlook, tally: Tally) -> Setpoints:
        heaters = tank.heaters(_weather_now(outlook), _available(tank, outlook))
        p_kw = float(heaters.electric_kw(max(share, 0.0) * (heaters.first_kw + heaters.backup_kw)))
        soc, draw_kw = outlook.state_of(tank)["soc"], float(outlook.series(tank.name, "draw_kw")[0])
        heat_kw = tank.thermostat(soc, draw_kw, p_kw, tank.soc_min, heaters, outlook.hours)
        tally.p_kw += float(heaters.electric_kw(heat_kw))
        return {"set_p_kw": p_kw}

    return _single("heat", heat)


@actuator.register
def _custom(part: Custom) -> Actuator:
    def draw(share: float, outlook: Outlook, tally: Tally) -> Setpoints:
        p_kw = share * (part.draws_kw if share > 0 else part.gives_kw)
        tally.p_kw += p_kw
        return {"set_p_kw": p_kw}

    return _single("draw", draw)


@actuator.register
def _parking(lot: Parking) -> Actuator:
    def charge(share: float, outlook: Outlook, tally: Tally) -> Setpoints:
        """The cars with the least laxity are the first to charge, and the last to discharge."""
        visit, cars, energy_kwh = outlook.present_cars(lot)
        chargers = present_chargers(lot, cars, energy_kwh, outlook)
        turn = np.argsort(lot.laxity_h(cars, energy_kwh, outlook.span_s[0]), kind="stable")
        goal_kw, turn = (chargers.levels.finish_kw, turn) if share > 0 else (chargers.low_kw, turn[::-1])
        idle_kw, goal_kw = np.zeros(len(visit)), chargers.possible(goal_kw)
        most_kw = abs(float(chargers.toward(idle_kw, goal_kw, turn).sum()))
        p_kw = chargers.joined([chargers], abs(share) * most_kw).toward(idle_kw, goal_kw, turn)
        tally.p_kw += float(p_kw.sum())
        order = car_power(lot, visit, cars, p_kw, outlook)
        order["others_wait"] = True  # a car that nobody expected in this step
        return {"set_car_kw": order}

    return _single("charge", charge)


@actuator.register
def _building(building: Building) -> Actuator:
    zones = list(building.all_zones)
    names = ["heat"] if len(zones) == 1 else [f"heat[{zone}]" for zone in zones]

    def act(shares: Shares, outlook: Outlook, tally: Tally) -> Setpoints:
        hvac = building.hvac(float(outlook.weather["temp_air_c"][0])).derated(_available(building, outlook))
        heat, now = np.array(shares[: len(zones)]), Window(outlook.step, outlook.step + 1)
        hvac_kw = heat * np.where(heat > 0, hvac.heating_kw, hvac.cooling_kw)
        demand_kw = building.demand_kw(outlook.series(building.name, "load_kw")[:1], now)
        shift_kw = 0.0
        if len(shares) > len(zones):
            low_kw, high_kw = building.shiftable.room_kw(
                demand_kw, building.shiftable.periods(outlook.site, now)
            )
            shift_kw = abs(shares[-1]) * float((high_kw if shares[-1] > 0 else low_kw)[0])
        p_kw = float(demand_kw[0]) + shift_kw + hvac.electric_kw(hvac_kw)
        tally.add(Draws(p_kw, *building.district_kw(hvac_kw)))
        return {"set_hvac_kw": hvac_kw.tolist(), "set_shift_kw": shift_kw}

    return Actuator((*names, *(["shift"] if building.shiftable.share else [])), act)
