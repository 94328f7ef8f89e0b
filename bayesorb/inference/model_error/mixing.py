"""From draws at the reference sizes to draws over all sizes.

NUTS's variables x are nearly standard normals about the reference's mode. In them, the linear
model has a normal posterior at each point of the sizes. Each draw is given a point, and is moved
from the reference's normal to that point's. That is exact for a linear model. Where the posterior
is bent, the map from x keeps the draws on its ridge.
"""

import numpy as np
from scipy.linalg import solve_triangular

from bayesorb.inference.model_error.drawn_paths import residuals_on
from bayesorb.inference.model_error.inexact_mode import InexactMode
from bayesorb.inference.model_error.size_points import SizePoints
from bayesorb.inference.reparam.latent_gaussian import LatentGaussian
from bayesorb.inference.reparam.ridge import Ridge
from bayesorb.inference.reparam.whitening import Whitening
from bayesorb.model.forward import Forward

Transform = Whitening | Ridge | LatentGaussian

_REACH = 4.0  # in x: about as far as NUTS goes
_AGREEING = 1.0  # in x: extrapolations so close need no trial
_FARTHEST = 7.0  # in sds of a prior
_DIFFERENCE = 1e-3  # in x
_BATCH = 250  # draws that are transformed at once, to bound the memory


def assigned(count: int, points: SizePoints, rng: np.random.Generator) -> np.ndarray:
    """For each of some draws, one of the equally weighted `points`, each as often as any other."""
    return rng.permutation((np.arange(count) + 0.5) * len(points.weights) // count).astype(int)


@np.errstate(all="ignore")  # far out, a ridge's polynomials overflow
def transported(
    mode: InexactMode,
    forward: Forward,
    transform: Transform,
    u: np.ndarray,
    points: SizePoints,
    which: np.ndarray,
) -> np.ndarray:
    """The draws `u` (draws, parameters), each moved to the point that `which` names.

    They were drawn on `forward`.
    """
    given, free = mode.conditional, mode.model.free
    count = int(free.sum())  # the noise levels' axes come last, and stay as they are
    x, centre = transform.inverse(u), transform.inverse(mode.u[None])[0]
    steps = _DIFFERENCE * np.eye(len(centre))[:count]
    ahead, behind = (np.asarray(transform(centre + side * steps)[0]) for side in (1, -1))
    axes = (ahead - behind) / (2 * _DIFFERENCE)

    # With the axes from the widest to the narrowest, a lower triangular map is unchanged by any
    # small error in the ridge's direction.
    def inverse_root(factor: np.ndarray) -> np.ndarray:
        triangle = np.asarray(np.linalg.qr(factor @ axes[::-1, free].T, mode="r"))
        return np.asarray(triangle * np.sign(np.diag(triangle))[:, None])[::-1, ::-1]

    reference = inverse_root(given.factor)
    to_reference = np.linalg.solve(axes[:, free], reference.T).T
    for point in np.unique(which):
        own, mean = which == point, points.means[point] - given.mean
        scaling = solve_triangular(inverse_root(points.factors[point]).T, reference.T)
        shift = to_reference @ mean
        x[own, :count] = centre[:count] + shift + (x[own] - centre)[:, :count] @ scaling

    moved = _mapped(mode, forward, transform, x, axes)
    hyperparameters = given.system.hyperparameters
    levels = slice(hyperparameters.count, None)
    moved[:, hyperparameters.levels] += points.scores[which, levels] - given.scores[0, levels]
    reach = np.maximum(np.abs(u).max(axis=0), _FARTHEST)
    return np.asarray(moved.clip(-reach, reach))


def _mapped(
    mode: InexactMode, forward: Forward, transform: Transform, x: np.ndarray, axes: np.ndarray
) -> np.ndarray:
    """The standard coordinates at `x`.

    A ridge's polynomials were fitted only as far as NUTS goes. A draw beyond that takes whichever
    fits the data best: the polynomials all the same, or a parabola or a line from their reach.
    """

    def at(x: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [transform(own)[0] for own in np.array_split(x, len(x) // _BATCH + 1)]
        )

    count, u = len(axes), at(x)
    beyond = np.abs(x[:, :count]).max(axis=1, initial=0)[:, None] / _REACH
    if not isinstance(transform, Ridge) or not len(rows := np.flatnonzero(beyond > 1)):
        return u
    ratio, bent = beyond[rows], np.arange(x.shape[1]) < count
    start, half, edge = (at(x[rows] * np.where(bent, share / ratio, 1)) for share in (0, 0.5, 1))
    bend = 2 * (start - 2 * half + edge)
    parabola = start + ratio * (edge - start - bend) + ratio**2 * bend
    line = edge + (x[rows, :count] * (1 - 1 / ratio)) @ axes
    agree = np.abs(transform.inverse(line) - x[rows]).max(axis=1) < _AGREEING
    if not agree.all():
        trials = np.array([line, parabola, u[rows]])[:, ~agree]
        costs = _costs(mode, forward, np.concatenate(trials)).reshape(len(trials), -1)
        u[rows[~agree]] = trials[costs.argmin(axis=0), np.arange(costs.shape[1])]
    return u


def _costs(mode: InexactMode, forward: Forward, u: np.ndarray) -> np.ndarray:
    """The sum of squares of the whitened residuals and the priors' scores, at each point."""
    values = np.asarray(forward.priors(u))
    residuals = residuals_on(forward, values) if forward.fleets else mode.model.residuals_at(values)
    white = mode.conditional.whitened(residuals.T)[0]
    return np.nan_to_num(np.sum(white**2, axis=0) + np.sum(u**2, axis=1), nan=np.inf)
