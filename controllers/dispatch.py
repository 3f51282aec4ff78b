"""The last word on every set-point.

It follows the last plan that the manager completed, and where there is none it applies the baseline's rules.
So the plant gets its set-points in every step, whatever happens to the manager and its agents.
"""

from collections.abc import Mapping

from ..core.plugins import is_plugin
from ..core.series import ZERO
from ..models.common.setpoints import Setpoints
from ..models.site import Site
from .blocks.load import kept_off
from .blocks.parking import at_stated_rates
from .blocks.tally import Tally
from .planning.outlook import Outlook
from .planning.plan import Directive, Orders
from .planning.schedule import Schedule
from .plugins import OwnRealtime
from .policy.actions import Actions, actuator
from .schedules.rules import Rules


class Dispatcher:
    """Turns the orders in force into each step's set-points."""

    def __init__(self, site: Site) -> None:
        control = site.control
        self._actuators = {name: actuator(site.components[name]) for name in control.actions}
        self._planned = control.plans
        self._own = (
            OwnRealtime(control.realtime) if control.corrected and is_plugin(control.realtime) else None
        )
        self._rules = Rules("baseline" if control.plans else control.schedule, but=control.actions)
        self._orders: dict[str, Orders] = {}
        """By who gave them."""
        self._stop = 0

    @property
    def warnings(self) -> list[str]:
        """What the user should know about the set-points that it last gave."""
        unplanned = self._planned and not self._orders
        return ["there is no plan, so the baseline's rules are used"] if unplanned else []

    def setpoints(
        self,
        outlook: Outlook,
        directive: Directive | None,
        committed: Mapping[str, Orders],
        actions: Actions | None = None,
    ) -> dict[str, Setpoints]:
        """This step's set-points, after taking up what the manager and the agents sent in it, if anything.

        A policy's `actions` take the place of those under `control.actions`.
        """
        if outlook.step >= self._stop:
            self._stop, self._orders = outlook.forecast["horizon_stop"], {}
        if directive:
            self._take(directive, committed)
        given: dict[str, Setpoints] = {}
        for orders in self._orders.values():
            _join(given, orders.setpoints(outlook.step))
        tally = Tally()
        acted = self._act(outlook, actions or {}, tally)
        given |= acted
        if outlook.site.components.keys() - given.keys():
            given = self._rules.setpoints(outlook, tally) | given
        if outlook.forecast["leave_early"]:
            _join(given, at_stated_rates(outlook, given))
        # Without events, every load is believed to be there.
        if outlook.forecast["available"]:
            _join(given, kept_off(outlook, given))
        if self._own:
            _join(given, self._own(outlook.within_horizon, dict(given)))
        return given | acted

    def _act(self, outlook: Outlook, actions: Actions, tally: Tally) -> dict[str, Setpoints]:
        acted = {}
        for name, (keys, act) in self._actuators.items():
            if name in actions:
                shares = actions[name]
            else:
                shares = [outlook.site.control.actions[name].get(key, ZERO).at(outlook.step) for key in keys]
            acted[name] = act(shares, outlook, tally)
        return acted

    def expected(self, step: int) -> dict[str, dict[str, object]]:
        """The states in which the orders in force should leave the components after a step."""
        states: dict[str, dict[str, object]] = {}
        for orders in self._orders.values():
            at = step - orders.first
            for name, own in orders.schedules.items():
                states[name] = states.get(name, {}) | {key: values[at] for key, values in own.states.items()}
        return states

    def _take(self, directive: Directive, committed: Mapping[str, Orders]) -> None:
        """An agent that the manager names, but that sent nothing new, keeps its orders. The promise stays."""
        known = {**self._orders, **committed, "schedule": directive.orders}
        if directive.promise_kw is not None:
            promise = Schedule({"set_promise_kw": directive.promise_kw}, {})
            known["promise"] = Orders(directive.orders.first, {"grid": promise})
        self._orders = {
            name: known[name] for name in ["promise", "schedule", *directive.agents] if name in known
        }


def _join(setpoints: dict[str, Setpoints], more: dict[str, Setpoints]) -> None:
    for name, own in more.items():
        setpoints[name] = setpoints[name] | own if name in setpoints else own
