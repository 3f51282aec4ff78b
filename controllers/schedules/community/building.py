"""A building's manager: steps 1 and 3 of the `community` schedule."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ....core.arrays import Array
from ....models.common.offers import CARRIERS
from ....models.owners import buildings_of
from ...blocks.interface import Margin
from ...blocks.parking import rounded_lots
from ...planning.ev.room import Room
from ...planning.margins import reserve_price
from ...planning.messages import Request, Response, component_of
from ...planning.outlook import Outlook
from ...planning.schedule import Reach, Schedule
from .exchange import Exchange
from .messages import BuildingPlan, CommitBuilding, PlanAlone, Reschedule
from .report import drawn_kw, report

SURPLUS_SHARE = 1e-3
"""A surplus with no price earns this share of what a shortage costs, so that it is not wasted for nothing."""
BREACH = 10.0
"""A kWh off the agreement costs this many times the dearest penalty."""


class BuildingManager:
    """The agent of one owner, which plans all of that owner's components."""

    def __init__(self, name: str, outlook: Outlook) -> None:
        self._outlook = outlook
        self._exchange = Exchange(buildings_of(outlook.site)[component_of(name)], outlook)
        self._interfaces, self._program = self._exchange.interfaces, self._exchange.program
        self._shortage_per_kwh = reserve_price(outlook)
        """Of a shortage with no price. It lies below the penalties, so that no target gives way for it."""
        self.committed: dict[str, Schedule] | None = None

    def answer(self, request: Request[Response]) -> Response:
        """The response to one of the community's `messages`."""
        match request:
            case PlanAlone():
                return self._reported(self._exchange.alone(*self._prices_alone()))
            case Reschedule(moved_kw, prices):
                x = self._rescheduled(moved_kw, prices)
                plan, breach_kwh = self._reported(x), self._exchange.breach_kwh(x)
                return replace(plan, breach_kwh=breach_kwh, spare_kwh=self._spare_kwh(prices))
            case CommitBuilding(rooms):
                x = self._x.copy()
                for part, own in self._interfaces.items():
                    if own.relaxed:
                        room = Room(*rooms[part])
                        columns, values = rounded_lots([own.relaxed], self._x, room, self._outlook)
                        x[columns] = values
                self.committed = {part: own.read(x) for part, own in self._interfaces.items()}
                return Response()
        raise ValueError(f"a building's manager cannot answer {type(request).__name__}")

    def _prices_alone(self) -> tuple[Array, Array]:
        """What it counts on paying for a shortage and on earning for a surplus, by carrier and step."""
        outlook = self._outlook
        buy = np.full((len(CARRIERS), len(outlook.window)), self._shortage_per_kwh)
        sell = SURPLUS_SHARE * buy
        buy[0] = np.where(outlook.connected, outlook.buy_per_kwh, buy[0])
        sell[0] = np.where(outlook.connected, np.minimum(outlook.sell_per_kwh, buy[0]), sell[0])
        for row, carrier in ((1, "heat"), (2, "cooling")):
            if (tariff := outlook.site.control.tariffs.of(carrier)) is not None:
                buy[row] = sell[row] = tariff
        return buy, sell

    def _reported(self, x: Array) -> BuildingPlan:
        self._x = x
        self._draws_kw = {part: drawn_kw(interface, x) for part, interface in self._interfaces.items()}
        self._margins = {
            part: self._offered(interface.margins(x)) for part, interface in self._interfaces.items()
        }
        self._reaches: dict[str, Reach] = {}
        for part, interface in self._interfaces.items():
            on = interface.online.at(x).round() if interface.online else 1.0
            low_kw, high_kw, forming_kw, reactive_share = interface.reach
            self._reaches[part] = Reach(low_kw, high_kw, forming_kw * on, reactive_share * on)
        return BuildingPlan(
            {p: report(self._draws_kw[p], self._reaches[p], self._margins[p]) for p in self._interfaces},
            self._exchange.own_cost(x),
            [caveat for interface in self._interfaces.values() for caveat in interface.caveats],
        )

    def _offered(self, margins: list[Margin]) -> list[Margin]:
        """Without adjustable power, a unit only backs off from a surplus that nobody can take."""
        if self._outlook.site.control.adjustable_power:
            return margins
        refused = SURPLUS_SHARE * self._shortage_per_kwh
        return [m._replace(cost_per_kwh=refused) if m.adjusts else m for m in margins if m.adjusts <= 0]

    def _rescheduled(self, moved: Mapping[str, Array], prices: Mapping[str, Array]) -> Array:
        penalties = [price for _, price in self._outlook.site.penalties]
        dearest = max(penalties + [np.max(m.cost_per_kwh) for own in self._margins.values() for m in own])
        agreed_kw = {}
        with self._program.temporarily():
            for part, margins in self._margins.items():
                moved_kw = np.reshape(moved[part], (len(margins), len(self._outlook.window)))
                per_kw = np.reshape([margin.draws for margin in margins], (-1, len(CARRIERS)))
                agreed_kw[part] = self._draws_kw[part] + per_kw.T @ moved_kw
                self._keep_priorities(margins, moved_kw, prices[part])
                self._keep_forming(part, dearest)
            return self._exchange.agreeing(agreed_kw, BREACH * dearest)

    def _spare_kwh(self, prices: Mapping[str, Array]) -> float:
        """What it now dumps or curtails, although the community would pay for it."""
        least = SURPLUS_SHARE * self._shortage_per_kwh
        return self._outlook.hours * sum(
            float(margin.room_kw @ (-np.array(margin.draws) @ prices[part] > least))
            for part, margins in self._margins.items()
            for margin in margins
            if not (margin.adjusts or margin.wastes or np.any(margin.cost_per_kwh))
        )

    def _keep_priorities(self, margins: list[Margin], moved_kw: Array, prices: Array) -> None:
        """It sheds no more than was agreed, and no less while the carrier is worth more than the load."""
        for margin in margins:
            if margin.sheds is None or sum(margin.draws) > 0:
                continue
            columns = margin.sheds.indices
            more_kw = [-sum(m.draws) * moved_kw[n] for n, m in enumerate(margins) if m.sheds is margin.sheds]
            shed_kw = np.clip(margin.sheds.at(self._x) + sum(more_kw), 0, self._program.upper[columns])
            outbid = -np.array(margin.draws) @ prices > margin.cost_per_kwh * (1 + 1e-6)
            self._program.set_bounds(columns, shed_kw * outbid, shed_kw)

    def _keep_forming(self, part: str, per_h: float) -> None:
        """An engine on which the community has counted to hold up the island is paid to stay on."""
        if online := self._interfaces[part].online:
            counted = (self._reaches[part].forming_kw > 0) & ~self._outlook.connected
            columns = online.indices[counted]
            self._program.set_costs(columns, self._program.cost[columns] - per_h * self._outlook.hours)
