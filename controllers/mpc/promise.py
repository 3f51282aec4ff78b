"""What a horizon's plan has promised, and how far the site has strayed from it."""

import numpy as np

from ...core.clock import Window
from ..planning.outlook import Outlook, Promise
from ..planning.plan import Plan

TOLERANCE = 1e-3
"""The share of a step's mean exchange by which the meter may differ from a plan that is still current."""


class Ledger:
    """Keeps the promised import of one horizon, and the account of the present settlement block."""

    def __init__(self) -> None:
        self._planned_kwh = 0.0
        """What has strayed in this block if every plan came true."""
        self._known_kwh = 0.0
        """How much more than that the plan in force knew of."""

    def open(self, plan: Plan, outlook: Outlook) -> None:
        """Take a horizon's own plan as its promise."""
        self._first = outlook.step
        self.import_kw = plan.p_kw["grid"][: outlook.kept].round(8) + 0.0
        self._planned_kw = self.import_kw.copy()
        self._tolerance_kwh = 1e-6 + TOLERANCE * float(np.abs(self.import_kw).mean()) * outlook.hours
        schedules = plan.orders.schedules.items() if plan.commits else ()
        self._on = {
            name: np.array(own.setpoints["set_on"][: outlook.kept])
            for name, own in schedules
            if "set_on" in own.setpoints
        }

    def revise(self, plan: Plan, outlook: Outlook) -> None:
        """Take the import of a re-plan as what is now expected. The promise stays."""
        self._planned_kw[outlook.step - self._first :] = plan.p_kw["grid"][: outlook.kept]
        self._known_kwh = self._strayed_kwh(outlook) - self._planned_kwh

    def close_step(self, outlook: Outlook) -> None:
        """Count this step's planned departure from the promise, and start afresh at a block's end."""
        if not (terms := outlook.site.grid.settlement):
            return
        t = outlook.step - self._first
        self._planned_kwh += (self._planned_kw[t] - self.import_kw[t]) * outlook.hours * outlook.connected[0]
        if len(set(terms.blocks(outlook.site, Window(outlook.step, outlook.step + 2)))) > 1:
            self._planned_kwh = self._known_kwh = 0.0

    def _strayed_kwh(self, outlook: Outlook) -> float:
        if outlook.site.control.mpc.feedback == "open":
            return float(self._planned_kwh)
        return outlook.strayed_kwh

    def is_on_course(self, outlook: Outlook) -> bool:
        """Whether the meter shows no more than the plan in force knew of."""
        unknown_kwh = self._strayed_kwh(outlook) - self._planned_kwh - self._known_kwh
        return bool(abs(unknown_kwh) <= self._tolerance_kwh)

    def promise(self, outlook: Outlook) -> Promise:
        """What binds a re-plan that starts now."""
        t = outlook.step - self._first
        return Promise(
            self.import_kw[t:], self._strayed_kwh(outlook), {name: on[t:] for name, on in self._on.items()}
        )
