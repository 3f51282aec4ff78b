"""A plan as rows for the result tables."""

import numpy as np

from ..core.arrays import Array
from ..core.cells import Rows, Tables
from .milp.limits import LEAST_SCALE
from .planning.outlook import Outlook
from .planning.plan import Plan

WHY_SHORT = {
    "limit": "a limit on rounds, nodes or time was reached",
    "stalled": "nothing improved it further",
}


def of_failure(seconds: float) -> Tables:
    """The row of a plan that could not be made."""
    row = _row(
        objective=None, bound=None, rounds=0, seconds=seconds, status="failed", scope="", horizon_cost=None
    )
    return {"plans": row}


def of_plan(plan: Plan, outlook: Outlook, seconds: float, plant_steps: int) -> Tables:
    """Its powers and prices within the horizon. The plant takes `plant_steps` in each of the controllers'."""
    warnings = list(plan.warnings)
    if plan.status in WHY_SHORT:
        proved = "with no bound"
        if plan.bound is not None:
            proved = (
                f"at a gap of {(plan.objective - plan.bound) / max(abs(plan.objective), LEAST_SCALE):.3%}"
            )
        warnings.append(f"the best feasible plan is used, {proved}: {WHY_SHORT[plan.status]}")
    scope = plan.scope + "".join(f"; {caveat}" for caveat in plan.caveats)
    count = outlook.kept if "grid" in plan.p_kw else 0
    steps = plan.orders.first * plant_steps + np.arange(count * plant_steps)
    parts = list(plan.p_kw | plan.prices)

    def column(values: dict[str, Array]) -> list[float | None]:
        each = [values.get(name, np.full(count, np.nan))[:count] for name in parts]
        return [None if np.isnan(v) else v for v in (np.repeat(each, plant_steps).round(8) + 0.0).tolist()]

    return plan.tables | {
        "plans": _row(
            objective=None if np.isnan(plan.objective) else plan.objective,
            bound=plan.bound,
            rounds=len(plan.rounds),
            seconds=seconds,
            status=plan.status,
            scope=scope,
            horizon_cost=None if np.isnan(plan.objective) else plan.objective - plan.later_cost,
        ),
        "plan": {
            "step": steps.tolist() * len(parts),
            "part": [name for name in parts for _ in steps],
            "p_kw": column(plan.p_kw),
            "price_per_kwh": column(plan.prices),
        },
        "rounds": {
            "round": list(range(1, len(plan.rounds) + 1)),
            "objective": [objective for objective, _ in plan.rounds],
            "bound": [bound for _, bound in plan.rounds],
        },
        "warnings": {"message": warnings},
    }


def of_replan(plan: Plan, seconds: float) -> Tables:
    """The row of a re-plan, its own tables and its warnings."""
    cut_short = (
        ["a re-plan reached its limit, and its best feasible plan is used"] if plan.status == "limit" else []
    )
    return plan.tables | {
        "replans": _row(objective=plan.objective, bound=plan.bound, rounds=len(plan.rounds), seconds=seconds),
        "warnings": {"message": [*plan.warnings, *cut_short]},
    }


def of_margins(plan: Plan, step: int) -> Tables:
    """The row of one step, if the plan in force keeps margins for forecast errors."""
    if plan.margin_costs is None:
        return {}
    return {"margins": _row(cost=round(float(plan.margin_costs[step - plan.orders.first]), 9))}


def _row(**values: float | str | None) -> Rows:
    return {
        key: [round(float(value or 0), 3) if key == "seconds" else value] for key, value in values.items()
    }
