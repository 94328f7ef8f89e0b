"""Whole orbits for a short arc, given their distance, its rate, and the noise levels.

With those held, the readings are nearly linear in all else: the direction, its rate and the biases.
So Gauss-Newton finds the rest in a step or two, for thousands of orbits at once, and it is drawn
from the normal about that. Student-t noise is a normal whose precision is a gamma variable; each
reading's precision is drawn too, which keeps that normal exact (Geweke 1993).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import gammaln

from bayesorb.arrays import Array
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.samplers.mode_weights import log_normal
from bayesorb.model.forward import Forward
from bayesorb.runtime import Program, on_all_cores

_BATCH = 128
_NEWTON_STEPS = 8
_REWEIGHINGS = 3
_LINEAR = 0.2  # the root sum of squares, in sigmas, by which a step may miss its aim
_HOPELESS = 100.0  # in log density, by the prior on speed alone: such an orbit is not refined
_NORMAL_DOF = 1000.0  # any value keeps the weights exact, and a large one keeps them even
_PLANE, _ANGLES = [2, 5], [0, 1, 3, 4]  # among the coordinates of a `ShortArcPrior`


class _Evaluated(NamedTuple):
    """The first three are (points, readings)."""

    residuals: np.ndarray
    sigmas: np.ndarray
    dofs: np.ndarray
    log_likelihood: np.ndarray
    penalty: np.ndarray  # of the soft constraints


@Program
def _evaluate(forward: Forward, points: jax.Array) -> tuple[Array, ...]:
    def one(values: jax.Array) -> tuple[Array, ...]:
        residuals, noises = forward.residuals(values, forward.nodes(values))
        tables, log_likelihood = [], jnp.zeros(())
        for group, own, each in zip(forward.chunks, residuals, noises, strict=True):
            parts = []
            for part, noise in zip(own, each, strict=True):
                dof = _NORMAL_DOF if noise.dof is None else noise.dof
                parts.append(jnp.stack(jnp.broadcast_arrays(part, noise.sigma, dof)))
                log_likelihood += jnp.sum(group.weights * noise.log_density(part))
            for squares, noise in zip(group.leftovers or (), each, strict=False):
                log_likelihood -= jnp.sum(squares / noise.sigma**2) / 2
            tables.append(jnp.stack(parts, axis=2).reshape(3, -1))
        penalty = sum(jnp.sum(own**2) / 2 for own in forward.violations(values))
        return *jnp.concatenate(tables, axis=1), log_likelihood, jnp.asarray(penalty)

    return jax.vmap(one)(points)


class RangedOrbits:
    """For a model of one short arc. `held` lists the distance, its rate, and the noise levels."""

    def __init__(self, linearise: Lineariser, mode: np.ndarray) -> None:
        forward, self._priors = linearise.forward, linearise.forward.priors
        state = np.argmax(self._priors.short_arcs[0].picks, axis=1)
        self.held = np.r_[state[_PLANE], np.flatnonzero(linearise.is_noise)]
        others = np.setdiff1d(np.arange(linearise.size), np.r_[self.held, state])
        self._free = np.r_[state[_ANGLES], others]
        self._program = _evaluate.holding(forward)
        weights = np.concatenate(
            [np.repeat(g.weights[:, None], len(g.observed), 1).ravel() for g in forward.chunks]
        )
        self._used, self._weights = weights > 0, weights[weights > 0]

        # Only the slopes in the angles change much from orbit to orbit.
        slopes = self._priors.chain(linearise.dense(self._priors(mode)).slopes, mode)
        self._slopes = slopes[self._used][:, self._free]
        sigmas = self._at(mode[None]).sigmas[0]
        self._steps = 1 / np.linalg.norm(self._slopes[:, : len(_ANGLES)].T / sigmas, axis=1)

    @np.errstate(all="ignore")
    def completed(
        self, starts: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Points that share the `held` coordinates of `starts`, their log posterior, and their log
        importance weights but for the density with which those coordinates were drawn."""
        u, here, slopes = self._refined(starts)
        sound = np.isfinite(here.log_likelihood + slopes.sum(axis=(1, 2)))
        scores = np.where(sound[:, None], here.residuals / here.sigmas, 0.0)
        slopes = np.where(sound[:, None, None], slopes / here.sigmas[..., None], 0.0)
        dofs, free = np.where(sound[:, None], here.dofs, _NORMAL_DOF), u[:, self._free]

        # Each precision's gamma is that given its residual, less what the fit itself took up.
        shape, precisions = self._weights * (dofs + 1) / 2, self._weights + 0 * scores
        for _ in range(_REWEIGHINGS):
            step, information = _solved(slopes, scores, precisions, free)
            rate = (dofs + (scores + _times(slopes, step)) ** 2) / 2
            used, precisions = precisions, shape / rate
        leverages = used * np.sum(slopes.mT * np.linalg.solve(information, slopes.mT), axis=1)
        lessened = np.maximum(shape - leverages / 2, shape / 2)
        precisions = rng.gamma(lessened) / rate
        log_density = _log_gamma(precisions, lessened, rate)

        step, information = _solved(slopes, scores, precisions, free)
        factor, normal = np.linalg.cholesky(information), rng.normal(size=free.shape)
        u[:, self._free] = free + step + np.linalg.solve(factor.mT, normal[..., None])[..., 0]
        log_density += log_normal(normal) + np.log(factor.diagonal(0, 1, 2)).sum(axis=1)

        there = self._at(u)
        lp = there.log_likelihood - there.penalty + log_normal(u)
        given = _log_gamma(precisions, shape, (dofs + (there.residuals / there.sigmas) ** 2) / 2)
        log_weights = lp + given - log_density
        return u, lp, np.where(sound & np.isfinite(log_weights), log_weights, -np.inf)

    def _refined(self, starts: np.ndarray) -> tuple[np.ndarray, _Evaluated, np.ndarray]:
        """Points from which the best fit is a linear step away; and their residuals and slopes."""
        u, here = starts.copy(), self._at(starts)
        slopes = np.tile(self._slopes, (len(u), 1, 1))
        rows = np.flatnonzero(np.isfinite(here.log_likelihood) & (here.penalty < _HOPELESS))
        for _ in range(_NEWTON_STEPS):
            if not len(rows):
                break
            residuals, sigmas = here.residuals[rows], here.sigmas[rows]
            for column, size in enumerate(self._steps):
                nudged = u[rows] + size * np.eye(u.shape[1])[self._free[column]]
                slopes[rows, :, column] = (self._at(nudged).residuals - residuals) / size
            whitened = np.nan_to_num(slopes[rows] / sigmas[..., None], posinf=0, neginf=0)
            step, _ = _solved(whitened, residuals / sigmas, self._weights, u[rows][:, self._free])
            u[np.ix_(rows, self._free)] += step
            there = self._at(u[rows])
            for whole, part in zip(here, there, strict=True):
                whole[rows] = part
            misses = (there.residuals - residuals) / sigmas - _times(whitened, step)
            rows = rows[(np.linalg.norm(misses, axis=1) > _LINEAR) & (there.penalty < _HOPELESS)]
        return u, here, slopes

    def _at(self, u: np.ndarray) -> _Evaluated:
        values = np.pad(self._priors(u), ((0, -len(u) % _BATCH), (0, 0)), mode="edge")
        batches = values.reshape(-1, _BATCH, u.shape[1])
        found = [self._program(batches[0])]
        found += on_all_cores(self._program, batches[1:])
        parts = [np.concatenate(part)[: len(u)] for part in zip(*found, strict=True)]
        return _Evaluated(*(part[:, self._used] if part.ndim > 1 else part for part in parts))


def _solved(
    slopes: np.ndarray, scores: np.ndarray, precisions: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each point: the step of least squares under the standard normal prior, and its matrix."""
    weighted, unit = slopes.mT * precisions[..., None, :], np.eye(free.shape[1])
    information = (weighted @ slopes) * (1 + 1e-12 * unit) + unit  # positive despite rounding
    pull = _times(weighted, scores) + free
    return -np.linalg.solve(information, pull[..., None])[..., 0], information


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def _log_gamma(x: np.ndarray, shape: np.ndarray, rate: np.ndarray) -> np.ndarray:
    return np.asarray(np.sum(shape * np.log(rate * x) - rate * x - np.log(x) - gammaln(shape), 1))
