from functools import partial

import pytest

from mosaik_microgrid import run


def _audited(document, step="1h", **control):
    results = run(document | {"step": step, "control": control})
    assert results.summary["audit"] == {"passed": True, "findings": []}
    return results


def _optimal(document, step="1h", realtime="none", **control):
    results = _audited(document, step, realtime=realtime, **control)
    assert results.summary["plan"]["status"] == ("optimal" if len(results.table("plans")) == 1 else "rolling")
    return results


@pytest.fixture
def audited():
    """Runs a scenario at hourly steps with the given `control` keys, and checks its audit."""
    return _audited


@pytest.fixture(params=["central", "hierarchical"])
def planned(request):
    """The same under each planner. The plan must be optimal, and no MPC mends it on the way."""
    return partial(_optimal, schedule=request.param)


@pytest.fixture
def central():
    """For a site with no lot or building, which has no agents and so is always planned in one piece."""
    return partial(_optimal, schedule="central")
