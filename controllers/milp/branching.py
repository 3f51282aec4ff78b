"""One mixed-integer solve of a program, by HiGHS or by any solver that Pyomo knows."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from ...core.arrays import Array, Indices
from ...core.interrupts import held_back
from .limits import SearchLimits
from .program import Highs, PlanningError, Program, new_highs


class Branched(NamedTuple):
    """The best solution if one was found, a bound on the optimum, and whether the search ran to its end."""

    x: Array | None
    bound: float
    finished: bool


def branch(
    program: Program, pairs: Indices, stopping: SearchLimits, start: Array | None, bound_only: bool = False
) -> Branched:
    """Solve with the program's integers, and with a binary that chooses a side in each of `pairs`."""
    highs = new_highs()
    highs.passModel(program.highs.getLp())
    size, count = len(program.lower), len(pairs)
    sides = np.arange(size, size + count)
    highs.addVars(count, np.zeros(count), np.ones(count))
    for side, sign in enumerate((-1.0, 1.0)):  # a ≤ a_max × z and b ≤ b_max × (1 − z)
        limit = program.pair_limits[pairs, side]
        columns = np.column_stack([program.pairs[pairs, side], sides])
        values = np.column_stack([np.ones(count), sign * limit]).ravel()
        starts = 2 * np.arange(count)
        highs.addRows(
            count, np.full(count, -np.inf), side * limit, 2 * count, starts, columns.ravel(), values
        )
    integers = np.r_[program.integers, sides]
    highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), dtype=np.uint8))
    if stopping.solver:
        x, bound, finished = _by_pyomo(highs.getLp(), integers, stopping)
    else:
        if start is not None:
            chosen = start[program.pairs[pairs, 0]] > start[program.pairs[pairs, 1]]
            highs.setSolution(size + count, np.arange(size + count), np.r_[start, chosen])
        x, bound, finished = _by_highs(highs, stopping, guided=start is not None or bound_only)
    return Branched(None if x is None else x[:size], bound, finished)


def _by_highs(highs: Highs, stopping: SearchLimits, guided: bool) -> Branched:
    """A search that is `guided` has a solution already, or needs none, so it spares the dear heuristics."""
    options = {
        "mip_heuristic_run_feasibility_jump": False,
        **{f"mip_heuristic_run_{name}": not guided for name in ("rins", "rens", "root_reduced_cost")},
        "mip_rel_gap": 0.9 * stopping.gap,
        "mip_abs_gap": 0.9 * stopping.slack(0.0),
        "mip_max_nodes": stopping.max_nodes,
        "time_limit": stopping.seconds_left,
    }
    for option, value in options.items():
        highs.setOptionValue(option, value)
    # Python sees Ctrl-C only inside a callback, and HiGHS would swallow an exception that is raised there.
    with held_back() as signals:
        highs.cbMipInterrupt.subscribe(lambda event: signals and event.interrupt())
        if reporter := stopping.reporter:
            highs.cbMipInterrupt.subscribe(lambda event: reporter.branched(event.data_out.mip_gap))
        highs.run()
    info, status = highs.getInfo(), highs.getModelStatus()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    finished = status == highspy.HighsModelStatus.kOptimal
    stopped = status in (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kSolutionLimit)
    bound = info.mip_dual_bound if finished or stopped else -np.inf
    return Branched(np.array(highs.getSolution().col_value) if found else None, bound, finished)


def _by_pyomo(lp: Highs, integers: Indices, stopping: SearchLimits) -> Branched:
    """The solver runs with its own default gap and no node limit, since Pyomo has no common name for them."""
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    limits = list(zip(lp.col_lower_, lp.col_upper_, strict=True))
    model.x = pyo.Var(range(lp.num_col_), bounds=lambda _, n: limits[n])
    for n in integers.tolist():
        model.x[n].domain = pyo.Integers
    entries = (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_)
    layout = sparse.csc_array if lp.a_matrix_.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    matrix = layout(entries, (lp.num_row_, lp.num_col_)).tocsr()
    columns, coefficients, starts = matrix.indices.tolist(), matrix.data.tolist(), matrix.indptr.tolist()
    model.rows = pyo.ConstraintList()
    for row, (low, high) in enumerate(zip(lp.row_lower_, lp.row_upper_, strict=True)):
        terms = [coefficients[n] * model.x[columns[n]] for n in range(starts[row], starts[row + 1])]
        if terms and (low > -np.inf or high < np.inf):
            model.rows.add(sum(terms) == low if low == high else (low, sum(terms), high))
    model.cost = pyo.Objective(
        expr=sum(float(cost) * model.x[n] for n, cost in enumerate(lp.col_cost_) if cost)
    )
    limit = {"timelimit": max(int(stopping.seconds_left), 1)} if stopping.deadline < np.inf else {}
    try:
        results = pyo.SolverFactory(stopping.solver).solve(model, load_solutions=False, **limit)
    except Exception as error:  # each of Pyomo's solver interfaces fails in its own way
        raise PlanningError(f"the solver {stopping.solver} failed: {error}") from error
    if not len(results.solution):
        return Branched(None, -np.inf, False)
    model.solutions.load_from(results)
    x = np.clip([variable.value or 0.0 for variable in model.x.values()], lp.col_lower_, lp.col_upper_)
    stated = results.problem.lower_bound
    bound = (
        min(float(stated), pyo.value(model.cost)) + lp.offset_ if isinstance(stated, int | float) else -np.inf
    )
    return Branched(x, bound, pyo.check_optimal_termination(results))
