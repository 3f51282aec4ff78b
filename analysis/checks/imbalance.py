"""The promise to the grid: that it is the plan's, and what straying from it cost."""

import numpy as np

from ...models.grid.prices import Settlement
from .evidence import Evidence


def check(run: Evidence, terms: Settlement) -> None:
    """Check that the promised exchange is the planned one, and each settlement block's imbalance charge."""
    p_kw, plan = run.column("grid", "p_kw"), run.recording.table("plan")
    plan = plan[(plan["part"] == "grid") & (plan["step"] < run.steps)]
    promise_kw = p_kw.copy()
    promise_kw[plan["step"]] = plan["p_kw"]
    promise_kw = np.where(run.column("grid", "connected") > 0, promise_kw, p_kw)
    run.matches("grid", "promise_kw", promise_kw)

    blocks = terms.blocks(run.site, run.site.whole)
    closing = (blocks != np.append(blocks[1:], -1))[: run.steps]
    blocks = blocks[: run.steps]
    deviation_kwh = np.bincount(blocks, (p_kw - promise_kw) * run.hours)[blocks]
    run.matches("grid", "imbalance_cost", terms.imbalance_per_kwh * np.abs(deviation_kwh) * closing)
