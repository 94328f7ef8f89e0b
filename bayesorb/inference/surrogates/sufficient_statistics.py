"""Dense tracks as sufficient statistics.

Over one chunk the predicted readings are a polynomial in time, to far below the noise. With normal
noise, their sum of squares is then that over a few weighted rows (Gauss's quadrature for the
chunk's own times), plus a part that no parameter changes. The rows' times and weights come from
the eigenvectors of the Jacobi matrix (Golub and Welsch 1969).
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np
from numpy.polynomial import chebyshev

from bayesorb.arrays import Array
from bayesorb.inference.mode.linearisation import Linearisation, Lineariser
from bayesorb.model.forward import Chunks, Forward, Lookup

_ROWS = 16  # of a compressed chunk, which is exact for predictions of degree 15
_SMOOTH = 0.02  # how far the predictions may lie from a polynomial, as a root sum in sigmas
_LEAST_SHRINKING = 4
_TINY = 1e-300  # in place of a divisor of zero


class Quadrature(NamedTuple):
    """The rule for one chunk; or stacked, for each chunk of a group."""

    down: np.ndarray  # (few, rows): from values at the chunk's rows to those at the nodes
    weights: np.ndarray  # (few,)
    back: np.ndarray  # (rows, few): from values at the nodes to their polynomial at the rows


def compressed(full: Lineariser, mode: Linearisation) -> Forward | None:
    """None if no group of chunks can be made much shorter, or if a filter needs every row."""
    if full.forward.decorrelation is not None:
        return None
    groups = [
        _group(group, residuals)
        if isinstance(group, Chunks)
        and pieces[0].sensor.noise.dof is None
        and group.weights.shape[1] >= _LEAST_SHRINKING * _ROWS
        else None
        for group, pieces, residuals in zip(
            full.forward.chunks, full.assembly.pieces, mode.residuals, strict=True
        )
    ]
    if all(group is None for group in groups):
        return None
    kept = (
        old if new is None else new for old, new in zip(full.forward.chunks, groups, strict=True)
    )
    return replace(full.forward, chunks=tuple(kept))


def quadratures(group: Chunks) -> Quadrature:
    assert group.vehicle is not None
    rules = map(_quadrature, np.asarray(group.vehicle.t_s), np.asarray(group.weights))
    return Quadrature(*map(np.array, zip(*rules, strict=True)))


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


def _group(group: Chunks, residuals: np.ndarray) -> Chunks | None:
    """One group with few rows to a chunk, or None if it is not smooth enough."""
    if group.row_sigmas is not None or group.epochs is not None:
        return None
    down, weights, back = quadratures(group)

    def few(rows: Array) -> np.ndarray:
        """From (chunks, ..., rows) to (chunks, ..., few)."""
        first = rows[..., :1]  # taken out, so that a large constant loses no digits
        changes = (rows - first).reshape(len(rows), -1, rows.shape[-1])
        return np.asarray(first + (changes @ down.mT).reshape(*rows.shape[:-1], -1))

    def beyond(rows: np.ndarray) -> np.ndarray:
        """The weighted sum of squares of what the polynomial leaves: (chunks, components)."""
        rows = rows - rows[..., :1]
        return np.asarray(
            np.sum(group.weights[:, None] * (rows - few(rows) @ back.mT) ** 2, axis=-1)
        )

    observed = np.stack(group.observed, axis=1)
    variances = (
        np.sum(group.weights[:, None] * residuals**2, axis=-1) / group.weights.sum(axis=1)[:, None]
    )
    if not np.sum(beyond(observed - residuals) / (variances + _TINY)) < _SMOOTH**2:
        return None

    def shortened(part: Lookup | Array) -> Lookup | Array:
        if isinstance(part, Lookup):
            return replace(part, weights=few(part.weights), t_s=few(part.t_s))
        return few(part)

    by_row = group.observed, group.vehicle, group.observer, group.geometry
    readings, vehicle, observer, geometry = jax.tree.map(
        shortened, by_row, is_leaf=lambda part: isinstance(part, Lookup)
    )
    return replace(
        group,
        observed=readings,
        vehicle=vehicle,
        observer=observer,
        geometry=geometry,
        weights=weights,
        leftovers=tuple(beyond(observed).T[..., None]),
    )
