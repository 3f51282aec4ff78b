"""Scenario reduction by the Kantorovich distance, with Heitsch and Römisch's forward and backward steps.

Each day that is dropped gives its probability to the nearest one that is kept. The distance between the
two distributions is then the mean distance over which probability has moved.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Indices

MAX_PASSES = 10


class Reduced(NamedTuple):
    """The rows that are kept, their probabilities, and the Kantorovich distance from all rows."""

    kept: Indices
    """The most probable first."""
    probabilities: Array
    distance: float


def reduce(days: Array, count: int) -> Reduced:
    """At most `count` of the equally likely rows of `days`: fewer, if the rest are copies of those."""
    from scipy.spatial.distance import pdist, squareform

    apart = squareform(pdist(days))
    selected = _forward(apart, 2 * count)
    kept = selected
    if len(selected) > count:
        # The first day selected is the middle one, and stays even where two around it would do better.
        starts = (selected[:count], _backward(apart, selected, count))
        kept = min((_exchanged(apart, start) for start in starts), key=lambda own: _distance(apart, own))
    shares = np.bincount(apart[kept].argmin(axis=0), minlength=len(kept)) / len(days)
    order = np.argsort(-shares, kind="stable")
    return Reduced(np.array(kept)[order], shares[order], _distance(apart, kept))


def _distance(apart: Array, kept: list[int]) -> float:
    return float(apart[kept].min(axis=0).mean())


def _forward(apart: Array, count: int) -> list[int]:
    """Add the day that helps most, again and again."""
    kept: list[int] = []
    nearest = np.full(len(apart), np.inf)
    while len(kept) < count and nearest.any():
        kept.append(int(np.minimum(apart, nearest).sum(axis=1).argmin()))
        nearest = np.minimum(nearest, apart[kept[-1]])
    return kept


def _backward(apart: Array, kept: list[int], count: int) -> list[int]:
    """Drop the day that is missed least, again and again."""
    kept = list(kept)
    while len(kept) > count:
        nearest, second = np.partition(apart[kept], 1, axis=0)[:2]
        del kept[int(np.bincount(apart[kept].argmin(axis=0), second - nearest, len(kept)).argmin())]
    return kept


def _exchanged(apart: Array, kept: list[int]) -> list[int]:
    """Replace each day by the best one, given the others, until none changes."""
    kept = list(kept)
    for _ in range(MAX_PASSES):
        before = list(kept)
        for place, day in enumerate(before):
            nearest = apart[kept[:place] + kept[place + 1 :]].min(axis=0, initial=np.inf)
            distances = np.minimum(apart, nearest).sum(axis=1)
            if distances.min() < distances[day]:
                kept[place] = int(distances.argmin())
        if kept == before:
            break
    return kept
