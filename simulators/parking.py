"""The parking simulator.

`set_car_kw` is `{"visit": [...], "p_kw": [...]}`. A car that it does not list charges at the constant rate
that reaches its target. With `"others_at_full": true` it charges at full power until it has, and with
`"others_wait": true` as late as it can. All three go by what its driver said.
"""

import numpy as np

from ..core.arrays import Array, Floats, Indices
from ..core.cells import Rows
from ..core.clock import Clock
from ..core.errors import RunError
from ..models.common.offers import FOLLOW, SLACK, Answer, Offer
from ..models.common.penalties import Penalties
from ..models.common.setpoints import CarPower, Setpoints
from ..models.common.weather import Conditions
from ..models.ev.parking import CHARGING_KW, VISIT_COLUMNS, Parking, ParkingState
from ..models.ev.sharing import InProportion, InTurn
from ..models.ev.visits import NAMES, Visits
from .plant import Device, Outputs, PlantSimulator

IDLE = {"cars": 0, "energy_kwh": 0.0, "wear_cost": 0.0, "ev_shortfall_kwh": 0.0, "penalty": 0.0}
NO_CARS: Rows = dict.fromkeys(("visit", "p_kw", "energy_kwh"), ())
NO_VISITS: Rows = dict.fromkeys(VISIT_COLUMNS, ())
"""A table with no rows still gives its file a header."""


