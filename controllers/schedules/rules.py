"""The schedules that make no plan, and only apply each component's rule to the present step.

They differ in how EVs charge: `baseline` at a constant rate, and `uncontrolled` at full power. `edf` and
`llf` also charge at full power, and give a shared limit to the earliest departure or to the least laxity
first. `peak-shaving` is `baseline` with batteries that hold the import to a threshold.
"""

from collections.abc import Callable, Collection

import numpy as np

from ...core.arrays import Array
from ...core.clock import DAY_S, whole_steps
from ...models.common.setpoints import Setpoints
from ...models.components.battery import Battery
from ...models.components.component import Component
from ...models.components.generator import Generator
from ...models.components.load import Load
from ...models.components.renewable import Renewable
from ...models.ev.chargers import Chargers
from ...models.ev.parking import Parking
from ...models.forecast.issued import IssuedForecast
from ...models.site import Site
from ..blocks import module_of
from ..blocks.tally import Tally
from ..planning.ev.orders import car_power, present_chargers
from ..planning.net_load import net_load_kw, unshaved_kw
from ..planning.outlook import Outlook
from .peak_shaving import threshold_kw

CARS_TURN = 1.0
"""After the other demand and the chillers, and before anything that generates on demand."""

_Rule = Callable[[Component, Outlook, Tally], Setpoints]


class Rules:
    """Applies one of these schedules to one site, step by step."""

    def __init__(self, schedule: str, but: Collection[str] = ()) -> None:
        """It leaves alone the components that `but` names."""
        self._schedule, self._but = schedule, but
        self._is_lined_up = False
        self._forecast: IssuedForecast | None = None
        self._surplus_kw: Array | None = None
        self._surplus_from = 0

    def setpoints(self, outlook: Outlook, tally: Tally) -> dict[str, Setpoints]:
        """This step's set-points, from each component's rule in its turn. `tally` counts the others."""
        site = outlook.site
        if not self._is_lined_up:
            self._line_up(site)
        if self._passive is not None:
            return self._passive
        if outlook.forecast is not self._forecast:
            self._forecast, self._surplus_from = outlook.forecast, outlook.step
            self._surplus_kw = _surplus_kw(outlook)
        first = outlook.step + 1 - self._surplus_from
        if self._surplus_kw is not None:
            tally.later_surplus_kw = self._surplus_kw[first : first + whole_steps(DAY_S, site.step)]
        whole, outlook = outlook, outlook.within_horizon
        if site.network:
            tally.p_kw += sum(float(kw[0]) for kw in site.network.own_kw(outlook.window))
        if "residual_kw" in outlook.forecast["grid"]:
            tally.p_kw += float(outlook.residual_kw[0])
        given = {part.name: rule(part, outlook, tally) for part, rule in self._early}
        if self._lots:
            given |= _charge(self._lots, outlook, tally, self._schedule, self._but)
        for part, rule in self._late:
            if isinstance(part, Battery) and self._schedule == "peak-shaving" and tally.threshold_kw is None:
                # What the forecast of the load leaves out, such as heat pumps, is taken to go on.
                load_kw = unshaved_kw(whole)
                tally.threshold_kw = threshold_kw(whole, load_kw - load_kw[0] + tally.p_kw)
            given[part.name] = rule(part, outlook, tally)
        return given

    def _line_up(self, site: Site) -> None:
        self._lots: list[Parking] = []
        self._early: list[tuple[Component, _Rule]] = []
        self._late: list[tuple[Component, _Rule]] = []
        parts = [part for part in site.components.values() if part.name not in self._but]
        # The rules of loads, PV and wind set nothing, and only count their powers for the others.
        is_passive = all(isinstance(part, Load | Renewable) for part in parts)
        self._passive: dict[str, Setpoints] | None = {part.name: {} for part in parts} if is_passive else None
        self._is_lined_up = True
        for part in sorted(parts, key=lambda part: module_of(part).turn(part)):
            module = module_of(part)
            if isinstance(part, Parking) and self._schedule not in ("baseline", "peak-shaving"):
                self._lots.append(part)
            else:
                (self._early if module.turn(part) < CARS_TURN else self._late).append((part, module.rule))


def _surplus_kw(outlook: Outlook) -> Array | None:
    """What PV, wind and net meters leave over in each step ahead, if a battery could take it."""
    parts = outlook.site.components.values()
    feeding = (
        isinstance(part, Renewable)
        or (isinstance(part, Load) and outlook.series(part.name, "p_kw").min() < 0)
        for part in parts
    )
    if not (any(isinstance(part, Battery) for part in parts) and any(feeding)):
        return None
    return np.maximum(-net_load_kw(outlook), 0)


def _charge(
    lots: list[Parking], outlook: Outlook, tally: Tally, schedule: str, but: Collection[str]
) -> dict[str, Setpoints]:
    """The cars of all lots stand in one queue."""
    present = [outlook.present_cars(lot) for lot in lots]
    each: list[Chargers] = []
    ranks: list[Array] = []
    for lot, (_, cars, energy_kwh) in zip(lots, present, strict=True):
        each.append(present_chargers(lot, cars, energy_kwh, outlook))
        ranks.append(
            cars.departure_s if schedule == "edf" else lot.laxity_h(cars, energy_kwh, outlook.span_s[0])
        )
    supply_kw = np.inf if schedule == "uncontrolled" else max(_supply_kw(outlook, but) - tally.p_kw, 0.0)
    queue, turn = Chargers.joined(each, supply_kw), np.argsort(np.concatenate(ranks), kind="stable")
    wanted_kw = queue.possible(queue.levels.finish_kw)
    p_kw = queue.toward(0 * wanted_kw, wanted_kw, turn)
    tally.p_kw += float(p_kw.sum())
    if schedule == "uncontrolled":
        return {lot.name: {"set_car_kw": {"visit": [], "p_kw": [], "others_at_full": True}} for lot in lots}
    each_kw = np.split(p_kw, np.cumsum([len(rank) for rank in ranks])[:-1])
    return {
        lot.name: {"set_car_kw": car_power(lot, visit, cars, kw, outlook)}
        for lot, (visit, cars, _), kw in zip(lots, present, each_kw, strict=True)
    }


def _supply_kw(outlook: Outlook, but: Collection[str]) -> float:
    """The limit that cars share with all other demand: the connection, and the generators and batteries."""
    supply_kw = outlook.site.grid.limits_kw(outlook.connected[0])[1]
    for name, part in outlook.site.components.items():
        if name in but:  # what it gives is in the tally
            continue
        available = outlook.available(name)[0]
        if isinstance(part, Generator):
            supply_kw += float(part.derated(available)[1])
        elif isinstance(part, Battery):
            supply_kw -= part.power_range(outlook.state_of(part)["soc"], outlook.hours, available)[0]
    return supply_kw
