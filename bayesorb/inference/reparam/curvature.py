"""The shape of the posterior about a mode: how bent it is, and where its ridge runs."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from bayesorb.inference.mode.linearisation import Linearisation, Lineariser
from bayesorb.inference.reparam.speed_shear import SpeedShear
from bayesorb.inference.reparam.whitening import Whitening

STRAIGHT = 0.25  # a bend, in standard deviations, that NUTS takes in its stride
_BEARABLE = 0.6  # one that costs it shorter steps
_NEAR_BOUNDS = 0.2  # a posterior sd, in standard coordinates
_MOST_BOUNDED = 6  # each takes one of a ridge's few bent directions
_STRAIGHT_FUNNEL = 2.0  # STRAIGHT for a funnel, which needs short steps anyway
_NEWTON_STEPS = 12  # a start near the ridge needs only a few
_BEND_DRAWS = 16  # each costs a linearisation
_FAR_SDS = 1e3  # the miss counted where the model cannot be evaluated
_FUNNEL = 0.25  # the posterior sd of a noise level's logarithm


class Curvature:
    """The posterior about a mode, in whitened coordinates z, with the noise levels held there."""

    def __init__(self, linearise: Lineariser, mode: Linearisation) -> None:
        self._linearise = linearise.anchored(mode)
        self.each = self._linearise.each
        self.linear = Whitening.at(mode, linearise.is_noise)  # the Laplace approximation
        shear = SpeedShear.of(linearise.assembly, mode.u)
        shear = shear.without_slow(mode.u, np.asarray(self.linear.axes))
        # Bounded parameters that the data leave free to near their bounds, where the ridge ends.
        wide = np.linalg.norm(self.linear.axes, axis=0) > _NEAR_BOUNDS
        priors, parameters = linearise.forward.priors, linearise.assembly.layout.parameters
        forces = np.array([parameter.role == "force" for parameter in parameters.values()])
        rates = priors.scale * (forces & priors.logarithmic & ~priors.bounded)
        tabulated = priors.tabulated & ~np.any(shear.gain, axis=0)  # one shear is enough
        free = ((priors.bounded | tabulated) & ~linearise.is_noise & wide) | (rates > 0)
        self.bounded = np.flatnonzero(free)[:_MOST_BOUNDED]
        first = np.isin(np.arange(len(free)), self.bounded)
        self._u, self._shears = mode.u, (linearise.is_noise, shear, first, rates, priors.tables)
        # Noise levels so unsure that the other parameters' spread changes with them.
        log_sds = priors.log_sds(mode.u, otherwise=np.where(priors.logarithmic, priors.scale, 0))
        logs = np.linalg.norm(self.linear.axes, axis=0) * log_sds
        self.funnel = bool(np.any(logs[linearise.is_noise] > _FUNNEL))
        self.size = int(np.sum(~linearise.is_noise))  # of the directions that can bend

    @cached_property
    def sheared(self) -> Whitening:
        return Whitening.at(self._linearise(self._u), *self._shears)

    def frame(self, first: np.ndarray) -> Whitening:
        """The sheared whitening, with the axes numbered in `first` ahead of the others."""
        order = np.r_[first, np.setdiff1d(np.arange(len(self.sheared.axes)), first)]
        return replace(self.sheared, axes=self.sheared.axes[order])

    def newton(self, z: np.ndarray, frame: Whitening, held: int) -> tuple[np.ndarray, np.ndarray]:
        """The Gauss-Newton step in all but the first `held` axes of `frame`, and the Cholesky
        factor of their covariance. Both are NaN where the model cannot be evaluated."""
        point = self._linearise(np.asarray(frame(z)[0]))
        free = self.size - held
        if not np.isfinite(point.cost):
            return np.full(free, np.nan), np.full((free, free), np.nan)
        # With the narrowest direction first, R's inverse read backwards is the Cholesky factor.
        matrix = frame.chain(point.matrix, point.u)[:, held : self.size]
        system = np.column_stack([matrix[:, ::-1], point.offset])
        r = np.linalg.qr(system, mode="r")[:free]
        r *= np.sign(np.diag(r))[:, None]
        factor = lapack.dtrtri(r[:, :free])[0]
        return -(factor @ r[:, free])[::-1], factor[::-1, ::-1]

    def conditional(
        self, z: np.ndarray, frame: Whitening, held: int
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The mode and Cholesky factor of the other directions, given the first `held` of `z`."""
        z = z.copy()
        for _ in range(_NEWTON_STEPS):
            step, factor = self.newton(z, frame, held)
            if not np.isfinite(step).all():
                return None
            z[held:] += step
            if np.linalg.norm(lapack.dtrtrs(factor, step, lower=True)[0]) < 1.0:
                return z[held:], factor
        return None

    def bend(self, rng: np.random.Generator, frame: Whitening | None = None) -> float:
        """How far typical draws of the Laplace approximation lie off the ridge, in the worst
        direction and in its standard deviations. A linear model has no bend."""
        if not self.size:
            return 0.0
        misses = self._misses(rng.normal(size=(_BEND_DRAWS, self.size)), frame or self.linear)
        return float(np.sqrt(np.mean(np.square(misses), axis=0).max()))

    def straight(
        self, bend: float, rng: np.random.Generator, costly: bool = False
    ) -> Whitening | None:
        """A whitening in which NUTS needs no polynomials, if there is one.

        Fitting them to a `costly` model takes longer than the extra steps of a greater bend.
        """
        # A funnel needs short steps anyway, and its long tails outrun any polynomial.
        if bend <= (_STRAIGHT_FUNNEL if self.funnel else _BEARABLE if costly else STRAIGHT):
            return self.linear
        return (
            self.sheared if len(self.bounded) and self.bend(rng, self.sheared) <= STRAIGHT else None
        )

    @cached_property
    def bends(self) -> np.ndarray:
        """The same at one standard deviation along each sheared axis alone.

        The axes of the `bounded` parameters, which come first, always count as bent.
        """
        misses = self._misses(np.eye(self.size + 1, self.size), self.sheared)
        bends = np.linalg.norm(misses[:-1] - misses[-1], axis=1)  # less that at the mode itself
        bends[: len(self.bounded)] = np.inf
        return bends

    def _misses(self, points: np.ndarray, frame: Whitening) -> np.ndarray:
        steps = self.each(lambda z: self.newton(z, frame, 0)[0], points)
        return np.nan_to_num(points + steps, nan=_FAR_SDS)
