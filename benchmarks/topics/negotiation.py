"""The real-time layer: rounds against the paper's method, many buildings, and `mega-buildings` under MPC."""

import json
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from mosaik_microgrid import load
from mosaik_microgrid.controllers.agents.pool import AgentPool, converse
from mosaik_microgrid.controllers.mpc.promise import Ledger
from mosaik_microgrid.controllers.mpc.replanning import method_of, replan
from mosaik_microgrid.controllers.planning.methods import method_named
from mosaik_microgrid.controllers.planning.outlook import Outlook
from mosaik_microgrid.controllers.planning.stopping import StoppingRules
from mosaik_microgrid.models.site import Site
from mosaik_microgrid.simulators.forecast import Forecaster

from ..page import COMMAND, process, row
from ..papers.distributed_mpc import AFTERNOON, cloudy
from .planning import measure

ERRORS = "forecast={load: 0.08, sun: 0.15, wind: 0.2, temp_air_k: 1, arrival: 20min, soc_arrival: 0.05}"


def rows(options: Namespace, folder: Path) -> list[str]:
    return [rounds(), buildings(folder), towers(folder)]


def replanner(settings: dict):
    """Plans the paper's cloudy afternoon, and gives a function that makes its first re-plan."""
    site = load("smart-district", cloudy(0.0) | settings).site
    forecaster, ledger, pool = Forecaster(site), Ledger(), AgentPool()
    forecaster.step(0, {})
    now, stopping = (
        Outlook(Site.read(site.blind()), 0, forecaster.forecast, {}),
        StoppingRules.of(site.control),
    )
    schedule = method_named("hierarchical")
    plan = converse(schedule.plan(now.day_ahead, stopping), now.day_ahead, pool, schedule)
    ledger.open(plan, now)
    now, orders = replace(now, promise=ledger.promise(now)), dict(pool.orders)

    def replanned(**limits):
        pool.orders = dict(orders)
        conversation = replan(
            now, replace(stopping, scale=abs(plan.objective), thorough=False, **limits), plan
        )
        return converse(conversation, now, pool, method_named(method_of(site)))

    return replanned


def rounds() -> str:
    """Accuracy is the paper's: the furthest that a building is from its centralised power in three hours.

    The paper's method gets the better of its own alpha, and the one that allows for our smaller buildings.
    """

    def away_w(plan, whole) -> float:
        return 1000 * max(np.abs(plan.p_kw[n] - kw)[:12].max() for n, kw in whole.p_kw.items() if "user" in n)

    ours = replanner({})()
    accuracy_w = away_w(ours, replanner({"control.realtime": "central-mpc"})(gap=1e-6))
    pooled = replanner({"control.mpc.negotiation": "pooled"})()
    proximal = {"control.mpc.negotiation": "proximal", "control.mpc.tolerance": 1e-9}
    theirs = [replanner(proximal | {"control.mpc.alpha": alpha}) for alpha in (0.1, 2.0)]
    count, too_few = len(ours.rounds), 0
    for times in (1, 2, 5, 10, 20, 50):
        if any(away_w(each(max_rounds=times * count), pooled) <= accuracy_w for each in theirs):
            break
        too_few = times
    figures = (
        f"{count} price rounds come within {accuracy_w:.1f} W; `proximal` has not after {too_few * count}"
    )
    result = f"under 1/{too_few} of its rounds" if too_few else "no fewer rounds"
    return row("Agree on `smart-district`", figures, result, "a tenth", too_few >= 10)


def district(times: int, folder: Path) -> Path:
    """Every component of the afternoon so many times, each with its own forecast error."""
    document = load("smart-district", AFTERNOON).document
    parts = {f"{name}-{n}": part for n in range(times) for name, part in document["components"].items()}
    (file := folder / f"district-{times}.yaml").write_text(json.dumps(document | {"components": parts}))
    return file


def buildings(folder: Path) -> str:
    small, large = (measure("run", district(times, folder))["seconds"] for times in (1, 10))
    figures, longer = f"{small:.1f} s to {large:.1f} s", large / small
    return row(
        "Run 12 to 120 buildings under `mpc`",
        figures,
        f"{longer:.1f} times the time",
        "12 times",
        longer <= 12,
    )


def towers(folder: Path) -> str:
    command = [*COMMAND, "run", "mega-buildings", "--set", ERRORS, "--out", folder / "out"]
    blind, held = (
        process(*command, "--set", f"control.realtime={layer}")["wall"] for layer in ("none", "mpc")
    )
    what, longer = "Run `mega-buildings` with forecast error and `mpc`", held / blind
    return row(
        what,
        f"{held:.0f} s; with `none` {blind:.0f} s",
        f"{longer:.1f} times the time",
        "5 times",
        longer <= 5,
    )
