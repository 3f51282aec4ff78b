"""The Riccati recursion that solves the Newton equations of the zones' interior-point method.

With G the zones' response to heat over all steps, those equations have the matrix G D G' + D̃. That is the
covariance of a linear system's noisy outputs, so the recursion of a Kalman filter factorises it in time
linear in the steps. The system is T' = a T + b heat, with the zones' air first in T. Arrays have a row for
each step.
"""

import numpy as np

from ....core.arrays import Array
from ....core.compiled import compiled


@compiled()
def _add_product(to: Array, matrix: Array, vector: Array) -> None:
    for i in range(len(to)):
        total = 0.0
        for j in range(len(vector)):
            total += matrix[i, j] * vector[j]
        to[i] += total


@compiled()
def _add_transposed(to: Array, matrix: Array, vector: Array, sign: float) -> None:
    for j in range(len(vector)):
        factor = sign * vector[j]
        for i in range(len(to)):
            to[i] += matrix[j, i] * factor


@compiled()
def response(a: Array, b: Array, heat_kw: Array) -> Array:
    """G: the change of each zone's air."""
    steps, zones = heat_kw.shape
    temps, air_k = np.zeros((steps + 1, len(a))), np.empty((steps, zones))
    for t in range(steps):
        _add_product(temps[t + 1], a, temps[t])
        _add_product(temps[t + 1], b, heat_kw[t])
        for z in range(zones):
            air_k[t, z] = temps[t + 1, z]
    return air_k


@compiled()
def worth(a: Array, b: Array, per_k: Array) -> Array:
    """G': what a kW of heat is worth, when each kelvin of air is worth this."""
    steps, zones = per_k.shape
    of_nodes, per_kw = np.zeros((steps + 1, len(a))), np.zeros((steps, zones))
    for t in range(steps - 1, -1, -1):
        for z in range(zones):
            of_nodes[t, z] = per_k[t, z]
        _add_transposed(of_nodes[t], a, of_nodes[t + 1], 1.0)
        _add_transposed(per_kw[t], b, of_nodes[t], 1.0)
    return per_kw


@compiled()
def _whiten(matrix: Array, root: Array, inverse: Array) -> bool:
    """Fill in the Cholesky `root` of a matrix and its `inverse`. False if the matrix is singular."""
    for i in range(len(root)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            if i == j and not rest > 0:
                return False
            root[i, j] = np.sqrt(rest) if i == j else rest / root[j, j]
        inverse[i, i] = 1 / root[i, i]
        for k in range(i):
            for j in range(k + 1):
                inverse[i, j] -= root[i, k] * inverse[k, j] * inverse[i, i]
    return True


@compiled()
def factorise(a: Array, b: Array, of_heat: Array, of_air: Array) -> tuple[Array, Array, bool]:
    """For each step, what whitens the filter's surprise and what that does to the state; and success."""
    (steps, zones), nodes = of_heat.shape, len(a)
    whiten, gains = np.zeros((steps, zones, zones)), np.empty((steps, zones, nodes))
    covariance, scaled = np.zeros((nodes, nodes)), np.empty((nodes, zones))
    observed, root = np.empty((zones, zones)), np.zeros((zones, zones))
    for t in range(steps):
        for i in range(nodes):
            for z in range(zones):
                scaled[i, z] = b[i, z] * of_heat[t, z]
        covariance, noise = np.dot(np.dot(a, covariance), a.T), np.dot(scaled, b.T)
        for i in range(nodes):
            for j in range(i + 1):
                covariance[i, j] = covariance[j, i] = (covariance[i, j] + covariance[j, i]) / 2 + noise[i, j]
                if i < zones:
                    observed[i, j] = covariance[i, j] + of_air[t, i] * (i == j)
        if not _whiten(observed, root, whiten[t]):
            return whiten, gains, False
        np.dot(whiten[t], covariance[:zones], gains[t])
        learnt = np.dot(gains[t].T, gains[t])
        for i in range(nodes):
            for j in range(nodes):
                covariance[i, j] -= learnt[i, j]
    return whiten, gains, True


@compiled()
def solve(a: Array, whiten: Array, gains: Array, right: Array) -> Array:
    """The y with (G D G' + D̃) y = `right`, from the factors: one pass forwards in time, and one back."""
    steps, zones = right.shape
    states, white, y = np.zeros((steps + 1, len(a))), np.zeros((steps, zones)), np.zeros((steps, zones))
    own = np.empty(zones)
    for t in range(steps):
        _add_product(states[t + 1], a, states[t])
        for z in range(zones):
            own[z] = right[t, z] - states[t + 1, z]
        _add_product(white[t], whiten[t], own)
        _add_transposed(states[t + 1], gains[t], white[t], 1.0)
    back = np.zeros((steps + 1, len(a)))  # with the sign turned
    for t in range(steps - 1, -1, -1):
        _add_transposed(back[t], a, back[t + 1], 1.0)
        _add_product(white[t], gains[t], back[t])
        _add_transposed(y[t], whiten[t], white[t], 1.0)
        for z in range(zones):
            back[t, z] -= y[t, z]
    return y
