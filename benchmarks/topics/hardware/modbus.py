"""Ten steps a second for a minute, with each component of `lab-microgrid` a Modbus device."""

import json
import sys
from argparse import Namespace
from pathlib import Path

from mosaik_microgrid import load
from mosaik_microgrid.analysis.results import Results
from mosaik_microgrid.scenarios.emulating import emulating, with_devices

from ...page import COMMAND, process, row

STEPS = 600
WALL_STEP_MS = 100
LAYERS = {"none": "following its plan", "mpc": "re-planned every 15 steps"}


def rows(options: Namespace, folder: Path) -> list[str]:
    """The pace is held if 99% of the steps begin before the next is due, and every reading is fresh."""
    lines = []
    for realtime, how in LAYERS.items():
        results = paced(realtime, folder / realtime)
        late_ms, quality = 1000 * results.table("pacing")["lateness_s"], results.table("readings")["quality"]
        if len(late_ms) != STEPS:
            sys.exit(f"expected {STEPS} paced steps, got {len(late_ms)}")
        p99_ms, faulty = late_ms.quantile(0.99), int((quality != "fresh").sum())
        what = f"`lab-microgrid` on six Modbus devices, {STEPS} steps at ten a second, {how}"
        figures = (
            f"lateness: median {late_ms.median():.0f} ms, worst {late_ms.max():.0f} ms, "
            f"last step {late_ms.iloc[-1]:.0f} ms; {faulty} of {len(quality):,} readings not fresh"
        )
        result, target = f"99th percentile {p99_ms:.0f} ms", f"under a step, {WALL_STEP_MS} ms"
        lines.append(row(what, figures, result, target, p99_ms < WALL_STEP_MS and not faulty))
    return lines


def paced(realtime: str, out: Path) -> Results:
    """The devices are served from this process, and the run has one of its own."""
    changes = {"duration": f"{STEPS}min", "speed": 60_000 / WALL_STEP_MS, "control.realtime": realtime}
    real = load("lab-microgrid", changes)
    with emulating(real, *with_devices(real, (), "modbus"), say=lambda line: None, apart=True) as rehearsal:
        file = out.with_suffix(".yaml")
        file.write_text(json.dumps(rehearsal.document), encoding="utf-8")
        process(*COMMAND, "run", file, "--allow-external", "--out", out)
    return Results.open(out)
