"""What stands behind an emulated device: a built-in component, the site's meter, or the weather."""

from collections.abc import Callable, Sequence
from copy import copy
from math import inf

import numpy as np

from ....core.clock import Window
from ....models.common.offers import Answer, Offer
from ....models.common.setpoints import Setpoint, Setpoints, as_setpoints
from ....models.common.weather import Conditions
from ....models.components.component import Component
from ....models.external.channels import SignalValues
from ....models.external.devices import STEP
from ....models.external.signals import FLOWS, ZONAL
from ....models.grid.balance import settle
from ....models.site import Site
from ...building import BuildingDevice
from ..adapter import model_of


class Behaviour:
    """It deals in our units. `held` is what the device was last written."""

    def restarted(self) -> "Behaviour":
        """The same at the start of a run."""
        return self

    def advance(self, step: int, held: SignalValues) -> None:
        """Carry out a step."""

    def values(self, step: int, held: SignalValues, is_over: bool) -> SignalValues:
        """What can be measured in a step that is under way, or at the end of one that `is_over`."""
        raise NotImplementedError


class Physics(Behaviour):
    """The built-in model of a component, with the parameters with which it is really built."""

    def __init__(self, built: Component, site: Site) -> None:
        self._built, self._site = built, site
        self._signals, self._weather = built.signals(), site.weather.over(site)
        self._model = model_of(built, site, site.penalties)
        self._outputs: SignalValues = {}

    def restarted(self) -> "Physics":
        """With its initial state."""
        return Physics(self._built, self._site)

    def advance(self, step: int, held: SignalValues) -> None:
        """It gets what it offers."""
        offer = self._model.offer(step, *self._given(step, held))
        answer = self._answer(offer, held)
        self._outputs = {"p_kw": answer.p_kw} | self._model.advance(step, offer, answer).values

    def values(self, step: int, held: SignalValues, is_over: bool) -> SignalValues:
        """Power follows a set-point at once, and a state only with the step."""
        outputs = self._outputs
        if not is_over:
            offer = copy(self._model).offer(step, *self._given(step, held))
            outputs = outputs or {"available_kw": sum(kw for kw, _ in offer.less) - offer.p_kw}
            answer = self._answer(offer, held)
            outputs = outputs | {flow: getattr(answer, flow) for flow in FLOWS}
        ours = {key: value for key, value in self._model.state.items() if isinstance(value, int | float)}
        ours |= outputs
        if isinstance(self._model, BuildingDevice):
            air_c = self._model.air_c()
            ours |= {f"temp_c/{zone}": c for zone, c in zip(self._signals.zones, air_c, strict=True)}
            ours["temp_c"] = float(np.mean(air_c))
        return ours

    def _given(self, step: int, held: SignalValues) -> tuple[Setpoints, Conditions]:
        """What was last written, as set-points and as weather. What was not comes from the scenario."""
        weather = {quantity: float(values[step]) for quantity, values in self._weather.items()}
        given, names = dict[str, Setpoint](held), self._signals.zones
        for attr in set(ZONAL) & set(self._built.setpoints):
            if any(key.partition("/")[0] == attr for key in held):
                unset = {"set_min_c": -np.inf, "set_max_c": np.inf}.get(attr, 0.0)
                shared = held.get(attr, unset) / (len(names) if attr == "set_hvac_kw" else 1)
                given[attr] = [held.get(f"{attr}/{zone}", shared) for zone in names]
        return as_setpoints(given), weather | held

    def _answer(self, offer: Offer, held: SignalValues) -> Answer:
        if self._signals.setpoints == self._built.setpoints or "set_p_kw" not in held:
            return offer.granted()
        # A lot shares its total among the cars as it would at a connection's limit.
        return settle({"lot": offer}, (held["set_p_kw"],) * 2, connected=True).answers["lot"]


class SiteMeter(Behaviour):
    """It reads the sum of the emulated devices, and of the other components as they run with no control."""

    def __init__(
        self, served: Callable[[], list[SignalValues]], others: Sequence[Component], site: Site
    ) -> None:
        self._served, self._others, self._site = served, others, site
        self._physics = [Physics(part, site) for part in others]

    def restarted(self) -> "SiteMeter":
        """With the others in their initial states."""
        return SiteMeter(self._served, self._others, self._site)

    def advance(self, step: int, held: SignalValues) -> None:
        """The others have no set-points."""
        for physics in self._physics:
            physics.advance(step, {})

    def values(self, step: int, held: SignalValues, is_over: bool) -> SignalValues:
        """The import, and the step that all of the devices have reached, which is the one that it echoes."""
        parts = [*self._served(), *(own.values(step, {}, is_over) for own in self._physics)]
        reached = min((own.get(STEP, inf) for own in parts), default=inf)
        network = self._site.network
        own_kw = float(np.sum(network.own_kw(Window(step, step + 1)))) if network else 0.0
        return {"p_kw": own_kw + sum(own.get("p_kw", 0.0) for own in parts), STEP: reached}


class Sky(Behaviour):
    """A station that finds the weather just as the scenario has it."""

    def __init__(self, site: Site) -> None:
        self._weather = site.weather.over(site)

    def values(self, step: int, held: SignalValues, is_over: bool) -> SignalValues:
        """Every quantity."""
        return {quantity: values.item(step) for quantity, values in self._weather.items()}
