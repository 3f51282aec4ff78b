"""Means over seeds with their confidence intervals, and differences between controllers paired by seed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .stored.tables import Frame

CONFIDENCE = 0.95
ESTIMATES = ("figure", "n", "mean", "std", "low", "high")


def means(runs: Frame, varied: Sequence[str], figures: Sequence[str]) -> Frame:
    """A row for each combination of the varied keys and each figure, over the runs that went well."""
    return _estimated(runs[runs["status"] == "ok"], varied, figures)


def controller_keys(varied: Sequence[str]) -> list[str]:
    """Those of the varied keys that lie under `control`, and so choose or tune the controller."""
    return [key for key in varied if key.partition(".")[0] == "control"]


def differences(runs: Frame, varied: Sequence[str], figures: Sequence[str]) -> Frame:
    """Each controller less the first, on the same seed and with all other keys equal.

    Both runs of a pair meet the same draws, whose effect cancels. So the interval is often far narrower than
    those of the two means.
    """
    keys, figures = controller_keys(varied), list(figures)
    if not keys or runs.empty:
        return pd.DataFrame(columns=[*varied, "against", *ESTIMATES])
    first = runs[keys].iloc[0]
    shared = [*(key for key in varied if key not in keys), "seed"]
    good = runs[runs["status"] == "ok"]
    is_first = (good[keys] == first).all(axis=1)
    pairs = good[~is_first].copy()
    partners = pairs[shared].merge(good.loc[is_first, [*shared, *figures]], on=shared, how="left")
    pairs[figures] = pairs[figures].to_numpy(dtype=float) - partners[figures].to_numpy(dtype=float)
    found = _estimated(pairs, varied, figures)
    found.insert(len(varied), "against", ", ".join(f"{key}={value}" for key, value in first.items()))
    return found


def _estimated(runs: Frame, varied: Sequence[str], figures: Sequence[str]) -> Frame:
    """Student's interval: mean ± t(n − 1) × std / √n. One value gives none."""
    if runs.empty:
        return pd.DataFrame(columns=[*varied, *ESTIMATES])
    groups = runs.groupby(list(varied) or np.zeros(len(runs)), sort=False)[list(figures)]
    counts = groups.count()
    found = counts.index.repeat(len(figures)).to_frame(index=False)[list(varied)]
    found["figure"] = np.tile(figures, len(counts))
    for name, values in (("n", counts), ("mean", groups.mean()), ("std", groups.std())):
        found[name] = values.to_numpy().ravel()
    found = found[found["n"] > 0].reset_index(drop=True)
    half = stdtrit(found["n"] - 1, (1 + CONFIDENCE) / 2) * found["std"] / np.sqrt(found["n"])
    return found.assign(low=found["mean"] - half, high=found["mean"] + half)
