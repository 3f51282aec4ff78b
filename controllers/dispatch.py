"""The last word on every set-point.

It follows the last plan that the manager completed, and where there is none it applies the baseline's rules.
So the plant gets its set-points in every step, whatever happens to the manager and its agents.
"""

from ..core.links import Json
from ..core.plugins import is_plugin
from ..models.control.settings import Control
from .blocks.interface import Schedule
from .blocks.load import kept_off
from .planning.outlook import Outlook
from .planning.plan import Orders
from .plugins import OwnRealtime
from .schedules.baseline import Baseline


class Dispatcher:
    def __init__(self, control: Control) -> None:
        self._planned = control.schedule != "baseline"
        self._own = OwnRealtime(control.realtime) if self._planned and is_plugin(control.realtime) else None
        self._baseline = Baseline()
        self._orders: dict[str, Orders] = {}
        """By who gave them."""
        self._stop = 0

    @property
    def warnings(self) -> list[str]:
        return ["there is no plan, so the baseline's rules are used"] * (self._planned and not self._orders)

    def setpoints(self, outlook: Outlook, messages: Json) -> dict[str, Json]:
        """`messages` are the orders that the manager and the agents sent in this step, by their names."""
        if outlook.step >= self._stop:
            self._stop, self._orders = outlook.window.stop, {}
        if "schedule" in messages:
            self._take(messages)
        given: dict[str, Json] = {}
        for orders in self._orders.values():
            given = _joined(given, orders.setpoints(outlook.step))
        if outlook.site.components.keys() - given.keys():
            given = self._baseline.setpoints(outlook) | given
        given = _joined(given, kept_off(outlook, given))
        return _joined(given, self._own(outlook, given)) if self._own else given

    def expected(self, step: int) -> dict[str, Json]:
        """The states in which the orders in force should leave the components after a step."""
        states: dict[str, Json] = {}
        for orders in self._orders.values():
            at = step - orders.first
            for name, own in orders.schedules.items():
                states[name] = states.get(name, {}) | {key: values[at] for key, values in own.states.items()}
        return states

    def _take(self, messages: Json) -> None:
        """An agent that the manager names, but that sent nothing new, keeps its orders. The promise stays."""
        manager = messages["schedule"]
        known = self._orders | {name: Orders.merged([message]) for name, message in messages.items()}
        if "promise_kw" in manager:
            promise = Schedule({"set_promise_kw": manager["promise_kw"]}, {})
            known["promise"] = Orders(manager["first"], {"grid": promise})
        self._orders = {
            name: known[name] for name in ["promise", "schedule", *manager["agents"]] if name in known
        }


def _joined(setpoints: dict[str, Json], more: dict[str, Json]) -> dict[str, Json]:
    return setpoints | {name: setpoints.get(name, {}) | own for name, own in more.items()}
