"""The speed of the Gymnasium environment, beside that of python-microgrid."""

import json
import time
from argparse import Namespace
from pathlib import Path
from statistics import median

import numpy as np

from mosaik_microgrid import make_env, run

from ...page import HERE, process, row

HOME = HERE / "home.yaml"
WRONG = "forecast={load: 0.1, sun: 0.25}"


def on_real_data(options: Namespace) -> list[str]:
    spot = f'file: "{options.prices.resolve()}", column: Deutschland/Luxemburg'
    return [
        f"grid={{buy_per_kwh: {{{spot}, offset: 0.15}}, sell_per_kwh: {{{spot}}}}}",
        f'weather={{file: "{options.weather.resolve()}"}}',
        "control.schedule=baseline",
    ]


def steps_per_s(overrides: list[str], episode: str | None = None) -> float:
    """Over a year's steps, with every `reset` but the first."""
    env = make_env(HOME, ["store"], overrides, episode=episode)
    actions = np.random.default_rng(0).uniform(-1, 1, (8760, 1)).astype(np.float32)
    env.reset(seed=0)
    began = time.perf_counter()
    for action in actions:
        if env.step(action)[2]:
            env.reset()
    return len(actions) / (time.perf_counter() - began)


def same_year(overrides: list[str], file: Path) -> float:
    """Write a year for the other program, and return its cost in our environment."""
    series = run(HOME, [*overrides, "engine=direct"]).timeseries
    columns = {"pv_kw": "roof.available_kw", "load_kw": "house.p_kw", "store_kw": "store.p_kw"}
    columns |= {price: f"prices.{price}" for price in ("buy_per_kwh", "sell_per_kwh")}
    year = {key: series[column].tolist() for key, column in columns.items()}
    file.write_text(json.dumps(year | {"capacity_kwh": 10, "power_kw": 5}))
    env = make_env(HOME, ["store"], overrides)
    env.reset()
    return sum(env.step([kw / 5])[4]["cost"] for kw in year["store_kw"])


def rows(options: Namespace, folder: Path) -> list[str]:
    # python-microgrid refuses prices below zero, so here they are raised by more than any falls below it.
    year = [
        *on_real_data(options),
        "duration=365d",
        "grid.buy_per_kwh.offset=0.3",
        "grid.sell_per_kwh.offset=0.15",
    ]
    cost, turns = same_year(year, folder / "year.json"), []
    for _ in range(options.repeats):
        theirs = process(options.pymgrid, HERE / "learning" / "pymgrid_home.py", folder / "year.json")
        ours = {"year": steps_per_s(year), "wrong": steps_per_s([*year, WRONG])}
        turns.append(theirs | ours | {span: steps_per_s(year, span) for span in ("7d", "1d")})

    def against(what: str, ours: str, other: str, has_target: bool = False) -> str:
        own, peer = (median(turn[key] for turn in turns) for key in (ours, other))
        target = ("5 times", own >= 5 * peer) if has_target else ("", None)
        return row(what, f"{own:,.0f}; python-microgrid {peer:,.0f}", f"{own / peer:.1f} times", *target)

    apart = abs(cost / theirs["cost"] - 1)
    figures = f"{cost:.4f}; python-microgrid {theirs['version']} {theirs['cost']:.4f}"
    return [
        against("Steps a second, with perfect forecasts of 24 steps in both", "year", "perfect", True),
        against("The same, beside its environment with no forecasts", "year", "blind", True),
        against("With forecast errors in both", "wrong", "noisy"),
        against("Ours in random weeks, with each `reset`", "7d", "perfect"),
        against("Ours in random days, with each `reset`", "1d", "perfect"),
        against("Our environment beside its `Microgrid.step` alone", "year", "bare"),
        row(
            "Cost of a year with the same battery powers",
            figures,
            f"{apart:.0e} apart",
            "1e-9",
            apart <= 1e-9,
        ),
    ]
