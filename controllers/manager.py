"""The manager plans each horizon when it begins, and under MPC again whenever that plan is out of date."""

from collections.abc import Collection
from dataclasses import replace
from math import isfinite
from time import perf_counter
from typing import NamedTuple

from ..core.cells import Tables, joined_rows, warning_rows
from ..core.progress import PlanReporter, reported
from . import plan_tables
from .agents.link import AgentLink, Call, OverLink
from .milp.limits import LEAST_SCALE
from .milp.program import PlanningError
from .mpc.peak_watch import PeakWatch
from .mpc.promise import Ledger
from .mpc.replanning import method_of, replan
from .planning.messages import CheckCourse, OnCourse, relayed
from .planning.methods import method_named
from .planning.outlook import Outlook, Promise
from .planning.plan import Directive, Hints, Plan
from .planning.stopping import StoppingRules
from .plugins import schedule_named

MARGIN = 0.7
"""The share of its deadline after which a re-plan stops improving, so that it can still be completed."""


class StepResult(NamedTuple):
    """What the manager has to say at the end of a step."""

    rows: Tables
    directive: Directive | None
    """Its plan for the real-time layer, if that is new."""


class Manager:
    """Decides in each step whether to plan, holds the conversation with the agents, and records it."""

    def __init__(self, schedule: str, plant_steps: int) -> None:
        self._method = schedule_named(schedule)
        self._plant_steps = plant_steps
        self._ledger = Ledger()
        self._watch = PeakWatch()
        self._stop = 0
        self._hints: Hints | None = None
        """Of the last horizon's own plan."""

    def act(self, outlook: Outlook, silent: Collection[str]) -> OverLink[StepResult]:
        """One step. The agents that are `silent` did not answer in the last one."""
        self._rows = warning_rows([])
        self._directive: Directive | None = None
        outlook = self._watch.informed(outlook, opens=outlook.step >= self._stop)
        if outlook.step >= self._stop:
            self._stop = outlook.forecast["horizon_stop"]
            with reported() as reporter:
                yield from self._open(outlook, silent, reporter)
        if outlook.site.control.replans and not (yield from self._is_current(outlook, silent)):
            with reported() as reporter:
                yield from self._replan(outlook, silent, reporter)
        if outlook.forecast["grid"]["surprised"]:
            self._warn("the grid was lost without notice, and is expected back in two hours")
        if outlook.forecast["first"] == outlook.step:
            for name in outlook.forecast["struck"]:
                self._warn(f"{name} went to {outlook.available(name)[0]:.0%} of its ratings without notice")
        if self._promised:
            self._ledger.close_step(outlook)
        self._watch.expect(self._plan, outlook)
        if self._plan:
            self._rows |= plan_tables.of_margins(self._plan, outlook.step)
        return StepResult(self._rows, self._directive)

    def _warn(self, *messages: str) -> None:
        self._rows = joined_rows(self._rows, warning_rows(messages))

    def _open(self, outlook: Outlook, silent: Collection[str], reporter: PlanReporter) -> OverLink[None]:
        control, began, outlook = outlook.site.control, perf_counter(), self._method.seen(outlook)
        if self._hints:
            earlier = self._hints.carried_over(outlook.window, outlook.kept, outlook.day_ahead.buy_per_kwh)
            outlook, self._hints = replace(outlook, earlier=earlier), None
        self._plan: Plan | None = None
        self._promised, self._scale, self._issued = False, LEAST_SCALE, -1
        link = AgentLink(outlook, control.schedule, silent=silent)
        try:
            conversation = self._method.plan(outlook.day_ahead, StoppingRules.of(control, reporter))
            plan = yield from relayed(conversation, link.relay)
        except PlanningError as error:
            self._rows |= plan_tables.of_failure(perf_counter() - began)
            self._warn(f"planning failed: {error}")
            return
        self._rows |= plan_tables.of_plan(plan, outlook, perf_counter() - began, self._plant_steps)
        self._promised, self._hints = "grid" in plan.p_kw, plan.hints
        if isfinite(plan.objective):
            self._scale = max(abs(plan.objective), LEAST_SCALE)
        if self._promised:
            self._ledger.open(plan, outlook)

        self._adopt(plan, link, outlook, self._ledger.import_kw.tolist() if self._promised else None)
        if "day_ahead" in outlook.forecast:
            self._issued = -1

    def _adopt(self, plan: Plan, link: AgentLink, outlook: Outlook, promise_kw: list[float] | None) -> None:
        self._plan, self._holders, self._issued = plan, link.committed, outlook.forecast["first"]
        self._reach, self._receding = outlook.window.stop, outlook.view == "receding"
        self._directive = Directive(plan.orders, sorted({*link.committed, *link.stand_ins}), promise_kw)
        for name in link.stand_ins:
            self._warn(f"{name} did not answer, and is held to its last schedule")
            self._issued = -1

    def _is_current(self, outlook: Outlook, silent: Collection[str]) -> OverLink[bool]:
        """Whether the forecast, the meter and every state are as the plan expected."""
        plan = self._plan
        if plan is None or silent or outlook.forecast["first"] != self._issued:
            return False
        if plan.orders.first == outlook.step:
            return True
        if self._sees_too_little(outlook) or not plan.orders.foresaw(outlook.step, outlook.states):
            return False
        if self._watch.surprised:
            return False
        if self._promised and not self._ledger.is_on_course(outlook):
            return False
        replies = (yield dict.fromkeys(sorted(self._holders), Call(CheckCourse()))) if self._holders else {}
        return all(name in replies and replies[name].response == OnCourse(True) for name in self._holders)

    def _sees_too_little(self, outlook: Outlook) -> bool:
        """Whether a re-plan that has stayed current has used up half of its look-ahead."""
        wanted = min(outlook.step + outlook.lookahead // 2, outlook.site.steps)
        return self._receding and self._reach < wanted

    def _replan(self, outlook: Outlook, silent: Collection[str], reporter: PlanReporter) -> OverLink[None]:
        outlook = method_named(method_of(outlook.site)).seen(outlook.receding)
        control, began, last = outlook.site.control, perf_counter(), self._plan
        outlook = replace(
            outlook, promise=self._ledger.promise(outlook) if self._promised else Promise(None, 0.0, {})
        )
        # The gap stays relative to the whole horizon's cost, since what is left of it shrinks to nothing.
        stopping = replace(StoppingRules.of(control, reporter), scale=self._scale, thorough=False)
        if control.mpc.deadline:
            stopping = replace(
                stopping, deadline=min(stopping.deadline, began + MARGIN * control.mpc.deadline)
            )
        link = AgentLink(
            outlook, method_of(outlook.site), last.hints if last else None, control.mpc.deadline, silent
        )
        try:
            plan = yield from relayed(
                replan(outlook, stopping, last if last and last.resumable else None), link.relay
            )
            link.keep_time()
        except PlanningError as error:
            self._issued = -1
            self._warn(f"re-planning failed{', so the last plan is kept' if last else ''}: {error}")
            return
        # A re-plan in a horizon's first step passes on the promise that has only just been made.
        self._adopt(plan, link, outlook, self._directive.promise_kw if self._directive else None)
        if self._promised:
            self._ledger.revise(plan, outlook)
        self._rows = joined_rows(self._rows, plan_tables.of_replan(plan, perf_counter() - began))
