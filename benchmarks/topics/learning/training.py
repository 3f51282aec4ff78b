"""A small policy that Stable-Baselines3 trains in the Gymnasium environment, and its score."""

from argparse import Namespace
from pathlib import Path
from statistics import median

from ...page import HERE, number, process, row
from .environment import HOME, WRONG, on_real_data

TRAINING_STEPS, SEEDS = 400_000, 3


def rows(options: Namespace, folder: Path) -> list[str]:
    words = [options.trainer, HERE / "learning" / "train.py", HOME, TRAINING_STEPS]
    runs = [process(*words, seed, *on_real_data(options), WRONG) for seed in range(SEEDS)]
    first, regrets = runs[0], ", ".join(number(each["regret"]["policy"], ".2f") for each in runs)
    audited = all(set(each["status"].values()) == {"ok"} for each in runs)
    seconds = median(each["seconds"] for each in runs)
    best = number(first["total"]["hindsight"], ".2f")
    others = f"MPC {first['regret']['mpc']:.2f}, `baseline` {first['regret']['baseline']:.2f}"
    return [
        row(
            f"Regret of PPO (Stable-Baselines3 {first['version']}) over four unseen weeks, for {SEEDS} seeds",
            f"{TRAINING_STEPS:,} steps in {seconds:.0f} s each; `hindsight` costs {best}",
            f"{regrets}; {others}, a battery at rest {first['resting']:.2f}",
            "every audit passes",
            audited,
        )
    ]
