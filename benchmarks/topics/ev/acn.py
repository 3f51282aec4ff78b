"""Our plant and rules beside ACN-Sim's, and our default controller, on the same measured visits."""

import json
import time
from argparse import Namespace
from pathlib import Path

import numpy as np

from mosaik_microgrid import run

from ...page import HERE, process, table
from ...sites import STRETCHES, on_whole_steps, unpacked

HEADER = [
    *("Control", "Energy, MWh", "Worst stretch", "Mean peak, kW", "Worst stretch", "Cost", "With penalty"),
    "Run time, s",
]
FLOORS = {"AG-1F": 0.3, "AG-3F": 0.45, "AG-4F": 0.45}
"""For the case with panels: each floor's share of the import limit."""
CASES = {
    "`uncontrolled`, with no limit": ("uncontrolled", None, False, True),
    "`edf`": ("edf", None, False),
    "`llf`": ("llf", None, False),
    "`edf`, with a taper from 0.8": ("edf", 0.8, False),
    "The same, with no limit": ("edf", 0.8, False, True),
    "`llf`, with a panel on each floor": ("llf", None, True),
}


def _site(
    log: Path, day: str, rule: str, taper_soc: float | None, panels: bool, free: bool = False
) -> tuple[dict, dict]:
    """Our scenario, and the same for ACN-Sim, whose uncontrolled charging passes any limit."""
    limit_kw = 1e4 if free else STRETCHES[day]
    site = on_whole_steps(log, day, limit_kw, soc_max=0.95 if taper_soc else 1.0)
    lot, limits = site["components"]["garage"], [(limit_kw, "")]
    lot["taper_soc"] = taper_soc
    if panels:
        limits += [(share * limit_kw, floor) for floor, share in FLOORS.items()]
        lot["panels"] = {floor: {"limit_kw": kw, "charge_points": [f"{floor}*"]} for kw, floor in limits[1:]}
    job = {"visits": lot["visits"], "rule": rule, "limits": limits, "taper_soc": taper_soc}
    return site | {"control": {"schedule": rule}}, job


def _ours(site: dict) -> dict:
    began = time.perf_counter()
    results = run(site)
    summary, seconds = results.summary, time.perf_counter() - began
    assert summary["audit"]["passed"], summary
    prices = results.timeseries["prices.buy_per_kwh"].to_numpy()
    figures = [summary[key] for key in ("import_kwh", "peak_kw", "cost", "penalty")]
    return {"figures": [*figures, seconds], "prices": prices}


def _theirs(found: dict, ours: dict, visits: dict) -> list[float]:
    """The same figures, from their power at our prices."""
    kwh = np.array(found["p_kw"])[: len(ours["prices"])] / 12
    lacking_kwh = np.dot(visits["capacity_kwh"], visits["soc_target"]) - kwh.sum()
    return [kwh.sum(), 12 * kwh.max(), kwh @ ours["prices"][: len(kwh)], 3 * lacking_kwh, found["seconds"]]


def _cells(*tools: np.ndarray) -> list[str]:
    def both(values: list[float], form: str) -> str:
        return " / ".join(format(value, form) for value in values)

    def worst(column: int) -> str:
        return f"{np.abs(tools[0][:, column] / tools[1][:, column] - 1).max():.2%}" if len(tools) > 1 else ""

    kwh, peak_kw, cost, penalty, seconds = np.sum(tools, axis=1).T
    return [
        *(both(kwh / 1e3, ".3f"), worst(0), both(peak_kw / len(STRETCHES), ".1f"), worst(1)),
        *(both(cost, ",.0f"), both(cost + penalty, ",.0f"), both(seconds, ".1f")),
    ]


def rows(options: Namespace, folder: Path) -> list[str]:
    log, lines = unpacked(options.visits, folder), []
    _ours(_site(log, next(iter(STRETCHES)), "hierarchical", None, False)[0] | {"duration": "8h"})  # imports
    for name, case in CASES.items():
        sites, jobs = zip(*(_site(log, day, *case) for day in STRETCHES), strict=True)
        (folder / "jobs.json").write_text(json.dumps(jobs))
        found = process(options.others, HERE / "acn_sim.py", folder / "jobs.json")["runs"]
        ours = [_ours(site) for site in sites]
        theirs = [_theirs(*each, job["visits"]) for *each, job in zip(found, ours, jobs, strict=True)]
        lines.append([name, *_cells(np.array([own["figures"] for own in ours]), np.array(theirs))])
    default = [_ours(_site(log, day, "hierarchical", None, False)[0])["figures"] for day in STRETCHES]
    return table(HEADER, [*lines, ["Our default", *_cells(np.array(default))]])[2:]
