"""From a program's relaxation to a plan that can be run, and a bound on the best such plan.

Cheap ways come first: the relaxation itself, then a known commitment, then branching on the integers, and
last branching on the exclusive pairs as well. Each runs only while the gap is still open.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array, Indices
from .branching import branch
from .limits import SearchLimits
from .program import NOISE, PlanningError, Program, Solution

MAX_BRANCHINGS = 5


@dataclass(frozen=True)
class Found:
    """A solution that is whole in every integer and uses no pair at once."""

    solution: Solution
    closed: Indices
    """The sides of pairs that were held at zero in order to get there."""
    objective: float
    """With the quadratic costs at their true values."""

    def impose(self, program: Program) -> None:
        """Fix these decisions, which leaves a linear program."""
        _fix_integers(program, self.solution.x[program.integers])
        program.set_bounds(self.closed, 0.0, 0.0)


@dataclass(frozen=True)
class Outcome:
    """The best solution of a search, and a bound below which none can lie."""

    best: Found
    bound: float
    relaxed: float
    """The optimum of the relaxation."""
    cut_short: bool = False
    """Whether a limit on nodes or time stopped the search."""


def search(
    program: Program, stopping: SearchLimits, commitment: Array | None = None, excess: float = 0.0
) -> Outcome:
    """`commitment` is a guess at the integers. It is kept if it lies within `excess` of the relaxation."""
    relaxed = program.relax()
    if relaxed is None:
        raise PlanningError("the problem has no solution")
    integers = relaxed.x[program.integers]
    whole = _is_whole(integers)
    guess = integers if whole else commitment
    best = None if guess is None else dive(program, guess)
    bound, cut_short = relaxed.objective, False
    pairs = np.zeros(0, dtype=int)
    for attempt in range(MAX_BRANCHINGS):
        if best and (stopping.is_met(best.objective, max(bound, relaxed.objective + excess)) or cut_short):
            break
        if attempt or whole:
            if best and not stopping.thorough:
                break
            pairs = np.flatnonzero(program.contested)
        if not len(pairs) and not len(program.integers):
            break
        rows = program.highs.getNumRow()
        branched = branch(program, pairs, stopping, best.solution.x if best else None)
        bound, cut_short = max(bound, branched.bound), not branched.finished
        if branched.x is not None:
            closed = _unused_sides(program, branched.x, pairs)
            best = _better(best, dive(program, branched.x[program.integers], closed))
        if len(pairs) == program.contested.sum() and rows == program.highs.getNumRow():
            break  # nothing was learnt that another branching could use
    # Rounding the relaxation up, or else down, is a last resort for when branching found nothing in time.
    best = best or dive(program, np.ceil(integers - NOISE)) or dive(program, np.floor(integers + NOISE))
    if best is None:
        raise PlanningError("the search stopped before it found a feasible plan")
    return Outcome(best, min(bound, best.objective), relaxed.objective, cut_short)


def lower_bound(program: Program, stopping: SearchLimits | None) -> float:
    """A bound on the program with the rows that it has now: by branching, or with no rules by relaxing."""
    relaxed = program.relax(passes=0)
    if relaxed is None:
        raise PlanningError("the problem has no solution")
    if stopping is None or (_is_whole(relaxed.x[program.integers]) and not len(program.overlaps(relaxed.x))):
        return relaxed.objective
    pairs = np.union1d(np.flatnonzero(program.contested), program.overlaps(relaxed.x))
    return max(
        relaxed.objective,
        branch(program, pairs, replace(stopping, gap=stopping.gap / 4), None, bound_only=True).bound,
    )


def dive(program: Program, integers: Array, closed: Indices | None = None) -> Found | None:
    """Fix the integers, then close the lesser side of pairs that are used at once until there are none."""
    closed, afresh = np.zeros(0, dtype=int) if closed is None else closed, False
    with program.temporarily():
        _fix_integers(program, integers)
        while True:
            program.set_bounds(closed, 0.0, 0.0)
            solution = program.relax()
            if solution is None:
                return None
            overlaps = program.overlaps(solution.x)
            if not len(overlaps):
                try:
                    program.verify(solution.x)
                except PlanningError:
                    if afresh:
                        raise
                    # A basis that has been through many changes can have lost precision.
                    program.highs.clearSolver()
                    afresh = True
                    continue
                return Found(solution, closed, solution.objective + program.square_errors(solution.x).sum())
            # Every other one, so that the steps between can make up for the choice.
            closed = np.r_[closed, _unused_sides(program, solution.x, overlaps[::2])]


def _is_whole(values: Array) -> bool:
    return bool(np.abs(values - values.round()).max(initial=0) < NOISE)


def _fix_integers(program: Program, values: Array) -> None:
    program.set_bounds(program.integers, values.round(), values.round())


def _unused_sides(program: Program, x: Array, pairs: Indices) -> Indices:
    used = program.pairs[pairs][x[program.pairs[pairs]].max(axis=1, initial=0) > NOISE]
    return np.asarray(np.where(x[used[:, 0]] < x[used[:, 1]], used[:, 0], used[:, 1]))


def _better(one: Found | None, other: Found | None) -> Found | None:
    return min(filter(None, (one, other)), key=lambda found: found.objective, default=None)
