"""Mends a fault of mosaik 3.6, the last release for Python 3.11, as 3.7 does.

Its scheduler overlooks a step that is under way, and lets the simulators which that step will trigger move
on. So a run can fail with "cannot progress backwards" whenever a simulator is waited for, as a remote one is.
"""

from functools import cache
from importlib.metadata import version
from typing import Any

from mosaik import scheduler


@cache
def mend_scheduler() -> None:
    if not version("mosaik").startswith("3.6."):
        return
    advance = scheduler.advance_progress

    def advance_progress(sim: Any, world: Any) -> None:
        busy = [ancestor for ancestor in sim.triggering_ancestors if ancestor.current_step is not None]
        for ancestor in busy:
            ancestor.next_steps.insert(0, ancestor.current_step)
        try:
            advance(sim, world)
        finally:
            for ancestor in busy:
                del ancestor.next_steps[0]

    scheduler.advance_progress = advance_progress
