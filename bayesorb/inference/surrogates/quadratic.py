"""Residuals as one polynomial of the second degree in all the parameters.

The sampler then compiles no force and no sensor, only a product of a matrix and a vector. Priors,
constraints and noise stay exact. With normal noise, the rows of each level are reduced by QR to a
triangle, so that a gradient costs what the terms do, however many rows there were.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from bayesorb.arrays import namespace, take
from bayesorb.inference.mode.linearisation import Linearisation, Lineariser
from bayesorb.inference.reparam.ridge import Ridge
from bayesorb.inference.reparam.whitening import Whitening
from bayesorb.inference.route import passes
from bayesorb.inference.surrogates.accuracy import log_weight_sd
from bayesorb.inference.surrogates.first_order import TangentChunks
from bayesorb.model.batch import Batch, grouped, structure
from bayesorb.model.forward import Forward, Rows
from bayesorb.model.tracks.sensing import Sensor
from bayesorb.sensors.noise import Noise

QUADRATIC = "the measurements to second order"  # as the route names it
MAX_QUADRATIC_ERROR = 0.05  # see `surrogates.accuracy`
_PRODUCT_COUNTS = (64, 128, 256)  # few, so that like problems share a program
_LEFT_OUT = 0.01  # the root sum of squares, in sigmas, of the products that are dropped
_MOST_NUMBERS = 3e7  # of the second derivatives
_MOST_COEFFICIENTS = 1e6  # each gradient reads them twice
_CLOUD_POINTS, _CHECKED_DRAWS = 500, 16
_CHUNK_ROWS, _CHUNK_OVERHEAD_ROWS = (1, 4, 16), 2


class Terms(eqx.Module):
    """1, the coordinates along the posterior's axes, and some of their products."""

    centre: np.ndarray  # (parameters,)
    to_axes: np.ndarray  # (parameters, axes)
    pairs: np.ndarray  # (2, products)

    def nodes(self, values: Array) -> Array:
        """It takes a fleet's place, since all the chunks share it."""
        xp = namespace(values)
        x = (values - self.centre) @ self.to_axes
        first, second = x[self.pairs] if xp is np else take(x, self.pairs)
        return xp.concatenate([xp.ones(1), x, first * second])


class PolynomialChunks(Rows):
    """Of one component, in units that leave only the noise level to divide by."""

    coefficients: np.ndarray  # (chunks x rows, terms)

    def residuals(self, values: Array, sensors: Sensor, nodes: list[Array]) -> tuple[Array, ...]:
        return (jnp.reshape(self.coefficients @ nodes[0], self.weights.shape),)


class _Level(NamedTuple):
    """All the rows that have one noise level."""

    noise: Noise
    table: np.ndarray  # each row's weight, and then its coefficients
    leftover: float  # see `Rows.leftovers`


@np.errstate(all="ignore")  # a poor ridge leads where the model cannot be evaluated
def quadratic(
    model: Lineariser,
    mode: Linearisation,
    transform: Whitening | Ridge,
    rng: np.random.Generator,
    allowed: float = MAX_QUADRATIC_ERROR,
) -> Forward | None:
    """None if it would be too large, or if it errs where `transform` takes a standard normal."""
    moving, priors = ~model.is_noise, model.forward.priors
    count, rows = int(moving.sum()), sum(own.size for own in mode.residuals)
    linear = all(isinstance(group, TangentChunks) for group in model.forward.chunks)
    linear &= model.forward.decorrelation is None
    if not count or rows * count ** (1 if linear else 2) > _MOST_NUMBERS:
        return None

    # One sd along each principal axis, in the parameters' values.
    cloud = np.asarray(transform(rng.normal(size=(_CLOUD_POINTS + 2 * count, model.size)))[0])
    centre = priors(mode.u)
    offsets = (priors(cloud) - centre)[:, moving] / np.sqrt(len(cloud))
    sds = np.linalg.norm(offsets, axis=0)
    if not np.all((sds > 0) & np.isfinite(sds)):
        return None
    _, lengths, directions = np.linalg.svd(offsets / sds, full_matrices=False)
    axes, to_axes = np.zeros((count, model.size)), np.zeros((model.size, count))
    axes[:, moving] = lengths[:, None] * directions * sds
    to_axes[moving] = directions.T / lengths / sds[:, None]

    here, (whiten, pull) = model.dense(centre), model.weights(centre)
    coefficients = np.column_stack([here.residuals, here.slopes @ axes.T])
    terms = Terms(centre, to_axes, np.zeros((2, 0), np.int32))
    if not linear:
        if (found := _products(model, centre, axes, whiten)) is None:
            return None
        terms, coefficients = replace(terms, pairs=found[0]), np.hstack([coefficients, found[1]])
        gaps = []
        for u in cloud[:_CHECKED_DRAWS]:
            values = priors(u)
            fitted = coefficients @ terms.nodes(values)
            miss = whiten * (np.concatenate([x.ravel() for x in model(u).residuals]) - fitted)
            gaps.append(miss @ (pull + whiten * (fitted - here.residuals) + miss / 2))
        if not (error := log_weight_sd(gaps)) <= allowed:
            passes(QUADRATIC, error, allowed)
            return None

    groups = _groups(model, coefficients)
    if sum(group.coefficients.size for group in groups) > _MOST_COEFFICIENTS and not (
        linear and _shrinks(model, groups)
    ):
        return None
    return Forward(priors, (terms,), groups, model.forward.constraints, None)


