"""The `stochastic` schedule: commit and promise for many possible days, then plan the forecast one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....core.arrays import Array
from ....core.cells import Rows, Tables
from ...formulation.shadow_prices import shadow_prices
from ...planning.methods import alone
from ...planning.outlook import Outlook
from ...planning.plan import Plan
from ...planning.stopping import StoppingRules
from ..central import plan_centrally
from .two_stage import Decision, decide

SCOPES = {
    "two-stage": "the expected cost of the possible days",
    "foresight": "the expected cost of the possible days, each with foresight",
    "mean-day": "the cost of the mean day",
}


def plan_for_possible_days(outlook: Outlook, stopping: StoppingRules) -> Plan:
    """The first stage from all possible days, with the set-points of the forecast one."""
    settings = outlook.site.control.stochastic
    decision, tables = first_stage(outlook, stopping)
    # Set-points must suit the day that is expected, which need not be among the possible ones.
    plan = plan_centrally(replace(outlook, promise=decision.promise), stopping)
    departures = [
        f"the forecast day cannot keep to the commitment of {name}, so the plan departs from it"
        for name, on in decision.promise.on.items()
        if plan.orders.schedules[name].setpoints["set_on"][: len(on)] != on.tolist()
    ]
    scope = SCOPES[settings.formulation] + (", weighed with their CVaR" if settings.cvar_weight else "")
    interfaces = [interface for day in decision.days for interface in day.model.block.interfaces.values()]
    promise_kw, met = decision.promise.import_kw, stopping.is_met(decision.objective, decision.bound)
    return replace(
        plan,
        p_kw=plan.p_kw if promise_kw is None else plan.p_kw | {"grid": promise_kw},
        objective=decision.objective,
        bound=decision.bound,
        later_cost=decision.later_cost,
        status="optimal" if met else "limit" if decision.cut_short else "stalled",
        caveats=sorted(
            {*plan.caveats, *(caveat for interface in interfaces for caveat in interface.caveats)}
        ),
        warnings=[*outlook.forecast["possible"]["warnings"], *plan.warnings, *departures],
        scope=scope,
        tables=tables,
        commits=True,
    )


def first_stage(outlook: Outlook, stopping: StoppingRules) -> tuple[Decision, Tables]:
    """What is decided for the possible days, and the tables that tell of them."""
    possible = outlook.forecast["possible"]["days"]
    days = [outlook.as_certain.on_day(each["day"]) for each in possible]
    probabilities = np.array([day["probability"] for day in possible])
    foresight = outlook.site.control.stochastic.formulation == "foresight"
    decision = (_with_foresight if foresight else decide)(days, probabilities, stopping)
    table: Rows = {
        "label": [day["label"] for day in possible],
        "probability": probabilities.tolist(),
        "objective": decision.costs.tolist(),
    }
    return decision, shadow_prices(decision.days) | {"possible_days": table}


def _with_foresight(days: Sequence[Outlook], probabilities: Array, stopping: StoppingRules) -> Decision:
    """The paper's formulation, in which days share nothing. The most probable one's first stage is taken."""
    each = [decide([day], np.ones(1), stopping) for day in days]
    return Decision(
        each[int(probabilities.argmax())].promise,
        np.concatenate([one.costs for one in each]),
        float(probabilities @ [one.objective for one in each]),
        float(probabilities @ [one.bound for one in each]),
        float(probabilities @ [one.later_cost for one in each]),
        any(one.cut_short for one in each),
        [one.days[0]._replace(share=share) for one, share in zip(each, probabilities.tolist(), strict=True)],
    )


METHOD = alone(plan_for_possible_days, looks_ahead=True)