class ParkingDevice(Device[Parking]):
    """A lot. In a shortage it first puts off what full power could still make up before each car leaves."""

    state: ParkingState

    def __init__(self, params: Parking, clock: Clock, penalties: Penalties) -> None:
        super().__init__(params, clock, penalties)
        self._arrival_kwh = params.stays.soc_arrival * params.stays.capacity_kwh
        self._energy_kwh = self._arrival_kwh.copy()
        self._starts = np.zeros(len(params.stays), dtype=int)
        self._charging = np.zeros(len(params.stays), dtype=bool)
        returning = np.flatnonzero((previous := params.stays.column("previous")) >= 0)
        self._next = dict(zip(previous[returning].tolist(), returning.tolist(), strict=True))
        self._left: dict[str, int] = {}
        """The last visit of each vehicle that has left."""

    def offer(self, step: int, given: Setpoints, weather: Conditions) -> Offer:
        """The sum of the cars' powers, each within what that car can take or give."""
        lot, from_s, to_s = self.params, step * self.clock.step, (step + 1) * self.clock.step
        self._near = lot.during(from_s, to_s)
        order, available, rank = given.get("set_car_kw"), self.available[step], SLACK if lot.v2g else FOLLOW
        if order is not None and (
            not isinstance(order, dict) or len(order.get("visit", ())) != len(order.get("p_kw", ()))
        ):
            raise RunError(f"{lot.name}.set_car_kw expected equally long lists under visit and p_kw")
        if not len(self._near) and step < self.clock.steps - 1:
            return Offer(
                0.0, [(0.0, rank), (0.0, self.penalties.ev_per_kwh)], [(0.0, rank)], reactive_share=0.0
            )
        cars = lot.stays[self._near]
        share = cars.share_of(from_s, to_s)
        self._here = self._near[here := share > 0]
        if len(self._here) < len(self._near):
            cars, share = cars[here], share[here]
        usable: Floats = available
        if cars.previous is not None:
            # A vehicle that is back within the step in which it left rests until the next one.
            usable = np.where(
                (cars.previous < 0) | (lot.stays.departure_s[cars.previous] <= from_s), available, 0.0
            )
        own = self._sharing = self._shared(cars, order, from_s, to_s, usable)
        spare_kw, dear_kw = float((own.p_kw - own.safe_kw).sum()), float((own.safe_kw - own.low_kw).sum())
        return Offer(
            float(own.p_kw.sum()),
            less=[(spare_kw, rank), (dear_kw, self.penalties.ev_per_kwh)],
            more=[(float((own.high_kw - own.p_kw).sum()), rank)],
            forming_kw=float(lot.ratings_kw(cars, available)[1] @ share) if lot.v2g else 0.0,
            reactive_share=float(lot.in_use(len(cars))) * available,
            rungs=own.rungs if lot.least_kw else (),
        )

    def _shared(
        self, cars: Visits, order: CarPower | None, from_s: float, to_s: float, available: Floats
    ) -> InProportion | InTurn:
        lot, energy_kwh, stated = (
            self.params,
            self._energy_kwh[self._here],
            cars.as_stated(from_s, to_s - from_s),
        )
        needed_kw = lot.last_chance_kw(stated, energy_kwh, from_s, to_s)
        if order and order.get("others_at_full"):
            default_kw = lot.missing_kwh(stated, energy_kwh) / self.clock.hours
        elif order and order.get("others_wait"):
            default_kw = lot.chargers(stated, energy_kwh, from_s, to_s).levels.above(np.maximum(needed_kw, 0))
        else:
            default_kw = lot.steady_kw(stated, energy_kwh, from_s, to_s)
        wanted_kw = self._ordered(default_kw, order)
        if not (lot.least_kw or lot.shared_limits):
            return InProportion(
                wanted_kw, needed_kw, *lot.power_range(cars, energy_kwh, from_s, to_s, available)
            )
        turn = np.lexsort((lot.laxity_h(stated, energy_kwh, from_s), ~self._charging[self._here]))
        return InTurn(lot.chargers(cars, energy_kwh, from_s, to_s, available), wanted_kw, needed_kw, turn)

    def _ordered(self, default_kw: Array, order: CarPower | None) -> Array:
        if order:
            # Of a visit that is listed twice, the first entry holds.
            listed = dict(zip(order.get("visit", [])[::-1], order.get("p_kw", [])[::-1], strict=True))
            for n, visit in enumerate(self._here.tolist()):
                if visit in listed:
                    default_kw[n] = listed[visit]
        return default_kw

    def advance(self, step: int, offer: Offer, answer: Answer) -> Outputs:
        """Share any change of the total among the cars, and settle the visits that end."""
        lot, hours, to_s = self.params, self.clock.hours, (step + 1) * self.clock.step
        if not len(self._near) and step < self.clock.steps - 1:
            self.state = self._state(self._near)
            return Outputs(dict(IDLE), {"cars": NO_CARS, "visits": NO_VISITS})
        p_kw = self._sharing.shared(answer.p_kw)
        charging = p_kw.round(8) > CHARGING_KW
        self._starts[self._here] += charging & ~self._charging[self._here]
        self._charging[self._here] = charging
        self._energy_kwh[self._here] += lot.stored_kw(p_kw) * hours
        staying = self._here[lot.stays.departure_s[self._here] > to_s]
        leaving = self._near[lot.stays.departure_s[self._near] <= to_s]
        self._drive_off(leaving)
        self.state = self._state(staying)

        ended = leaving if step < self.clock.steps - 1 else lot.during(to_s - self.clock.step, np.inf)
        visits, shortfall_kwh = self._visit_rows(ended, to_s)
        cars = {
            "visit": self._here,
            "p_kw": p_kw.round(8),
            "energy_kwh": self._energy_kwh[self._here].round(8),
        }
        values = {
            "cars": len(self._here),
            "energy_kwh": float(self._energy_kwh[staying].sum()),
            "wear_cost": lot.wear_per_kwh * float(np.maximum(-p_kw, 0).sum()) * hours,
            "ev_shortfall_kwh": shortfall_kwh,
            "penalty": shortfall_kwh * self.penalties.ev_per_kwh,
        }
        return Outputs(values, {"cars": {key: each.tolist() for key, each in cars.items()}, "visits": visits})

    def _drive_off(self, leaving: Indices) -> None:
        """A fleet's vehicle will be back with what its trip leaves of its charge."""
        stays = self.params.stays
        if stays.vehicle is None or stays.trip_kwh is None:
            return
        for visit in leaving[np.argsort(stays.departure_s[leaving])].tolist():
            if stays.vehicle[visit]:
                self._left[stays.vehicle[visit]] = visit
            if (back := self._next.get(visit)) is not None:
                left_kwh = max(self._energy_kwh[visit] - stays.trip_kwh[back], 0.0)
                self._arrival_kwh[back] = self._energy_kwh[back] = left_kwh

    def _state(self, staying: Indices) -> ParkingState:
        lot, energy_kwh = self.params, self._energy_kwh[staying]
        state: ParkingState = {"visit": staying.tolist(), "energy_kwh": energy_kwh.tolist()}
        if lot.least_kw:
            state["charging"] = staying[self._charging[staying]].tolist()
        if lot.stays.stated_soc is not None:
            cars = lot.stays[staying]
            sated = (cars.column("stated_soc") > cars.soc_target) & (lot.missing_kwh(cars, energy_kwh) < 1e-9)
            state["full"] = staying[sated].tolist()
        if self._left:
            state["left"] = list(self._left.values())
            state["left_kwh"] = self._energy_kwh[state["left"]].tolist()
        return state

    def _visit_rows(self, ended: Indices, now_s: float) -> tuple[Rows, float]:
        """The rows of these visits, and the kWh that they lack together."""
        if not len(ended):
            return NO_VISITS, 0.0
        stays, energy_kwh = self.params.stays[ended], self._energy_kwh[ended]
        due_kwh = stays.due_kwh(now_s)
        arrival, plugged, departure = (
            [self.clock.moment(seconds).isoformat() for seconds in times]
            for times in (self.params.visits.arrival_s[ended], stays.arrival_s, stays.departure_s)
        )
        short_kwh = np.where(due_kwh - energy_kwh > 1e-5, due_kwh - energy_kwh, 0.0).round(8).tolist()
        rows: Rows = {
            "visit": ended.tolist(),
            "arrival": arrival,
            "plugged": [None if at == left else at for at, left in zip(plugged, departure, strict=True)],
            "departure": departure,
            "arrival_kwh": self._arrival_kwh[ended].round(8).tolist(),
            "energy_kwh": energy_kwh.round(8).tolist(),
            "due_kwh": due_kwh.round(8).tolist(),
            "shortfall_kwh": short_kwh,
            "starts": self._starts[ended].tolist(),
            **{key: [name or None for name in stays.column(key).tolist()] for key in NAMES},
        }
        return rows, float(sum(short_kwh))


class Simulator(PlantSimulator):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridParking`."""

    model = "Parking"
    device = ParkingDevice
