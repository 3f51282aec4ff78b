"""The agents of both methods. Each is asked twice.

- `open`: it reports its `model`, `reach`, `caveats` and `warnings`.
- `commit`: it dispatches its part of the plan and sends the set-points to the real-time layer. It answers
  with the `asked_kwh`, and the `undelivered_kwh` by which its devices will stray from that.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ....core.arrays import Array
from ....core.links import Json
from ....models.components.building.building import Building
from ....models.ev.parking import Parking
from ....models.site import Site
from ...agents.roster import component_of
from ...blocks.interface import Reach, Schedule
from ...planning.methods import Answers
from ...planning.outlook import Outlook
from ...planning.stopping import StoppingRules
from ...planning.zones import ON_THE_LIMIT_K, ZoneHorizon
from .aggregated.cars import Cars
from .aggregated.demand import Demand
from .aggregated.parties import Parties
from .aggregated.zones import Zones
from .alone import plan_alone
from .swarm.particles import BuildingParticles, best_of


class Reporter(ABC):
    def __init__(self, name: str, outlook: Outlook) -> None:
        self._name, self._outlook = name, outlook
        self.committed: dict[str, Schedule] | None = None

    def answer(self, request: Json) -> Json:
        if request["ask"] == "open":
            report: Json = {"caveats": [], "warnings": []} | self.report()
            return report | {"reach": np.array(report["reach"]).tolist()}
        schedule, asked_kw, given_kw = self.dispatch(request)
        self.committed = {self._name: schedule}
        asked, undelivered = (
            float(np.abs(kw).sum()) * self._outlook.hours for kw in (asked_kw, given_kw - asked_kw)
        )
        return {"asked_kwh": asked, "undelivered_kwh": undelivered}

    @abstractmethod
    def report(self) -> Json: ...

    @abstractmethod
    def dispatch(self, request: Json) -> tuple[Schedule, Array, Array]:
        """The set-points, the power that was asked for, and the power that they give."""


class ThermalAgent(Reporter):
    def __init__(self, building: Building, outlook: Outlook) -> None:
        super().__init__(building.name, outlook)
        self.horizon = ZoneHorizon.of(building, outlook)
        self.zones = Zones.of(self.horizon)

    def report(self) -> Json:
        horizon = self.horizon
        return {"model": self.zones.dump(), "reach": horizon.reach, "caveats": horizon.caveats}

    def dispatch(self, request: Json) -> tuple[Schedule, Array, Array]:
        course = self.zones.dispatched(np.array(request["totals_kw"]))
        hvac_kw = self.guarded(course.hvac_kw, np.array(request["outside_k"]))
        return self.horizon.schedule(hvac_kw), np.array(request["p_kw"]), self.electric_kw(hvac_kw)

    def guarded(self, hvac_kw: Array, outside_k: Array) -> Array:
        """What each lump gets once thermostats keep it no further than planned outside the band."""
        horizon, leeway_k = self.horizon, np.where(outside_k > ON_THE_LIMIT_K, outside_k, 0)
        ordered_kw = hvac_kw[horizon.lumps.of[: horizon.network.zones]].T
        widened = replace(horizon, low_c=horizon.low_c - leeway_k, high_c=horizon.high_c + leeway_k)
        return widened.following(Schedule({"set_hvac_kw": ordered_kw.tolist()}, {}))

    def electric_kw(self, hvac_kw: Array) -> Array:
        heating, cooling = self.zones.draw
        return np.asarray(heating @ np.maximum(hvac_kw, 0) + cooling @ np.maximum(-hvac_kw, 0))


class ElectricalAgent(Reporter):
    def __init__(self, building: Building, outlook: Outlook) -> None:
        super().__init__(building.name, outlook)
        self.demand = Demand.of(building, outlook)

    def report(self) -> Json:
        demand = self.demand
        return {
            "model": demand.dump(),
            "reach": Reach.of(len(demand.up_kw), 0.0, demand.usual_kw + demand.up_kw),
        }

    def dispatch(self, request: Json) -> tuple[Schedule, Array, Array]:
        shift_kw = np.array(request["shift_kw"])
        owed_kwh = (self.demand.owed_kw - np.cumsum(shift_kw)) * self._outlook.hours
        setpoints = {"set_shift_kw": request["shift_kw"], "set_shed_kw": request["shed_kw"]}
        return Schedule(setpoints, {"owed_kwh": owed_kwh.tolist()}), shift_kw, shift_kw


class ParkingAgent(Reporter):
    def __init__(self, lot: Parking, outlook: Outlook) -> None:
        super().__init__(lot.name, outlook)
        self._cars = Cars(lot, outlook)

    def report(self) -> Json:
        fleet = self._cars.fleet
        return {
            "model": self._cars.summed().dump(),
            "reach": fleet.reach,
            "caveats": fleet.caveats,
        }

    def dispatch(self, request: Json) -> tuple[Schedule, Array, Array]:
        cars, asked_kw = self._cars, np.array(request["p_kw"])
        # In an island no grid makes up for the cars, so the total comes before their targets there too.
        p_kw, energy_kwh = cars.dispatch(asked_kw, np.array(request["lacking"]) | ~self._outlook.connected)
        return cars.fleet.schedule(p_kw, energy_kwh, self._outlook), asked_kw, cars.by_step(p_kw)


class BuildingAgent(Reporter):
    """The first level of `two-level`: it plans its own cooling and shift when it is opened (thesis 59)."""

    def __init__(self, building: Building, outlook: Outlook) -> None:
        super().__init__(building.name, outlook)
        thermal = self._thermal = ThermalAgent(building, outlook)
        self._electrical = ElectricalAgent(building, outlook)
        alone = Parties(
            demands={building.name: self._electrical.demand}, zones={building.name: thermal.zones}
        )
        self._warnings: list[str] = []
        if outlook.site.control.optimizer == "pso":
            stopping = StoppingRules.of(outlook.site.control)
            choice, flight = best_of(BuildingParticles(alone, outlook), outlook, stopping, building.name)
            self._warnings = flight.warnings
        else:
            choice = plan_alone(alone, outlook)
        assert choice.course
        self._shift_kw = choice.shift_kw[building.name]
        self._hvac_kw = thermal.guarded(choice.course.hvac_kw, np.zeros(len(outlook.window)))

    def report(self) -> Json:
        thermal, demand = self._thermal, self._electrical.demand.after(self._shift_kw)
        hvac_kw, air_c = thermal.electric_kw(self._hvac_kw), thermal.horizon.course(self._hvac_kw)
        return thermal.report() | {
            "model": demand.dump(),
            "hvac_kw": hvac_kw.tolist(),
            "penalty": float(thermal.zones.penalty((thermal.zones.air @ air_c).T[..., None]).sum()),
            "reach": Reach.of(len(hvac_kw), 0.0, demand.usual_kw + hvac_kw),
            "warnings": self._warnings,
        }

    def dispatch(self, request: Json) -> tuple[Schedule, Array, Array]:
        planned_kw = self._thermal.electric_kw(self._hvac_kw)
        served_kw = planned_kw - request["cut_kw"]
        cut = served_kw < planned_kw - 1e-6
        # Once power is back, the thermostats make up for cooling that an island could not carry.
        hvac_kw = self._hvac_kw * np.divide(served_kw, planned_kw, out=np.ones(len(cut)), where=cut)
        loads, _, _ = self._electrical.dispatch(request | {"shift_kw": self._shift_kw.tolist()})
        hvac_kw = self._thermal.guarded(hvac_kw, np.where(cut | ~self._outlook.connected, np.inf, 0.0))
        return (
            self._thermal.horizon.schedule(hvac_kw).plus(loads),
            served_kw,
            self._thermal.electric_kw(hvac_kw),
        )


AGENTS: dict[str, Callable[[Any, Outlook], Reporter]] = {
    kind.__name__: kind for kind in (ThermalAgent, ElectricalAgent, ParkingAgent, BuildingAgent)
}


def agents_of(site: Site) -> dict[str, list[str]]:
    """A user's own agents answer prices, which these methods never send, so they have no part here."""
    return {f"{name}.{kind}": [name] for name, part in site.components.items() for kind in part.agents}


def agent_named(name: str, outlook: Outlook) -> Reporter:
    component, _, kind = name.rpartition(".")
    return AGENTS[kind](outlook.site.components[component], outlook)


def reported(openings: Answers, kind: str) -> dict[str, Json]:
    """The reports of one kind of agent, by component."""
    return {component_of(agent): report for agent, report in openings.items() if agent.endswith(f".{kind}")}


def reaches(openings: Answers) -> dict[str, Reach]:
    summed: dict[str, Array] = {}
    for agent, report in openings.items():
        summed[component_of(agent)] = summed.get(component_of(agent), 0.0) + np.array(report["reach"])
    return {name: Reach(*reach) for name, reach in summed.items()}
