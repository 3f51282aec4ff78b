"""The `hindsight` schedule: one plan for the whole run with the true future, as the yardstick for regret.

`Site.as_controlled` gives it that future. No controller on a real site could do the same.
"""

from dataclasses import replace

from ...models.control.settings import ROUNDS_GAP
from ..agents.pool import plan_in_process
from ..planning.methods import alone
from ..planning.outlook import Outlook
from ..planning.plan import Plan
from ..planning.stopping import StoppingRules
from . import hierarchical
from .central import plan_centrally, size

MOST_SIZE = 20_000
"""A larger site is planned in price rounds."""


def plan_in_hindsight(outlook: Outlook, stopping: StoppingRules) -> Plan:
    """In one program, or for a large site in price rounds."""
    if size(outlook) <= MOST_SIZE:
        plan = plan_centrally(outlook, stopping)
    else:
        gap = ROUNDS_GAP if outlook.site.control.gap is None else stopping.gap
        plan = plan_in_process(hierarchical.METHOD, outlook, replace(stopping, gap=gap))
    return replace(plan, caveats=[*plan.caveats, "with the true future known"])


METHOD = alone(plan_in_hindsight, looks_ahead=True)
