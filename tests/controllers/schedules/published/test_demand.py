"""A total load shift, and each building's part of it."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from mosaik_microgrid.controllers.milp.program import PlanningError
from mosaik_microgrid.controllers.planning.loads.demand import Demand
from mosaik_microgrid.controllers.schedules.published.aggregated.demand import dispatch_shift, searched_shift


def demand(flexible_kw, least=0.5, most=1.5, periods=(0, 0, 0, 0), owed_kw=0.0):
    kw, periods = np.array(flexible_kw, dtype=float), np.array(periods)
    movable_kw = kw * (periods >= 0)
    return Demand(4 * kw, kw, (least - 1) * movable_kw, (most - 1) * movable_kw, periods, owed_kw, hours=1.0)


def test_buildings_of_one_shape_all_get_the_sites_multiple():
    shifts_kw = dispatch_shift(np.array([8, -8, 4, -4.0]), [demand([10] * 4), demand([30] * 4)])
    np.testing.assert_allclose(shifts_kw, [[2, -2, 1, -1], [6, -6, 3, -3]], atol=1e-5)


def test_what_one_building_cannot_shift_falls_to_the_other():
    shifts_kw = dispatch_shift(np.array([8, -8, 0, 0.0]), [demand([10] * 4, 0.9, 1.1), demand([30] * 4)])
    np.testing.assert_allclose(shifts_kw, [[1, -1, 0, 0], [7, -7, 0, 0]], atol=1e-3)


def test_unlike_buildings_get_the_least_squares_of_equations_61_to_64():
    usual_kw = np.array([[10, 20, 30, 10], [40, 10, 10, 20.0]])
    total_kw = np.array([12, -6, -9, 3.0])
    common = 1 + total_kw / usual_kw.sum(axis=0)
    each_step = np.hstack([np.diag(kw) for kw in usual_kw])
    sums = np.vstack([each_step, np.r_[usual_kw[0], np.zeros(4)]])  # the second building's follows
    due_kw = np.r_[usual_kw.sum(axis=0) + total_kw, usual_kw[0].sum()]
    best = minimize(
        lambda n: ((n.reshape(2, 4) - common) ** 2).sum(),
        np.ones(8),
        method="SLSQP",
        bounds=[(0.5, 1.5)] * 8,
        constraints=LinearConstraint(sums, due_kw, due_kw),
        tol=1e-14,
    )
    assert best.success
    shifts_kw = dispatch_shift(total_kw, [demand(kw) for kw in usual_kw])
    np.testing.assert_allclose(shifts_kw, (best.x.reshape(2, 4) - 1) * usual_kw, atol=1e-4)


def test_a_building_shifts_only_in_its_own_window():
    buildings = [demand([10] * 4, periods=(0, 0, -1, -1)), demand([10] * 4, periods=(-1, -1, 0, 0))]
    shifts_kw = dispatch_shift(np.array([3, -3, -2, 2.0]), buildings)
    np.testing.assert_allclose(shifts_kw, [[3, -3, 0, 0], [0, 0, -2, 2]], atol=1e-5)


def test_a_total_that_loses_energy_is_refused():
    with pytest.raises(PlanningError, match="could not be dispatched"):
        dispatch_shift(np.full(4, -1.0), [demand([10] * 4), demand([30] * 4)])


def test_every_particle_keeps_the_limits_and_each_windows_energy():
    building = demand([10, 20, 30, 10], 0.7, 1.2, periods=(5, 5, 6, 6), owed_kw=2.0)
    shift_kw = searched_shift(building, np.random.default_rng(0).uniform(-1, 1, (4, 50)))
    multiple = 1 + shift_kw.T / [10, 20, 30, 10]
    assert 0.7 - 1e-9 <= multiple.min() < multiple.max() <= 1.2 + 1e-9
    np.testing.assert_allclose(shift_kw.reshape(2, 2, -1).sum(axis=1).T, [[2, 0]] * 50, atol=1e-9)
