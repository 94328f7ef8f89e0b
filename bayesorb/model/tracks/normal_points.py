"""Dense tracks as normal points, which are sufficient statistics.

Over one chunk the predicted readings are a polynomial in time, to far below the noise. With normal
noise, their sum of squares is then that over a few weighted rows (Gauss's quadrature for the
chunk's own times), plus a part that no parameter changes. The rows' times and weights come from
the eigenvectors of the Jacobi matrix (Golub and Welsch 1969).
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np
from numpy.polynomial import chebyshev

from bayesorb.arrays import Array
from bayesorb.model.forward import Chunks, Lookup

DENSE_ROWS = 2560  # of a track: from so many on, the smoother takes its normal points
LEAST_CHUNKS = 40  # of such a track, so that its points still show when an event came
_ROWS = 16  # of an averaged chunk, which is exact for predictions of degree 15
_LEAST_SHRINKING = 4  # less would not repay a further compilation
_SMOOTH = 0.02  # how far the predictions may lie from a polynomial, as a root sum in sigmas
_NEARLY_WHITE = 2.0  # the variance about the polynomial, over that from row to row, at most
_TINY = 1e-300  # in place of a divisor of zero


class Quadrature(NamedTuple):
    """The rule for one chunk; or stacked, for each chunk of a group."""

    down: np.ndarray  # (few, rows): from values at the chunk's rows to those at the nodes
    weights: np.ndarray  # (few,)
    back: np.ndarray  # (rows, few): from values at the nodes to their polynomial at the rows

    def at_points(self, rows: Array) -> np.ndarray:
        """From (chunks, ..., rows) to (chunks, ..., few)."""
        first = rows[..., :1]  # taken out, so that a large constant loses no digits
        changes = (rows - first).reshape(len(rows), -1, rows.shape[-1])
        return np.asarray(first + (changes @ self.down.mT).reshape(*rows.shape[:-1], -1))

    def scatter(self, rows: np.ndarray) -> np.ndarray:
        """What their polynomial leaves of `rows` (chunks, components, rows)."""
        rows = rows - rows[..., :1]
        return np.asarray(rows - self.at_points(rows) @ self.back.mT)


class NormalPoints(NamedTuple):
    """Of one group of chunks."""

    chunks: Chunks
    rule: Quadrature
    scatter: np.ndarray  # of the readings

    def at_rows(self, residuals: np.ndarray) -> np.ndarray:
        """The residuals of all the rows, from those of the points."""
        return np.asarray(residuals @ self.rule.back.mT + self.scatter)


def _quadrature(t_s: np.ndarray, weights: np.ndarray) -> Quadrature:
    times, which = np.unique(t_s, return_inverse=True)
    if len(times) <= _ROWS:  # nothing to gain, so rows that share a time are only merged
        back = np.eye(_ROWS)[which]
        totals = weights @ back
        down = (back * weights[:, None] / np.maximum(totals, _TINY)).T
        down[totals == 0] = down[0]
        return Quadrature(down, totals, back)
    x = 2 * (t_s - times[0]) / np.ptp(times) - 1
    root = np.sqrt(weights)[:, None]
    orthonormal = np.linalg.qr(root * chebyshev.chebvander(x, _ROWS - 1))[0]
    jacobi = orthonormal.T @ (x[:, None] * orthonormal)
    cardinal = orthonormal @ np.linalg.eigh(jacobi)[1]  # each is zero at all the nodes but one
    sizes = (root * cardinal).sum(axis=0)
    return Quadrature(
        down=(root * cardinal / sizes).T,
        weights=sizes**2,
        back=cardinal * sizes / np.where(root > 0, root, np.inf),
    )


def normal_points(group: Chunks, residuals: Callable[[], np.ndarray]) -> NormalPoints | None:
    """For a group with normal noise. None if its chunks are short, or no polynomial and noise.

    The `residuals` may be costly, and are asked for only if the measurements themselves pass.
    """
    plain = group.row_sigmas is None and group.epochs is None and group.leftovers is None
    if not plain or group.weights.shape[1] < _LEAST_SHRINKING * _ROWS:
        return None
    assert group.vehicle is not None
    weights = np.asarray(group.weights)
    rules = map(_quadrature, np.asarray(group.vehicle.t_s), weights)
    rule = Quadrature(*map(np.array, zip(*rules, strict=True)))

    def squares(errors: np.ndarray) -> np.ndarray:
        return np.asarray(np.sum(weights[:, None, : errors.shape[-1]] * errors**2, axis=-1))

    observed = np.stack(group.observed, axis=1)
    scatter = rule.scatter(observed)
    leftovers, white = squares(scatter), squares(np.diff(scatter)) / 2
    if np.any(leftovers.sum(axis=0) > _NEARLY_WHITE * white.sum(axis=0)):
        return None
    variances = leftovers.sum(axis=0) / weights.sum() + _TINY  # of each component
    if not np.sum(squares(rule.scatter(observed - residuals())) / variances) < _SMOOTH**2:
        return None

    def shortened(part: Lookup | Array) -> Lookup | Array:
        if isinstance(part, Lookup):
            return replace(part, weights=rule.at_points(part.weights), t_s=rule.at_points(part.t_s))
        return rule.at_points(part)

    by_row = group.observed, group.vehicle, group.observer, group.geometry
    readings, vehicle, observer, geometry = jax.tree.map(
        shortened, by_row, is_leaf=lambda part: isinstance(part, Lookup)
    )
    chunks = replace(
        group,
        observed=readings,
        vehicle=vehicle,
        observer=observer,
        geometry=geometry,
        weights=rule.weights,
        leftovers=tuple(leftovers.T[..., None]),
    )
    return NormalPoints(chunks, rule, scatter)
