"""Devices that only measure: the meter at the point of common coupling, and a weather station."""

import numpy as np

from ...core.clock import Clock, Window
from ...core.simulator import Inputs
from ...models.common.weather import IRRADIANCE
from ...models.external.replaceable import SiteWeather
from ...models.external.reports import Report
from ...models.grid.connection import Metered
from .adapter import Counterpart, Reached, reading_rows


class Instrument(Reached):
    """Its outputs are there once the step has ended on the wall clock."""

    def __init__(self, name: str, counterpart: Counterpart) -> None:
        super().__init__(name, counterpart)
        self._step = -1

    async def act(self, step: int, inputs: Inputs) -> None:
        """Gather the step's readings. A further turn of the plant's loop changes nothing."""
        if step != self._step:
            self._step = step
            self.outputs = self.outputs_from(
                step, await self.counterpart.exchange(step, {}, self.left_s(inputs))
            )

    def outputs_from(self, step: int, report: Report) -> dict[str, object]:
        """What it sends after a step."""
        raise NotImplementedError


class Meter(Instrument):
    """Tells the grid simulator the measured import."""

    def outputs_from(self, step: int, report: Report) -> dict[str, object]:
        """Its rows go the same way, and are recorded as the grid's."""
        rows = reading_rows(report, "the components' sum")
        return {"metered": Metered(p_kw=report.measured().get("p_kw"), rows=rows)}


class Station(Instrument):
    """Takes the place of the weather simulator. What it does not measure comes from the scenario."""

    def __init__(self, name: str, counterpart: Counterpart, weather: SiteWeather, clock: Clock) -> None:
        super().__init__(name, counterpart)
        self._weather, self._clock, self._expected = weather, clock, weather.over(clock)

    def outputs_from(self, step: int, report: Report) -> dict[str, object]:
        """Every quantity, and as its `state` how far each is from the scenario's."""
        measured = report.measured()
        expected = {quantity: own.item(step) for quantity, own in self._expected.items()}
        sun = {q: np.array([max(measured[q], 0.0)]) for q in IRRADIANCE if q in measured}
        if sun:  # the scenario's beam and diffuse light would not fit a measured sum
            sun.setdefault("ghi_w_per_m2", np.array([expected["ghi_w_per_m2"]]))
            sun = self._weather.sun(self._clock, Window(step, step + 1), sun)
        found = measured | {quantity: own.item(0) for quantity, own in sun.items()}
        state = {
            quantity: own - expected[quantity] for quantity, own in found.items() if own != expected[quantity]
        }
        return {**expected, **found, "state": state, "rows": reading_rows(report, "the scenario's weather")}
