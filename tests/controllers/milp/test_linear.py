"""Vectors of expressions against the same arithmetic in NumPy, and a block that is written in Pyomo."""

import gc
import weakref

import numpy as np
import pyomo.environ as pyo
import pytest

from mosaik_microgrid.controllers.formulation.site_model import SiteModel
from mosaik_microgrid.controllers.milp.from_pyomo import imported
from mosaik_microgrid.controllers.milp.limits import SearchLimits
from mosaik_microgrid.controllers.milp.linear import NONE, joined, summed
from mosaik_microgrid.controllers.milp.model import Block
from mosaik_microgrid.controllers.milp.program import Program
from mosaik_microgrid.controllers.milp.search import search
from support import outlook_of

X = np.array([3.0, -1.0, 4.0, 1.5, 5.0, 9.0, 2.0, -6.0])
A, B, W = X[:4], X[4:], np.array([1.0, 2.0, 0.0, -3.0])
CASES = {
    "arithmetic": (lambda a, b: W * (2 - a) / 4 + b - a + 1, W * (2 - A) / 4 + B - A + 1),
    "one entry for all": (lambda a, b: a + b[-1] + W * a[0], A + B[-1] + W * A[0]),
    "sum": (lambda a, b: (a + 1).sum() - b[1:3].sum(), [A.sum() + 4 - B[1:3].sum()]),
    "previous": (lambda a, b: (a + b).previous(np.array([7.0, 8.0]), np.array([0, 2])), [7, 8, 8, 6]),
    "trailing": (lambda a, b: a.trailing(np.array([0, 0, 2, 1])), [3, 2, 4, 4.5]),
    "grouped": (lambda a, b: (a + 1).grouped(np.array([2, 0, 2, -1]), 4), [0, 0, 9, 0]),
    "mixed": (lambda a, b: b.mixed(np.array([[0, 3], [1, 1]]), np.array([2.0, 1.0])), [4, 27]),
    "joined": (lambda a, b: joined([a[:2], NONE, (a + b + 1)[3]]), [3, -1, -3.5]),
    "nothing summed": (lambda a, b: summed([], 2), [0, 0]),
}


@pytest.mark.parametrize(("written", "expected"), CASES.values(), ids=CASES)
def test_an_expression_and_its_matrix_have_the_values_of_numpy(written, expected):
    b = Block()
    expression = written(b.variables(4), b.variables(4))
    assert expression.at(X) == pytest.approx(expected)
    assert expression.matrix(8) @ X + expression.constants == pytest.approx(expected)


def test_vectors_of_unlike_lengths_are_refused():
    with pytest.raises(ValueError, match="broadcast"):
        Block().variables(3) + Block().variables(2)


def test_a_pyomo_block_keeps_its_integers_its_fixed_variables_and_its_constants():
    def write(b):
        b.on, b.fee = pyo.Var(range(2), domain=pyo.Binary), pyo.Var()
        b.fee.fix(0.25)
        b.rating = pyo.Constraint(range(2), rule=lambda b, t: b.p_kw[t] <= 4 * b.on[t])
        b.due = pyo.Constraint(expr=b.p_kw[0] + b.p_kw[1] + 1 >= 4)
        return 2 * b.p_kw[0] + b.p_kw[1] + 10 * b.on[1] + b.fee + 1

    b = Block()
    p_kw, cost = imported(b, "p_kw", np.array([[0.0, 0.0], [5.0, 5.0]]), write)
    best = search(Program(b, cost), SearchLimits(1e-9, 100)).best
    assert (best.objective, *p_kw.at(best.solution.x)) == pytest.approx((7.25, 3, 0))


def test_a_pyomo_block_that_is_not_linear_is_refused():
    with pytest.raises(TypeError, match="must be linear"):
        imported(Block(), "p_kw", np.array([[0.0], [1.0]]), lambda b: b.p_kw[0] ** 2)


def test_a_plans_program_is_freed_at_once_so_that_a_long_run_does_not_pile_them_up():
    outlook = outlook_of("office-park", {"duration": "1h"})
    gc.disable()
    try:
        model = SiteModel.of(outlook)
        assert model.program.relax()
        program = weakref.ref(model.program)
        del model
        assert program() is None
    finally:
        gc.enable()