def _shrinks(linear: Lineariser, groups: tuple[PolynomialChunks, ...]) -> bool:
    before = sum(group.slopes.size for group in linear.forward.chunks)
    return sum(group.coefficients.size for group in groups) < before


def _products(
    model: Lineariser, centre: np.ndarray, axes: np.ndarray, whiten: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The pairs of axes that matter, and their coefficients (rows, pairs), from the differences of
    the slopes a step each way along each axis."""
    changes = model.each(
        lambda x: model.dense(centre + x).slopes - model.dense(centre - x).slopes, axes
    )
    hessians = np.array(changes) @ axes.T / 2  # (axes, rows, axes)
    first, second = pairs = np.array(np.triu_indices(len(axes)), np.int32)
    products = (hessians[first, :, second] + hessians[second, :, first]).T / 2
    products[:, first == second] /= 2
    squares = whiten**2 @ products**2
    if not np.isfinite(squares).all():
        return None
    order = np.argsort(-squares, kind="stable")
    for count in _PRODUCT_COUNTS:
        if squares[order[count:]].sum() < _LEFT_OUT**2:
            break
    return pairs[:, order[:count]], products[:, order[:count]]


def _groups(model: Lineariser, coefficients: np.ndarray) -> tuple[PolynomialChunks, ...]:
    """One for each form of noise, from the coefficients of each of the model's residuals."""
    noises, tables = dict[object, Noise](), defaultdict[object, list[np.ndarray]](list)
    leftovers = defaultdict[object, float](float)
    for group, pieces in zip(model.forward.chunks, model.assembly.pieces, strict=True):
        shape = len(pieces), len(group.observed), group.weights.shape[1]
        own, coefficients = np.split(coefficients, [np.prod(shape)])
        own = own.reshape(*shape, -1)
        if group.row_sigmas is not None:
            own = own / np.stack(group.row_sigmas, axis=1)[..., None]
        for chunk, noise in enumerate(piece.sensor.noise for piece in pieces):
            weights = group.weights[chunk]
            for part, sigma in enumerate(noise.sigma):
                level = type(noise), sigma, noise.dof
                noises[level] = type(noise)((sigma,), noise.dof)
                tables[level].append(np.column_stack([weights, own[chunk, part]])[weights > 0])
                if group.leftovers is not None:
                    factors = group.row_sigmas[part][chunk] if group.row_sigmas else 1.0
                    leftovers[level] += np.sum(group.leftovers[part][chunk] / factors**2)
    levels = [
        _Level(noise, _reduced(noise, np.concatenate(tables[level])), leftovers[level])
        for level, noise in noises.items()
    ]
    alike = grouped((structure(one.noise), one) for one in levels if len(one.table))
    return tuple(_chunks(own, model.assembly.places) for own in alike)


def _reduced(noise: Noise, table: np.ndarray) -> np.ndarray:
    """A level's table as a triangle, where that is exact.

    Each row of a triangle stands for as many readings, which keeps the level's normalisation.
    """
    weights, rows = table[:, :1], table[:, 1:]
    normal = type(noise) is Noise and noise.dof is None
    if not normal or len(rows) <= rows.shape[1]:
        return table
    triangle = np.linalg.qr(np.sqrt(weights) * rows, mode="r")
    each = weights.sum() / len(triangle)
    return np.column_stack([np.full(len(triangle), each), triangle / np.sqrt(each)])


def _chunks(levels: list[_Level], places: dict[str, int]) -> PolynomialChunks:
    lengths = np.array([len(level.table) for level in levels])
    rows = min(_CHUNK_ROWS, key=lambda n: np.ceil(lengths / n).sum() * (n + _CHUNK_OVERHEAD_ROWS))
    sensors, tables, leftovers = list[Sensor](), [], {}
    for noise, table, leftover in levels:
        leftovers[len(sensors)] = leftover  # with its first chunk
        tables.append(np.pad(table, ((0, -len(table) % rows), (0, 0))))
        sensors += [Sensor(None, noise)] * (len(tables[-1]) // rows)  # type: ignore[arg-type]
    # Rounded up to two binary digits, so that like problems share a program.
    spare = -len(sensors) % (1 << max(len(sensors).bit_length() - 2, 0))
    table = np.pad(np.concatenate(tables), ((0, spare * rows), (0, 0)))
    weights = table[:, 0].reshape(-1, rows)
    return PolynomialChunks(
        sensors=Batch.of(sensors + sensors[:1] * spare, places),
        observed=(0 * weights,),
        weights=weights,
        row_sigmas=None,
        epochs=None,
        leftovers=(np.array([[leftovers.get(chunk, 0.0)] for chunk in range(len(weights))]),),
        coefficients=table[:, 1:],
    )
