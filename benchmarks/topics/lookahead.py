"""What looking ahead costs in planning time."""

from argparse import Namespace
from pathlib import Path

from mosaik_microgrid import run

from ..page import HERE, row

FOLLOWED = {"forecast": "perfect", "control.realtime": "none"}
RUNS = {
    "7 days of `office-park`, with no MPC": ("office-park", FOLLOWED | {"duration": "7d"}),
    "The same under `central`": ("office-park", FOLLOWED | {"duration": "7d", "control.schedule": "central"}),
    "4 days of `office-park`, planned again in every step": ("office-park", {"duration": "4d"}),
    "7 days of `benchmarks/cars.yaml`": (HERE / "cars.yaml", FOLLOWED | {"duration": "7d"}),
    "3 days of `mega-buildings`, with no MPC": ("mega-buildings", FOLLOWED | {"duration": "3d"}),
}


def _seconds(scenario: str | Path, overrides: dict) -> float:
    results = run(scenario, overrides)
    return results.summary["plan"]["seconds"] + results.table("replans")["seconds"].sum()


def rows(options: Namespace, folder: Path) -> list[str]:
    run("office-park", {"duration": "1h"})  # pays for imports
    lines = []
    for name, (scenario, overrides) in RUNS.items():
        without, usual = (_seconds(scenario, overrides | {"control.lookahead": span}) for span in (0, "1d"))
        figures = f"{usual:.1f} s; with no look-ahead {without:.1f} s"
        lines.append(
            row(name, figures, f"{usual / without:.1f} times the time", "2 times", usual <= 2 * without)
        )
    return lines
