"""The `stochastic` schedule: commit and promise for many possible days, then plan the forecast one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....core.record import Array, Json
from ...formulation.shadow_prices import sensitivities
from ...planning.methods import alone
from ...planning.outlook import Outlook
from ...planning.plan import Plan
from ...planning.stopping import Effort
from ..central import plan_centrally
from .two_stage import Decision, decide

SCOPES = {
    "two-stage": "the expected cost of the possible days",
    "foresight": "the expected cost of the possible days, each with foresight",
    "mean-day": "the cost of the mean day",
}


def plan_for_possible_days(outlook: Outlook, effort: Effort) -> Plan:
    settings = outlook.site.control.stochastic
    decision, tables = first_stage(outlook, effort)
    # Set-points must suit the day that is expected, which need not be among the possible ones.
    plan = plan_centrally(replace(outlook, promise=decision.promise), effort)
    departures = [
        f"the forecast day cannot keep to the commitment of {name}, so the plan departs from it"
        for name, on in decision.promise.on.items()
        if plan.orders.schedules[name].setpoints["set_on"] != on.tolist()
    ]
    scope = SCOPES[settings.formulation] + ", weighed with their CVaR" * bool(settings.cvar_weight)
    ports = [port for day in decision.days for port in day.model.block.ports.values()]
    promise_kw, met = decision.promise.import_kw, effort.is_met(decision.objective, decision.bound)
    return replace(
        plan,
        p_kw=plan.p_kw if promise_kw is None else plan.p_kw | {"grid": promise_kw},
        objective=decision.objective,
        bound=decision.bound,
        status="optimal" if met else "limit" if decision.cut_short else "stalled",
        caveats=sorted({*plan.caveats, *(caveat for port in ports for caveat in port.caveats)}),
        warnings=[*outlook.forecast["possible"]["warnings"], *plan.warnings, *departures],
        scope=scope,
        tables=tables,
        commits=True,
    )


def first_stage(outlook: Outlook, effort: Effort) -> tuple[Decision, Json]:
    """What is decided for the possible days, and the tables that tell of them."""
    possible = outlook.forecast["possible"]["days"]
    days = [replace(outlook, forecast=outlook.forecast | day) for day in possible]
    probabilities = np.array([day["probability"] for day in possible])
    foresight = outlook.site.control.stochastic.formulation == "foresight"
    decision = (_with_foresight if foresight else decide)(days, probabilities, effort)
    table = {
        "label": [day["label"] for day in possible],
        "probability": probabilities.tolist(),
        "objective": decision.costs.tolist(),
    }
    return decision, sensitivities(decision.days) | {"possible_days": table}


def _with_foresight(days: Sequence[Outlook], probabilities: Array, effort: Effort) -> Decision:
    """The paper's formulation, in which days share nothing. The most probable one's first stage is taken."""
    each = [decide([day], np.ones(1), effort) for day in days]
    return Decision(
        each[int(probabilities.argmax())].promise,
        np.concatenate([one.costs for one in each]),
        float(probabilities @ [one.objective for one in each]),
        float(probabilities @ [one.bound for one in each]),
        any(one.cut_short for one in each),
        [one.days[0]._replace(share=share) for one, share in zip(each, probabilities.tolist(), strict=True)],
    )


METHOD = alone(plan_for_possible_days)
