"""The grid simulator: it answers the components' offers within the step, and meters the connection."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf

from mosaik_api_v3.types import ModelDescription

from ..core.cells import joined_rows, warning_rows
from ..core.clock import Clock, Window
from ..core.errors import RunError
from ..core.links import Json
from ..core.simulator import Inputs, by_sender, describe
from ..models.common.offers import Offer
from ..models.common.penalties import Penalties
from ..models.common.setpoints import as_setpoints
from ..models.components.component import Terminal
from ..models.grid.balance import settle
from ..models.grid.connection import (
    GRID_OUTPUTS,
    GRID_SETPOINTS,
    METER_OUTPUTS,
    NETWORK_OUTPUTS,
    SETTLEMENT_OUTPUTS,
    Grid,
    GridState,
    Metered,
)
from ..models.grid.network import Network
from ..models.grid.prices import PRICES
from ..models.tariff.bill import BILL_OUTPUTS, Bill
from .base import Entity, Stepper, single

UNNOTICED_KW = 1e-3
MOST_TIMES = 100
"""A meter that reads so many times the components' powers is likely to count in watts."""


class Connection(Entity):
    """Prices on its inputs take the place of those among its parameters."""

    def __init__(
        self,
        grid: Grid,
        network: Network | None,
        terminals: dict[str, Terminal],
        clock: Clock,
        penalties: Penalties,
    ) -> None:
        self._grid = grid
        self._clock = clock
        self._shed_per_kwh = penalties.shed_per_kwh
        self._connected = grid.connected(clock)
        self._strayed_kwh = 0.0
        self._bill = Bill(grid.billing) if grid.billing else None
        self._power_flow = None
        if network:
            from .power_flow import PowerFlow  # SciPy's sparse solvers are slow to import

            self._power_flow = PowerFlow(network, terminals, penalties.shed_per_kwh)

    def step(self, step: int, inputs: Inputs) -> None:
        """Balance the offers, on the network if there is one, and meter the exchange."""
        offers = {name: Offer.from_json(offer) for name, offer in by_sender(inputs.get("offer", {})).items()}
        connected = bool(self._connected[step])
        limits_kw, given = (
            self._grid.limits_kw(connected),
            as_setpoints(single(inputs, GRID_SETPOINTS, "grid")),
        )
        metered: Metered | None = next(iter(inputs.get("metered", {}).values()), None)
        metered_kw = metered["p_kw"] if metered and connected else None
        if metered_kw is not None:  # what has been measured has happened, whatever the limits
            limits_kw = -inf, inf
        if self._power_flow:
            try:
                own = self._power_flow.own_offers(step, given)
                flow = self._power_flow.solve(step, offers | own, limits_kw, connected)
            except RunError as error:
                raise RunError(f"at {self._clock.stamp(step)}: {error}") from None
            balance, values, rows, warnings = flow.balance, flow.values, flow.rows, flow.warnings
            values["penalty"] = (values["unserved_kw"] or 0.0) * self._clock.hours * self._shed_per_kwh
        else:
            balance, values, rows, warnings = settle(offers, limits_kw, connected), {}, {}, []
        if not balance.energised:
            warnings.append("the island is dark: no source can hold it up")
        network_kw = (values.get("losses_kw") or 0.0) + (values.get("own_kw") or 0.0)
        drawn_kw = network_kw + sum(balance.answers[name].p_kw for name in offers)
        p_kw = metered_kw if metered_kw is not None else drawn_kw if connected else 0.0
        if metered:
            residual_kw = values["residual_kw"] = p_kw - drawn_kw if connected else 0.0
            rows = joined_rows(rows, metered["rows"])
            warnings += self._doubts(metered["p_kw"], connected)
            gross_kw = sum(abs(answer.p_kw) for answer in balance.answers.values())
            if abs(p_kw) > MOST_TIMES * max(gross_kw, 1.0):
                warnings.append("its meter reads far more than all components together; check its scale")
        values |= self._meter(step, p_kw, single(inputs, PRICES, "grid"))
        values |= self._settle(step, p_kw, given.get("set_promise_kw") if connected else None)
        state = GridState(strayed_kwh=self._strayed_kwh)
        if metered:
            state["residual_kw"] = residual_kw
        if self._bill:
            state["bill"] = self._bill.state
        self.outputs = {
            **values,
            "state": state,
            "connected": int(connected),
            "answers": {name: balance.answers[name].to_json() for name in offers},
            "rows": joined_rows(rows, warning_rows(warnings)),
        }

    def _doubts(self, metered_kw: float | None, connected: bool) -> list[str]:
        least_kw, most_kw = self._grid.limits_kw(connected)
        if metered_kw is None or least_kw - UNNOTICED_KW <= metered_kw <= most_kw + UNNOTICED_KW:
            return []
        if not connected:
            return ["its meter reads an exchange during an outage of the scenario, and is overruled"]
        return [f"its meter reads more than {'import' if metered_kw > most_kw else 'export'}_limit_kw"]

    def _settle(self, step: int, p_kw: float, promise_kw: float | None) -> dict[str, float]:
        """A block is charged in its last step. A step with no promise counts as one that kept it."""
        if not (terms := self._grid.settlement):
            return {}
        promise_kw = p_kw if promise_kw is None else promise_kw
        self._strayed_kwh += (p_kw - promise_kw) * self._clock.hours
        this, following = terms.blocks(self._clock, Window(step, step + 2))
        cost = 0.0
        if this != following or step + 1 == self._clock.steps:
            cost, self._strayed_kwh = terms.imbalance_per_kwh * abs(self._strayed_kwh), 0.0
        return {"promise_kw": promise_kw, "imbalance_cost": cost}

    def _meter(self, step: int, p_kw: float, prices: Mapping[str, float]) -> dict[str, float]:
        if len(prices) < len(PRICES):
            own = self._grid.prices(Window(step, step + 1))
            prices = {**{key: float(each[0]) for key, each in zip(PRICES, own, strict=True)}, **prices}
        import_kwh, export_kwh = max(p_kw, 0.0) * self._clock.hours, max(-p_kw, 0.0) * self._clock.hours
        buy, sell = (prices[key] for key in PRICES)
        costs = {"import_cost": import_kwh * buy, "export_cost": -export_kwh * sell}
        return {
            "p_kw": p_kw,
            **(self._bill.add(step, p_kw, buy, sell) if self._bill else costs),
            "co2_kg": import_kwh * self._grid.co2_kg_per_kwh.at(step),
        }


class Simulator(Stepper):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridGrid`."""

    model = "Grid"

    def description(self) -> ModelDescription:
        """It takes the keys of `grid`, the `network`, and each component's terminal."""
        params = [*Grid.keys(), "network", "terminals"]
        return describe(
            params,
            [
                *PRICES,
                *GRID_SETPOINTS,
                *GRID_OUTPUTS,
                *BILL_OUTPUTS,
                *SETTLEMENT_OUTPUTS,
                *NETWORK_OUTPUTS,
                *METER_OUTPUTS,
                "metered",
                "state",
            ],
            inbox=["offer"],
            outbox=["answers", "rows"],
        )

    def entity(self, name: str, params: Json) -> Entity:
        """The point of common coupling, with the network behind it."""
        params = dict(params)
        network, terminals = params.pop("network", None), params.pop("terminals", {})
        return Connection(
            Grid.parse(params, self.context),
            Network.parse(network, self.context) if network else None,
            {part: Terminal.model_validate(terminal) for part, terminal in terminals.items()},
            self.clock,
            self.penalties,
        )
