"""The parking simulator.

`set_car_kw` is `{"visit": [...], "p_kw": [...]}`. A car that it does not list charges at the constant rate
that reaches its target, or with `"others_at_full": true` at full power until it has.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array, Indices, clipped
from ..core.cells import Rows
from ..core.clock import HOUR_S, Clock
from ..core.errors import RunError
from ..models.common.offers import FOLLOW, SLACK, Answer, Offer
from ..models.common.penalties import Penalties
from ..models.common.setpoints import CarPower, Setpoints
from ..models.common.weather import Conditions
from ..models.ev.parking import Parking, ParkingState
from ..models.ev.visits import Visits
from ..models.grid.balance import taken
from .plant import Device, Outputs, PlantSimulator

IDLE = {"cars": 0, "energy_kwh": 0.0, "wear_cost": 0.0, "ev_shortfall_kwh": 0.0, "penalty": 0.0}
NO_CARS: Rows = dict.fromkeys(("visit", "p_kw", "energy_kwh"), ())
NO_VISITS: Rows = dict.fromkeys(
    ("visit", "arrival", "plugged", "departure", "arrival_kwh", "energy_kwh", "due_kwh", "shortfall_kwh"), ()
)
"""A table with no rows still gives its file a header."""


class ParkingDevice(Device[Parking]):
    """A lot. In a shortage it first puts off what full power could still make up before each car leaves."""

    state: ParkingState

    def __init__(self, params: Parking, clock: Clock, penalties: Penalties) -> None:
        super().__init__(params, clock, penalties)
        self._energy_kwh = params.stays.soc_arrival * params.stays.capacity_kwh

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
        energy_kwh = self._energy_kwh[self._here]
        derated = cars if available == 1 else replace(cars, max_kw=cars.max_kw * available)
        low, high = lot.power_range(derated, energy_kwh, from_s, to_s)
        if order and order.get("others_at_full"):
            wanted = self._ordered(lot.missing_kwh(cars, energy_kwh) / self.clock.hours, order)
        else:
            wanted = self._ordered(lot.steady_kw(cars, energy_kwh, from_s, to_s), order)
        p_kw = self._p_kw = clipped(wanted, low, high)
        safe = clipped(self._last_chance_kw(cars, energy_kwh, to_s), low, p_kw)
        self._spare, self._dear, self._room = p_kw - safe, safe - low, high - p_kw
        return Offer(
            float(p_kw.sum()),
            less=[(float(self._spare.sum()), rank), (float(self._dear.sum()), self.penalties.ev_per_kwh)],
            more=[(float(self._room.sum()), rank)],
            forming_kw=float(cars.max_kw @ share) * available if lot.v2g else 0.0,
            reactive_share=float(lot.in_use(len(cars))) * available,
        )

    def _ordered(self, default_kw: Array, order: CarPower | None) -> Array:
        if order:
            # Of a visit that is listed twice, the first entry holds.
            listed = dict(zip(order.get("visit", [])[::-1], order.get("p_kw", [])[::-1], strict=True))
            for n, visit in enumerate(self._here.tolist()):
                if visit in listed:
                    default_kw[n] = listed[visit]
        return default_kw

    def _last_chance_kw(self, cars: Visits, energy_kwh: Array, to_s: float) -> Array:
        """The least power now after which full power still reaches the target."""
        later_kwh = (
            cars.max_kw * self.params.charge_efficiency * np.maximum(cars.departure_s - to_s, 0) / HOUR_S
        )
        needed_kwh = cars.soc_target * cars.capacity_kwh - later_kwh - energy_kwh
        return np.asarray(self.params.plug_kw(needed_kwh / self.clock.hours))

    def advance(self, step: int, offer: Offer, answer: Answer) -> Outputs:
        """Share any change of the total among the cars, and settle the visits that end."""
        lot, hours, to_s = self.params, self.clock.hours, (step + 1) * self.clock.step
        if not len(self._near) and step < self.clock.steps - 1:
            self.state = {"visit": [], "energy_kwh": []}
            return Outputs(dict(IDLE), {"cars": NO_CARS, "visits": NO_VISITS})
        moves = [*taken(offer.less, offer.p_kw - answer.p_kw), *taken(offer.more, answer.p_kw - offer.p_kw)]
        p_kw = self._p_kw
        for moved_kw, each_kw in zip(moves, (-self._spare, -self._dear, self._room), strict=True):
            if moved_kw:
                p_kw = p_kw + each_kw * moved_kw / abs(each_kw.sum())
        self._energy_kwh[self._here] += lot.stored_kw(p_kw) * hours
        staying = self._here[lot.stays.departure_s[self._here] > to_s]
        self.state = {"visit": staying.tolist(), "energy_kwh": self._energy_kwh[staying].tolist()}

        leaving = self._near[lot.stays.departure_s[self._near] <= to_s]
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
            "arrival_kwh": (stays.soc_arrival * stays.capacity_kwh).round(8).tolist(),
            "energy_kwh": energy_kwh.round(8).tolist(),
            "due_kwh": due_kwh.round(8).tolist(),
            "shortfall_kwh": short_kwh,
        }
        return rows, float(sum(short_kwh))


class Simulator(PlantSimulator):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridParking`."""

    model = "Parking"
    device = ParkingDevice
