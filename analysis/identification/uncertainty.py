"""How closely the measurements fix each parameter."""

from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np
from scipy.special import stdtrit

from ...core.arrays import Array
from .circuit import KEYS, Circuit
from .fitting import Fit
from .measurements import Measurements

_WINDOW_DAYS = 2
_FLAT = 1e-6
"""Below this singular value of the normalised Jacobian, a direction changes no forecast."""
_DIFFERENCE = 1e-5


@dataclass(frozen=True)
class Estimate:
    """A fitted parameter, or a figure that follows from them, with its uncertainty."""

    value: float
    margin: float
    """Half the width of its 95% interval. Infinite if other values fit just as well."""
    determined: bool
    """Whether the margin is under half the value, or else small beside what such a parameter could be."""


def estimates(fit: Fit) -> dict[str, Estimate]:
    """The parameters by their keys in a zone, then the figures that follow from them."""
    search = fit.search
    fitted = [name for name in KEYS if name in search.names]

    def figures(point: Array) -> dict[str, float]:
        return _figures(search.circuit(point), fitted)

    values = figures(fit.point)
    slopes = _jacobian(lambda point: np.array(list(figures(point).values())), fit.point)
    margins = _margins(fit, slopes)
    # A conductance of 0 ± 0.001 kW/K is known well enough, in a zone that loses 1 kW/K.
    small = {KEYS[name]: search.sizes[name] / 10 for name in fitted if not name.endswith("kwh_per_k")}
    return {
        key: Estimate(value, float(margin), bool(margin < max(abs(value), small.get(key, 0)) / 2))
        for (key, value), margin in zip(values.items(), margins, strict=True)
    }


def _figures(circuit: Circuit, fitted: list[str]) -> dict[str, float]:
    constants = zip(("time_constant_h", "short_time_constant_h"), circuit.time_constants_h, strict=False)
    own = {KEYS[name]: asdict(circuit)[name] for name in fitted}
    return own | {"heat_loss_kw_per_k": circuit.loss_kw_per_k} | {key: float(h) for key, h in constants}


def _jacobian(function: Callable[[Array], Array], point: Array) -> Array:
    steps = _DIFFERENCE * np.eye(len(point))
    return np.transpose([function(point + step) - function(point - step) for step in steps]) / (
        2 * _DIFFERENCE
    )


def _margins(fit: Fit, slopes: Array) -> Array:
    """Half the 95% interval of quantities with these slopes.

    The variance is Newey and West's, since forecast errors are correlated in time. Where that comes out
    lower, it is the one that a noisy sensor alone would cause.
    """
    search, leads = fit.search, len(fit.errors_k)
    weights = search.weights(fit.errors_k)
    residuals = weights * fit.errors_k
    jacobian = _jacobian(lambda point: (weights * search.errors_k(point)).ravel(), fit.point)
    lengths = np.linalg.norm(jacobian, axis=0)
    lengths = np.where(lengths > _FLAT * lengths.max(), lengths, lengths.max())
    left, singular, right = np.linalg.svd(jacobian / lengths, full_matrices=False)
    along, flat = (slopes / lengths) @ right.T, singular < _FLAT
    # What a change in each residual does to each quantity.
    influence = (left[:, ~flat] @ (along[:, ~flat] / singular[~flat]).T).reshape(leads, -1, len(slopes))
    sensor = (influence.sum(axis=0) ** 2).sum(axis=0) * np.mean(residuals**2)
    correlated = _variance_of_sum((influence * residuals[..., None]).sum(axis=0), search.data)
    # A record holds only so many independent windows, and each parameter uses some of them up.
    windows = 1.5 * residuals.shape[1] / (_WINDOW_DAYS * search.data.steps_a_day)
    freedom = max(windows - len(fit.point) / 2, 2.0)
    variance = np.maximum(sensor, correlated * max(windows / freedom, 1))
    free = np.linalg.norm(along[:, flat], axis=1) > 1e-3 * np.linalg.norm(along, axis=1)
    return np.where(free, np.inf, stdtrit(freedom, 0.975) * np.sqrt(variance))


def _variance_of_sum(terms: Array, data: Measurements) -> Array:
    """For each column of terms with a mean of zero, by Bartlett's window."""
    window = _WINDOW_DAYS * data.steps_a_day
    sums = np.pad(terms, ((window, window), (0, 0))).cumsum(axis=0)
    return np.asarray(((sums[window:] - sums[:-window]) ** 2).sum(axis=0) / window)
