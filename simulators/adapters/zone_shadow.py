"""The shadow of a building, whose set-points and temperatures exist for the whole and for each zone."""

from copy import copy

import numpy as np

from ...core.arrays import Array
from ...core.clock import Window
from ...core.links import Json
from ...models.common.offers import Answer, Offer
from ...models.external.signals import zones
from .shadow import Shadow

NO_BAND_K = 15.0
"""How far outside the comfort band thermostats are set when they are not to act."""


class BuildingShadow(Shadow):
    def safe(self) -> Json:
        return self._spread(0.0, *self.model.params.comfort_c) | {"set_shift_kw": 0.0, "set_shed_kw": 0.0}

    def orders(self, step: int, given: Json) -> Json:
        building = self.model.params
        given = self._obeyed(given, "set_shift_kw", "set_shed_kw")
        if not self._written & {"set_hvac_kw", "set_min_c", "set_max_c"}:
            given = self._obeyed(given, "set_hvac_kw", "set_min_c", "set_max_c")
        self._own = self.model.offer(step, given)
        self._expected = copy(self.model).advance(step, self._own, self._own.granted())
        zone_rows, network = self._expected["rows"]["zones"], building.network(self.model.clock.hours)

        widest = building.comfort_c[0] - NO_BAND_K, building.comfort_c[1] + NO_BAND_K
        band = widest if "set_hvac_kw" in given else building.band_c(Window(step, step + 1))
        low_c, high_c = (
            np.clip(given.get(attr, default), *widest)
            for attr, default in zip(("set_min_c", "set_max_c"), band, strict=True)
        )
        limits_kw = self.model.available[step] * np.array([-network.cooling_kw, network.heating_kw])
        hvac_kw = np.clip(given.get("set_hvac_kw", 0.0), *limits_kw)
        # A plant that takes only heat, or only a band, gets the one that has the effect of both.
        if not self._written & {"set_min_c", "set_max_c"}:
            hvac_kw = np.array(zone_rows["hvac_kw"])
        elif "set_hvac_kw" in given and "set_hvac_kw" not in self._written:
            low_c = high_c = np.clip(zone_rows["temp_c"], *widest)
        loads = {"set_shift_kw": self._expected["shift_kw"], "set_shed_kw": self._expected["unserved_kw"]}
        return self._spread(hvac_kw, low_c, high_c) | loads

    def _spread(self, hvac_kw: Array | float, low_c: Array | float, high_c: Array | float) -> Json:
        names, orders = zones(self.model.params), {}
        for attr, given in (("set_hvac_kw", hvac_kw), ("set_min_c", low_c), ("set_max_c", high_c)):
            each = np.broadcast_to(given, len(names))
            orders[attr] = float(each.sum() if attr == "set_hvac_kw" else each.mean())
            orders |= {f"{attr}/{zone}": float(value) for zone, value in zip(names, each, strict=True)}
        return orders

    def offer(self, step: int, measured: Json) -> Offer:
        self._rigid |= "hvac_kw" in measured
        more_kw = measured.get("hvac_kw", self._expected["hvac_kw"]) - self._expected["hvac_kw"]
        offer = super().offer(step, {"p_kw": self._own.p_kw + more_kw} | measured)
        self._offered_kw = offer.p_kw
        return offer

    def advance(self, step: int, answer: Answer, measured: Json) -> Json:
        # The model takes any power below its own offer for shedding, so it is told only what the grid cut.
        served_kw = answer.p_kw
        if self._rigid:
            served_kw = self._own.p_kw * (answer.p_kw / self._offered_kw if self._offered_kw > 0 else 1.0)
        results = self.model.advance(step, self._own, answer._replace(p_kw=served_kw))
        _, modelled_penalty = self._discomfort(step)
        self.correct(measured)
        air_c, (discomfort_kh, penalty) = self._air_c(), self._discomfort(step)
        results["rows"]["zones"]["temp_c"] = air_c.round(8).tolist()
        return results | {
            "hvac_kw": measured.get("hvac_kw", results["hvac_kw"]),
            "temp_c": float(air_c.mean()),
            "temp_min_c": float(air_c.min()),
            "temp_max_c": float(air_c.max()),
            "discomfort_kh": discomfort_kh,
            "penalty": results["penalty"] - modelled_penalty + penalty,
        }

    def correct(self, measured: Json) -> Json:
        air_c = self._air_c()
        air_c += measured.get("temp_c", air_c.mean()) - air_c.mean()
        names = zones(self.model.params)
        each_c = [measured.get(f"temp_c/{zone}", float(own)) for zone, own in zip(names, air_c, strict=True)]
        self.model.state = self.model.state | {"temp_c": each_c + self.model.state["temp_c"][len(names) :]}
        return {}

    def _air_c(self) -> Array:
        return np.array(self.model.state["temp_c"][: len(self.model.params.all_zones)])

    def _discomfort(self, step: int) -> tuple[float, float]:
        """Kelvin hours outside the band at the model's present temperatures, and the penalty on comfort."""
        building, hours, now, air_c = (
            self.model.params,
            self.model.clock.hours,
            Window(step, step + 1),
            self._air_c(),
        )
        low_c, high_c = building.band_c(now)
        outside_k = np.maximum(low_c - air_c, air_c - high_c)
        discomfort_kh = float(outside_k[outside_k > 1e-5].sum()) * hours
        tracking = building.tracking_price(now)[0] * np.square(air_c - (building.set_point_c or 0.0)).sum()
        return discomfort_kh, discomfort_kh * self.model.penalties.discomfort_per_kh + float(tracking) * hours
