"""Fitting the change of variables that straightens a curved ridge."""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy.special

from bayesorb.inference.reparam.curvature import Curvature
from bayesorb.inference.reparam.hermite import WIDTH, Regression
from bayesorb.inference.reparam.ridge import Ridge

_BENT = 0.03  # the bend, in standard deviations, from which one direction counts as bent
_DIRECTIONS = 8  # bent ones at most; each needs its own cloud
_ONE_VEHICLE = 20  # parameters, at most
_DIRECTIONS_OF_MANY = 24  # for problems of several vehicles
_TERMS = 256
_TERMS_A_STAGE = 12  # before the last
_SCALE_BUDGET = 12_000  # coefficients of the triangular factor
_POINTS_PER_TERM = 4  # with fewer, the choice of terms overfits and the tails go astray
_WEIGHT_VARIANCE = 5.0  # of the Gaussian that weights a cloud's points
_MARGIN = 1.15  # on the sd of earlier draws, which tend to miss the tails
_WIDEST = 10.0  # the sd of earlier draws, over the Laplace approximation's, at most
_WORTHWHILE = 0.95  # the share of the error that further terms may leave
_MISFIT_DRAWS = 30
# Errors of the fitted ridge, in its own standard deviations.
_GOOD, _GOOD_ENOUGH, _HOPELESS = 0.08, 0.15, 100.0


@np.errstate(over="ignore", invalid="ignore")  # a poor polynomial overflows far out
def straighten(
    curvature: Curvature, rng: np.random.Generator, draws: np.ndarray | None = None
) -> Ridge:
    """Fit a `Ridge`, one bent direction at a time, from the widest.

    Over a cloud in the directions so far, the conditional mode and covariance of all the others
    are found and fitted. The next direction is then drawn from that conditional, so each cloud
    lies on the ridge. Earlier `draws`, in standard coordinates, take the place of all but the last
    cloud, since a bent direction's conditional may be too skewed for its mode to stand for it.
    """
    ridge, count = _blank(curvature, _BENT if draws is None else _BENT / 3)
    terms, done = np.asarray(ridge.exponents[:1]), 0
    # The bounded directions are taken together, so that their own rows stay linear.
    for held in range(max(1, len(curvature.bounded)), count + 1):
        new, done = np.arange(done, held), held
        cloud = _Cloud(curvature, held, rng)
        if draws is not None:
            ridge = _centred(ridge, draws, new)
            if held < count:
                cloud.take(ridge, draws)
        ridge, terms = _stage(cloud, ridge, terms, new, count - held)
        if not terms[:, held - 1].any():
            break
    if draws is not None:
        ridge = _centred(ridge, draws, np.arange(curvature.size, len(ridge.shift)))
    return ridge.trimmed()


@np.errstate(over="ignore", invalid="ignore")
def misfit(curvature: Curvature, ridge: Ridge, rng: np.random.Generator) -> float:
    """How far the median draw of the fitted ridge lies off the true one, in its narrow sds."""
    held = int(np.flatnonzero(ridge.exponents.any(axis=0)).max(initial=-1)) + 1
    x = np.tile(-ridge.shift / ridge.spread, (_MISFIT_DRAWS, 1))
    x[:, :held] = rng.normal(size=(len(x), held))
    misses: list[float] = []
    for z in ridge.whitened(x)[0][:, : curvature.size]:
        step, factor = curvature.newton(z, ridge.whitening, held)
        found = np.isfinite(step).all()
        misses.append(float(np.linalg.norm(np.linalg.solve(factor, step))) if found else 1e9)
    return float(np.median(misses))


