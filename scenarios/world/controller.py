"""The forecast and all controllers as mosaik entities of one simulator, with no links between them."""

from collections.abc import Mapping
from typing import cast

from ...controllers.agents.link import Call, Reply
from ...controllers.agents.pool import AgentPool
from ...controllers.dispatch import Dispatcher
from ...controllers.manager import Manager
from ...controllers.planning.messages import concluded
from ...controllers.planning.outlook import Outlook
from ...controllers.planning.plan import Orders
from ...controllers.realtime import every_setpoint
from ...core.cells import warning_rows
from ...core.clock import Window
from ...core.errors import RunError
from ...core.simulator import Inputs
from ...models.components.component import State
from ...models.grid.connection import GridState
from ...models.site import Site
from ...models.tariff.bill import Bill
from ...simulators.base import Entity, single
from ...simulators.forecast import Forecaster

MEASURED = ("soc", "temp_c", "on", "strayed_kwh", "p_kw")
"""The parts of a state that can be connected as scalars."""


class Link(Entity):
    """One component's measurements and set-points."""

    def __init__(self, name: str, state: State) -> None:
        self.name, self.state, self.outputs = name, dict(state), every_setpoint({})

    def step(self, step: int, inputs: Inputs) -> None:
        """Take what was measured into the state: a whole one, and then single quantities."""
        self.state = self.state | single(inputs, ["state"], self.name).get("state", {})
        for key, value in single(inputs, MEASURED, self.name).items():
            if key not in self.state:
                raise RunError(f"the controller has no use for {self.name}.{key}")
            # A building's state begins with its first zone's air.
            self.state[key] = [value, *known[1:]] if isinstance(known := self.state[key], list) else value


class Controller(Entity):
    """It reads the states of its `links`, and writes their set-points."""

    def __init__(self, site: Site) -> None:
        site = site.as_controlled()
        self._forecaster, self._site = Forecaster(site), Site.read(site.blind())
        self._manager = Manager(site.control.schedule, plant_steps=1) if site.control.plans else None
        self._pool, self._dispatcher = AgentPool(), Dispatcher(self._site)
        self.links = [Link(name, part.initial_state()) for name, part in site.components.items()]
        self._meter = Link("grid", {**GridState(strayed_kwh=0.0), "p_kw": None})
        self.links.append(self._meter)
        self._grid, self._bill = site.grid, Bill(site.grid.billing) if site.grid.billing else None

    def step(self, step: int, inputs: Inputs) -> None:
        """Forecast, plan if that is due, and dispatch."""
        self._forecaster.step(step, {})
        if self._bill and step:
            self._register(self._bill, step - 1)
        states = {link.name: link.state for link in self.links}
        outlook = Outlook(self._site, step, self._forecaster.forecast, states)
        committed: dict[str, Orders] = {}

        def serve(calls: Mapping[str, Call]) -> Mapping[str, Reply]:
            served = {name: self._pool.serve(name, call, outlook) for name, call in calls.items()}
            committed.update({name: orders for name, (_, orders) in served.items() if orders})
            return {name: reply for name, (reply, _) in served.items()}

        rows, directive = warning_rows([]), None
        if self._manager:
            rows, directive = concluded(self._manager.act(outlook, ()), serve)
        given = self._dispatcher.setpoints(outlook, directive, committed)
        expected = self._dispatcher.expected(step)
        for link in self.links:
            link.outputs = every_setpoint(given.get(link.name, {}))
            # What nothing measures is taken to have gone as planned.
            link.state = link.state | expected.get(link.name, {})
        self.outputs = {"warnings": [*rows["warnings"]["message"], *self._dispatcher.warnings]}

    def _register(self, bill: Bill, step: int) -> None:
        """Put the last step's import on the bill, unless the grid's whole state has brought one."""
        state = self._meter.state
        if (p_kw := state["p_kw"]) is not None:
            buy, sell = self._grid.prices(Window(step, step + 1))
            bill.add(step, cast(float, p_kw), float(buy[0]), float(sell[0]))
            self._meter.state = state | {"bill": bill.state, "p_kw": None}
        elif "bill" not in state:
            raise RunError("with a tariff, the controller needs the last step's import as grid.p_kw")
