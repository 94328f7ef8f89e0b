"""Measuring how bent the posterior is, and fitting the change of variables that straightens it."""

import heapq
from dataclasses import replace

import numpy as np
import scipy.linalg
import scipy.special

from bayesorb.inference.linearisation import Linearisation, Lineariser
from bayesorb.inference.ridge import CLOUD_WIDTH, MAX_DEGREE, Ridge, hermite_terms
from bayesorb.inference.whitening import Whitening

STRAIGHT = 0.25  # an overall bend, in standard deviations, that NUTS takes in its stride
_BENT = 0.03  # the same for one direction
_MAX_DIRECTIONS = 8
_MAX_TERMS = 256
_SCALE_BUDGET = 20_000  # coefficients of the triangular factor
_DECAY = 0.2  # what each further power of the most bent direction is taken to contribute
_NEGLIGIBLE = 0.003
_POINTS_PER_TERM = 2.5


class Terrain:
    """The posterior about a mode, in whitened coordinates z, with the noise levels held there."""

    def __init__(self, linearise: Lineariser, mode: Linearisation) -> None:
        self._linearise = linearise.anchored(mode)
        self.whitening = Whitening.at(mode, linearise.is_noise)
        self.size = int(np.sum(~linearise.is_noise))  # of the directions that can bend

    def newton(self, z: np.ndarray, axes: np.ndarray, held: int) -> tuple[np.ndarray, np.ndarray]:
        """The Gauss-Newton step in all but the first `held` of `axes`, and the Cholesky factor
        of their covariance. Both are NaN where the model cannot be evaluated."""
        point = self._linearise(self.whitening.centre + z @ axes)
        free = self.size - held
        if not np.isfinite(point.cost):
            return np.full(free, np.nan), np.full((free, free), np.nan)
        # With the narrowest direction first, R's inverse read backwards is the Cholesky factor.
        system = np.column_stack([point.matrix @ axes[held:][::-1].T, point.offset])
        r = np.linalg.qr(system, mode="r")[:free]
        r *= np.sign(np.diag(r))[:, None]
        factor = scipy.linalg.lapack.dtrtri(r[:, :free])[0]
        return -(factor @ r[:, free])[::-1], factor[::-1, ::-1]

    def bend(self, rng: np.random.Generator) -> float:
        """How far typical draws of the Laplace approximation lie off the ridge, in the worst
        direction and in its standard deviations. A linear model has no bend."""
        if not self.size:
            return 0.0
        misses = [self._miss(z) for z in rng.normal(size=(16, self.size))]
        return float(np.sqrt(np.mean(np.square(misses), axis=0).max()))

    def bends(self) -> np.ndarray:
        """The same at one standard deviation along each axis alone."""
        return np.array([np.linalg.norm(self._miss(z)) for z in np.eye(self.size)])

    def _miss(self, z: np.ndarray) -> np.ndarray:
        return np.nan_to_num(z + self.newton(z, self.whitening.axes[: self.size], 0)[0], nan=1e3)


