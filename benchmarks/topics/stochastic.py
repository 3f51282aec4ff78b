"""Scenario reduction against one solve and against brute force, and what sensitivities add to a plan."""

import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from itertools import combinations
from pathlib import Path
from statistics import median

import numpy as np
from scipy.spatial.distance import cdist

from mosaik_microgrid import load
from mosaik_microgrid.controllers.formulation.shadow_prices import shadow_prices
from mosaik_microgrid.controllers.planning.outlook import Outlook
from mosaik_microgrid.controllers.planning.stopping import StoppingRules
from mosaik_microgrid.controllers.schedules.central import plan_centrally
from mosaik_microgrid.controllers.schedules.stochastic.method import first_stage
from mosaik_microgrid.models.forecast.scenario_reduction import reduce
from mosaik_microgrid.models.site import Site
from mosaik_microgrid.simulators.forecast import Forecaster

from ..page import row

SETS, DAYS, KEPT = 100, 15, 4


def rows(options: Namespace, folder: Path) -> list[str]:
    def seconds(work: Callable[[], object]) -> float:
        spans = []
        for _ in range(options.repeats):
            began = time.process_time()
            work()
            spans.append(time.process_time() - began)
        return median(spans)

    site = load("campus").site
    outlook = first_outlook(site)
    history, stopping = site.control.stochastic.history, StoppingRules.of(site.control)
    metered = history.at(history.like(site, site.whole)).components
    year = np.hstack([days for fields in metered.values() for days in fields.values()])
    decision, _ = first_stage(outlook, stopping)

    reducing = seconds(lambda: reduce(year, 24))
    one_day = seconds(lambda: plan_centrally(outlook, stopping))
    all_days = seconds(lambda: first_stage(outlook, stopping))
    worths = seconds(lambda: shadow_prices(decision.days))
    paper = {"grid.settlement": None, "control.stochastic.formulation": "foresight"}
    sites = [
        load("campus", paper | {"control.stochastic.scenarios": count}).site for count in (6, 12, 24, 48)
    ]
    foreseen = [seconds(partial(first_stage, first_outlook(own), stopping)) for own in sites]
    excess = above_the_best(year)
    return [
        row(
            "Reducing 365 days of `campus` to 24, against one solve",
            f"{reducing:.3f} s; one day's solve {one_day:.3f} s, and that of all 24 {all_days:.2f} s, "
            f"of which sensitivities {worths:.2f} s. With foresight, 6, 12, 24 and 48 days take "
            f"{', '.join(f'{span:.1f}' for span in foreseen)} s to build and solve",
            f"{reducing / one_day:.2f} of one day's",
            "below 1",
            reducing < one_day,
        ),
        row(
            f"Reducing {DAYS} of its days to {KEPT}, against the best subset",
            f"{SETS} random sets; the best was found in {np.sum(excess < 1e-9)}, "
            f"and missed by at most {excess.max():.1%}",
            f"{excess.mean():.2%} further on average",
            "within 1%",
            excess.mean() <= 0.01,
        ),
    ]


def first_outlook(site: Site) -> Outlook:
    forecaster = Forecaster(site)
    forecaster.step(0, {})
    return Outlook(Site.read(site.blind()), 0, forecaster.forecast, {})


def above_the_best(year: np.ndarray) -> np.ndarray:
    """For each random set, by what share the reduction's distance exceeds the least."""
    random, subsets = np.random.default_rng(0), np.array(list(combinations(range(DAYS), KEPT)))
    sets = [random.choice(year, DAYS, replace=False) for _ in range(SETS)]
    least = [cdist(days, days)[subsets].min(axis=1).mean(axis=1).min() for days in sets]
    return np.array([reduce(days, KEPT).distance for days in sets]) / least - 1
