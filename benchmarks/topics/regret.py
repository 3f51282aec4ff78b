"""What the default controllers and the rules cost above `hindsight`, with perfect and wrong forecasts."""

from argparse import Namespace
from pathlib import Path

from .. import sites
from ..many import totals

SCHEDULES = ("hierarchical", "baseline", "uncontrolled", "edf", "llf")
HEADER = ["Sites", "Forecasts", "`hindsight`", "Default", *(f"`{name}`" for name in SCHEDULES[1:])]


def rows(options: Namespace, folder: Path) -> list[str]:
    log = sites.unpacked(options.visits, folder)
    depots = [sites.with_fees(sites.depot(seed, options.prices, days=7)) for seed in range(10)]
    families = {
        "10 depots for a week, each with an outage": (depots, sites.WRONG),
        "The same with no outage": ([s | {"grid": s["grid"] | {"outages": []}} for s in depots], sites.WRONG),
        "10 homes for a week": ([sites.home(seed) for seed in range(10)], sites.WRONG),
        "A workplace, 10 times 3 days": (
            [sites.workplace(log, day, limit_kw) for day, limit_kw in sites.STRETCHES.items()],
            {"unannounced": 1},
        ),
    }
    lines = []
    for name, (each, wrong) in families.items():
        best = totals(each, "hindsight").sum()
        for label, forecast in (("perfect", "perfect"), ("wrong", wrong)):
            regrets = [totals(each, schedule, forecast=forecast).sum() - best for schedule in SCHEDULES]
            cells = [name, label, *(f"{value:z,.1f}" for value in (best, *regrets))]
            lines.append(f"| {' | '.join(cells)} |")
            print(lines[-1], flush=True)
    return lines
