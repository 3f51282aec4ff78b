"""Scenario reduction, against brute force and an optimal transport."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import wasserstein_distance

from mosaik_microgrid.models.forecast.scenario_reduction import reduce


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_it_comes_close_to_the_best_subset(count):
    excess = []
    for seed in range(20):
        days = np.random.default_rng(seed).normal(size=(12, 24)).cumsum(axis=1)
        apart = cdist(days, days)
        best = apart[np.array(list(combinations(range(12), count)))].min(axis=1).mean(axis=1).min()
        excess.append(reduce(days, count).distance / best - 1)
    assert min(excess) > -1e-12
    assert np.mean(excess) < 0.01
    assert max(excess) < 0.1


def test_the_probabilities_are_those_of_the_cheapest_transport():
    values = np.random.default_rng(1).gamma(2, size=200)
    kept, probabilities, distance = reduce(values[:, None], 6)
    assert distance == pytest.approx(wasserstein_distance(values, values[kept], None, probabilities))
    assert probabilities.sum() == pytest.approx(1)
    assert list(probabilities) == sorted(probabilities, reverse=True)


def test_copies_become_one_day():
    kept, probabilities, distance = reduce(np.array([[5.0], [1], [1], [1]]), 3)
    assert (list(kept), list(probabilities), distance) == ([1, 0], [0.75, 0.25], 0)
