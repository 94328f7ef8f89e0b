"""The mode of a spline model, by evidence maximisation (MacKay 1992, "Bayesian interpolation").

The joint mode would put the noise levels and the roughness too low, since a flexible curve can
fit the noise. So they are set where the evidence peaks, with the coefficients integrated out.
"""

import numpy as np
from scipy.linalg import solve_triangular

from bayesorb.inference.mode.levenberg_marquardt import Mode, improved
from bayesorb.inference.mode.linearisation import Linearisation, Lineariser
from bayesorb.model.priors.unconstrained import PriorMap
from bayesorb.stopping import must_stop

_MAX_ITERATIONS = 60
_CONVERGED_CHANGE = 0.2  # the levels' next change, in their own sds
_CONVERGED_GAIN = 0.5  # in log density: the coefficients' next step is under one sd
_LARGEST_CHANGE = 2.0  # of a level's logarithm, in one iteration
_FURTHEST = 6  # prior sds; much further out, the inverse of a bounded prior is infinite
_LEAST_DOF = 1e-3  # for a curve that passes through every reading


def find_smooth_mode(linearise: Lineariser, start: np.ndarray) -> Mode:
    """The mode of all else, at noise levels found by MacKay's fixed-point iteration."""
    point, priors, free = linearise(start), linearise.forward.priors, ~linearise.is_noise
    if not np.isfinite(point.cost):
        return Mode(point, False)
    places, shares = linearise.level_shares()
    counts = linearise.level_counts[places]
    for _ in range(_MAX_ITERATIONS):
        # Step the coefficients, at fixed levels.
        point, gain = improved(linearise, point, free)

        # Step the levels, at fixed coefficients.
        dof = counts - _leverages(point, free, len(shares)) @ shares
        changes, sds = level_changes(priors, point.u, places, point.squares[places], dof)
        if gain < _CONVERGED_GAIN and np.all(np.abs(changes) < _CONVERGED_CHANGE * sds):
            return Mode(point, True)
        if must_stop():
            break
        point = linearise(with_levels_changed(priors, point.u, places, changes))
    return Mode(point, False)


def level_changes(
    priors: PriorMap, u: np.ndarray, places: np.ndarray, squares: np.ndarray, dof: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One step in the logarithms of the noise levels at `places`, and the sds of those.

    A level's variance is its sum of `squares` over the degrees of freedom that the fit leaves.
    """
    dof = np.maximum(dof, _LEAST_DOF)
    change = np.log(np.maximum(squares, 1e-30) / dof) / 2
    # That change has the precision 2 dof, and is averaged with the prior's.
    prior_sds = np.where(priors.logarithmic & ~priors.bounded, priors.scale, np.inf)
    prior_sds = priors.log_sds(u, otherwise=prior_sds)[places]
    change = (2 * dof * change - u[places] / prior_sds) / (2 * dof + prior_sds**-2.0)
    return change, 1 / np.sqrt(2 * dof)


def with_levels_changed(
    priors: PriorMap, u: np.ndarray, places: np.ndarray, changes: np.ndarray
) -> np.ndarray:
    values = np.asarray(priors(u))
    values[places] *= np.exp(np.clip(changes, -_LARGEST_CHANGE, _LARGEST_CHANGE))
    moved = u.copy()
    moved[places] = np.clip(priors.inverse(values), -_FURTHEST, _FURTHEST)[places]
    return moved


def _leverages(point: Linearisation, free: np.ndarray, count: int) -> np.ndarray:
    """The diagonal of the hat matrix, for the first `count` rows."""
    triangle = np.linalg.qr(point.matrix[:, free], mode="r")
    rows = solve_triangular(triangle, point.rows[:count, :-1][:, free].T, "T")
    return np.asarray(np.sum(rows**2, axis=0))