def straighten(
    terrain: Terrain,
    rng: np.random.Generator,
    shift: np.ndarray | float = 0.0,
    spread: np.ndarray | float = 1.0,
) -> Ridge:
    """Fit a `Ridge` one bent direction at a time, from the widest.

    Over a cloud in the directions so far, it finds the conditional mode and covariance of all the
    others, and fits those with polynomials. The next direction is then drawn from that
    conditional, so each cloud lies on the ridge. `shift` and `spread` move the clouds to where
    earlier draws showed the mass to be.
    """
    bends = terrain.bends()
    bent = np.sort(np.argsort(-bends)[: np.clip(np.sum(bends > _BENT), 1, _MAX_DIRECTIONS)])
    bent = bent[: terrain.size - 1]
    size = len(terrain.whitening.centre)
    order = np.r_[bent, np.setdiff1d(np.arange(size), bent)]
    exponents = _exponents(bends[bent])
    leading = int(np.clip(_SCALE_BUDGET // size**2, 1, _MAX_TERMS))
    # Every ridge of one problem has the same shapes, so that NUTS is compiled only once.
    padded = np.zeros((_MAX_TERMS, min(_MAX_DIRECTIONS, size)), np.int32)
    padded[: len(exponents), : len(bent)] = exponents
    ridge = Ridge(
        Whitening(terrain.whitening.centre, terrain.whitening.axes[order]),
        padded,
        np.zeros((size, _MAX_TERMS)),
        np.zeros((size * size, leading)),
        np.zeros((size, leading)),
        np.zeros(size) + shift,
        np.ones(size) * spread,
    )
    for held in range(1, len(bent) + 1):
        terms = np.flatnonzero(~exponents[:, held:].any(axis=1))
        ridge = _refit(terrain, ridge, held, terms, rng)
    return ridge


def _exponents(bends: np.ndarray) -> np.ndarray:
    """The terms most likely to matter, the largest first, judging by each direction's bend."""
    if not len(bends):
        return np.zeros((1, 0), int)
    bends = np.maximum(bends, _BENT)
    costs = -np.log(_DECAY * np.sqrt(bends / bends.max()))
    limit = np.log(bends.max() / _NEGLIGIBLE / _DECAY**2)
    queue, seen = [(0.0, (0,) * len(bends))], set()
    chosen: list[tuple[int, ...]] = []
    while queue and len(chosen) < _MAX_TERMS:
        cost, term = heapq.heappop(queue)
        chosen.append(term)
        for axis, step in enumerate(costs):
            higher = (*term[:axis], term[axis] + 1, *term[axis + 1 :])
            if higher not in seen and cost + step <= limit and higher[axis] <= MAX_DEGREE:
                seen.add(higher)
                heapq.heappush(queue, (cost + step, higher))
    return np.array(chosen)


def _refit(
    terrain: Terrain, ridge: Ridge, held: int, terms: np.ndarray, rng: np.random.Generator
) -> Ridge:
    """Refit every row after the first `held`, as polynomials in those directions."""
    size, free = len(ridge.shift), slice(held, terrain.size)
    x = np.tile(-ridge.shift / ridge.spread, (int(_POINTS_PER_TERM * len(terms)) + 8, 1))
    x[:, :held] = _cloud(len(x), held, rng)
    axes = ridge.whitening.axes[: terrain.size]
    starts = ridge.whitened(x)[0][:, : terrain.size]
    found = [_conditional(terrain, z, axes, held) for z in starts]
    good = [row for row, result in enumerate(found) if result is not None]
    if len(good) < len(terms) + 4:
        terms = terms[: len(good) // 2]
        if not len(terms):
            return ridge
    modes, factors = map(np.array, zip(*filter(None, found), strict=True))
    design = hermite_terms(ridge.exponents, x[good])
    # Far points matter less, but must still keep the polynomials tame.
    weights = np.exp(-np.sum(x[good, :held] ** 2, axis=1, keepdims=True) / 16)

    def fitted(targets: np.ndarray, count: int) -> np.ndarray:
        own = terms[terms < count]
        coefficients = np.zeros((targets[0].size, count))
        solution = np.linalg.lstsq(
            weights * design[:, own], weights * targets.reshape(len(good), -1)
        )
        coefficients[:, own] = solution[0].T
        return coefficients.reshape(*targets.shape[1:], count)

    leading = ridge.lower.shape[1]
    centre, log_diagonal = ridge.centre.copy(), ridge.log_diagonal.copy()
    lower = ridge.lower.reshape(size, size, leading).copy()
    centre[free] = fitted(modes, _MAX_TERMS)
    log_diagonal[free] = fitted(np.log(np.diagonal(factors, axis1=1, axis2=2)), leading)
    lower[free] = 0.0
    lower[free, free] = fitted(np.tril(factors, -1), leading)
    return replace(
        ridge, centre=centre, log_diagonal=log_diagonal, lower=lower.reshape(-1, leading)
    )


def _cloud(count: int, dimensions: int, rng: np.random.Generator) -> np.ndarray:
    """A wide normal cloud, cut off at the radius that one standard normal draw in 10⁴ passes."""
    reach = scipy.special.chdtri(dimensions, 1e-4)
    share = scipy.special.chdtr(dimensions, reach / CLOUD_WIDTH**2)
    levels = share * (np.arange(count) + 1) / count
    radii = CLOUD_WIDTH * np.sqrt(scipy.special.chdtri(dimensions, 1 - levels))
    directions = rng.normal(size=(count, dimensions))
    directions[-2::-2] = -directions[:0:-2]  # in pairs, so that both sides are reached
    return np.asarray(radii[:, None] * directions / np.linalg.norm(directions, axis=1)[:, None])


def _conditional(
    terrain: Terrain, z: np.ndarray, axes: np.ndarray, held: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """The mode and Cholesky factor of the other directions, given the first `held` of `z`."""
    z = z.copy()
    for _ in range(12):
        step, factor = terrain.newton(z, axes, held)
        if not np.isfinite(step).all():
            return None
        z[held:] += step
        if np.linalg.norm(scipy.linalg.lapack.dtrtrs(factor, step, lower=True)[0]) < 1.0:
            return z[held:], factor
    return None