def _blank(curvature: Curvature, least_bend: float) -> tuple[Ridge, int]:
    """A ridge that only whitens, with the bent directions first, and how many those are."""
    size, bends = len(curvature.sheared.centre), curvature.bends
    most = min(size, _DIRECTIONS if size <= _ONE_VEHICLE else _DIRECTIONS_OF_MANY)
    count = min(int(np.clip(np.sum(bends > least_bend), 1, most)), curvature.size - 1)
    leading = int(np.clip(_SCALE_BUDGET // size**2, 1, _TERMS))
    # Every ridge of one problem starts from the same shapes, so that NUTS is seldom compiled.
    ridge = Ridge(
        curvature.frame(np.sort(np.argsort(-bends, kind="stable")[:count])),
        np.zeros((_TERMS, most), np.int32),
        np.zeros((size, _TERMS)),
        np.zeros((size * size, leading)),
        np.zeros((size, leading)),
        np.zeros(size),
        np.ones(size),
    )
    return ridge, count


def _centred(ridge: Ridge, draws: np.ndarray, rows: np.ndarray) -> Ridge:
    """The ridge with `rows` shifted to the draws' mean, and spread a little wider than they are."""
    x = ridge.inverse(draws)[:, rows]
    shift, spread = ridge.shift.copy(), ridge.spread.copy()
    shift[rows] = np.clip(np.nan_to_num(x.mean(axis=0)), -3, 3)
    spread[rows] = _MARGIN * np.clip(np.nan_to_num(x.std(axis=0)), 0.5, _WIDEST)
    return replace(ridge, shift=shift, spread=spread)


def _stage(
    cloud: "_Cloud", ridge: Ridge, terms: np.ndarray, new: np.ndarray, to_come: int
) -> tuple[Ridge, np.ndarray]:
    """Refit the rows after the directions `new`, adding points and terms until they are good."""
    held, before = int(new[-1]) + 1, len(terms)
    room = min(_TERMS - to_come, before + _TERMS_A_STAGE if to_come else _TERMS)
    trial = np.concatenate([terms, np.eye(terms.shape[1], dtype=terms.dtype)[new]])
    while len(trial) > len(terms):
        if not cloud.grow(ridge, _POINTS_PER_TERM * len(trial) + 12, len(trial) + 4):
            break
        # Before the last stage only the next row is final; the others are starting points.
        targets = np.array(cloud.modes)[:, : 1 if to_come else None]
        error = (regression := cloud.regression(trial, targets)).error()
        # Where that row's mode jumps, more terms gain little, and send the later clouds astray.
        optional = to_come and len(terms) > before
        if optional and error > _WORTHWHILE * cloud.regression(terms, targets).error():
            break
        terms, ridge = trial, _with_rows(ridge, trial, cloud, cloud.free)
        if error > _HOPELESS and len(terms) > _TERMS // 3:
            break
        if error > (_GOOD_ENOUGH if to_come else _GOOD) and len(terms) < room:
            trial = regression.extended(held, min(max(2, len(terms) // 3), room - len(terms)))
    return ridge, terms


class _Cloud:
    """Points in the first `held` directions, with the conditional mode and factor at each."""

    def __init__(self, curvature: Curvature, held: int, rng: np.random.Generator) -> None:
        self._curvature, self._held, self._rng = curvature, held, rng
        self.free, self._tried = slice(held, curvature.size), 0
        self.x: list[np.ndarray] = []
        self._arguments: list[np.ndarray] = []
        self.modes: list[np.ndarray] = []
        self.factors: list[np.ndarray] = []

    def take(self, ridge: Ridge, draws: np.ndarray) -> None:
        """As its points, with each one's own place in the other directions for their mode."""
        x, self._tried = ridge.inverse(draws), _POINTS_PER_TERM * _TERMS
        self.x, self._arguments = list(x), list(ridge.arguments(x))
        self.modes = list(ridge.whitening.inverse(draws)[:, self.free])
        self.factors = [np.eye(len(self.modes[0]))] * len(x)

    def grow(self, ridge: Ridge, count: int, least: int) -> bool:
        """Try points up to `count` in all, and say whether `least` of them lie on the ridge."""
        size = self._curvature.size
        x = np.tile(-ridge.shift / ridge.spread, (max(count - self._tried, 0), 1))
        x[:, : self._held] = _scatter(len(x), self._held, self._rng)
        self._tried += len(x)
        conditional = partial(self._curvature.conditional, frame=ridge.whitening, held=self._held)
        every = self._curvature.each(conditional, np.asarray(ridge.whitened(x)[0])[:, :size])
        for point, found in zip(x, every, strict=True):
            if found is not None:
                self.x.append(point)
                self._arguments.append(np.asarray(ridge.arguments(point)))
                self.modes.append(found[0])
                self.factors.append(found[1])
        return len(self.x) >= least

    def regression(self, terms: np.ndarray, targets: list[np.ndarray] | np.ndarray) -> Regression:
        x = np.array(self.x)
        # Far points matter less, but must still keep the polynomials tame.
        weights = np.exp(-np.sum(x[:, : self._held] ** 2, axis=1) / (2 * _WEIGHT_VARIANCE))
        return Regression(
            terms, np.array(self._arguments), weights, np.reshape(targets, (len(x), -1))
        )


def _scatter(count: int, dimensions: int, rng: np.random.Generator) -> np.ndarray:
    """A wide normal cloud, cut off at the radius that one standard normal draw in 10⁵ passes."""
    share = scipy.special.chdtr(dimensions, scipy.special.chdtri(dimensions, 1e-5) / WIDTH**2)
    levels = share * (np.arange(count) + 1) / max(count, 1)
    radii = WIDTH * np.sqrt(scipy.special.chdtri(dimensions, 1 - levels))
    directions = rng.normal(size=(count, dimensions))
    directions[-2::-2] = -directions[:0:-2]  # in pairs, so that both sides are reached
    return np.asarray(radii[:, None] * directions / np.linalg.norm(directions, axis=1)[:, None])


def _with_rows(ridge: Ridge, terms: np.ndarray, cloud: _Cloud, free: slice) -> Ridge:
    """The ridge with its rows `free` fitted to the cloud. The earlier rows keep their terms."""
    size, leading = ridge.log_diagonal.shape
    exponents, centre = np.zeros_like(ridge.exponents), ridge.centre.copy()
    lower, log_diagonal = ridge.lower.reshape(size, size, leading).copy(), ridge.log_diagonal.copy()
    exponents[: len(terms)] = terms
    centre[free], lower[free], log_diagonal[free] = 0.0, 0.0, 0.0
    centre[free, : len(terms)] = cloud.regression(terms, cloud.modes).coefficients
    factors, first = np.array(cloud.factors), terms[:leading]
    diagonals = np.log(np.diagonal(factors, axis1=1, axis2=2))
    log_diagonal[free, : len(first)] = cloud.regression(first, diagonals).coefficients
    below = cloud.regression(first, np.tril(factors, -1)).coefficients
    lower[free, free, : len(first)] = below.reshape(*factors.shape[1:], len(first))
    return replace(
        ridge,
        exponents=exponents,
        centre=centre,
        lower=lower.reshape(-1, leading),
        log_diagonal=log_diagonal,
    )
