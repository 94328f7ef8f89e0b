"""A stationary Gaussian process of unknown size and time scale, linear between its knots."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Float

from bayesorb.problem.priors import Prior
from bayesorb.problem.schema import Number

_NUGGET = 1e-10  # of the variance: keeps the covariance of an all but constant process definite
_MEMORY = 16  # knots on which each further one is conditioned

_LONGEST_DIFFERENCED = 300  # in knots: beyond it, round-off in a difference outgrows the nugget
_OFFSET_SHARE = 0.9  # of the variance: the constant is three times the size of what varies about it

# "markov" is first-order Gauss-Markov (Ornstein-Uhlenbeck), and "matern" is Matérn-3/2 (Rasmussen
# and Williams 2006, section 4.2). "offset" adds a constant to that. "differences" are those of a
# Matérn process from knot to knot: they add up to nothing, as a conservative force does no work.
Kernel = Literal["markov", "matern", "offset", "differences", "independent"]
KnotValues = Float[np.ndarray, "draws series knots"]


class Covariance(NamedTuple):
    """A sum of a process's kernels, with a variance for each of some time scales."""

    time_scales_s: np.ndarray
    variances: np.ndarray


@dataclass(frozen=True)
class Process:
    """Independent `series` that share a size and a time scale."""

    name: str
    unit: str
    knots_s: np.ndarray
    series: int
    kernel: Kernel
    size: Number
    time_scale: Number

    @property
    def count(self) -> int:
        """Of its unknowns: the knots of one series, then those of the next."""
        return self.series * len(self.knots_s)

    def correlations(self, lags_s: np.ndarray, time_scales_s: np.ndarray) -> np.ndarray:
        if self.kernel == "independent":
            return np.asarray(1.0 * (lags_s / time_scales_s == 0))
        if self.kernel == "markov":
            return np.asarray(np.exp(-lags_s / time_scales_s))

        def matern(lags_s: np.ndarray | float) -> np.ndarray:
            scaled = 3**0.5 * np.abs(lags_s) / time_scales_s
            return np.asarray((1 + scaled) * np.exp(-scaled))

        if self.kernel == "matern":
            return matern(lags_s)
        if self.kernel == "offset":
            return np.asarray(_OFFSET_SHARE + (1 - _OFFSET_SHARE) * matern(lags_s))
        step_s = self.knots_s[1] - self.knots_s[0]
        time_scales_s = np.minimum(time_scales_s, _LONGEST_DIFFERENCED * step_s)
        differences = 2 * matern(lags_s) - matern(lags_s - step_s) - matern(lags_s + step_s)
        return np.asarray(differences / (2 - 2 * matern(step_s)))

    def matrix(self, covariance: Covariance, t_s: np.ndarray) -> np.ndarray:
        """The covariance of one series at `t_s`."""
        kernels = self.correlations(np.abs(t_s[:, None] - t_s)[..., None], covariance.time_scales_s)
        nugget = _NUGGET * covariance.variances.sum() * np.eye(len(t_s))
        return np.asarray(kernels @ covariance.variances + nugget)

    def root(self, covariance: Covariance) -> np.ndarray:
        """L such that one series at the knots is L times standard normals."""
        if not covariance.variances.any():
            return np.zeros((len(self.knots_s),) * 2)
        return np.asarray(np.linalg.cholesky(self.matrix(covariance, self.knots_s)))

    def draw_sizes(self, rng: np.random.Generator | None) -> Covariance:
        """One size and time scale from the priors; with no `rng`, their medians."""
        size, time_scale = (
            x.at(rng.normal() if rng else 0.0) if isinstance(x, Prior) else x
            for x in (self.size, self.time_scale)
        )
        return Covariance(np.array([time_scale]), np.array([size**2]))

    def draw(self, covariance: Covariance, count: int, rng: np.random.Generator) -> KnotValues:
        normal = rng.normal(size=(count, self.series, len(self.knots_s)))
        return np.asarray(normal @ self.root(covariance).T)


def times_root(columns: np.ndarray, root: np.ndarray) -> np.ndarray:
    """Columns for a process's knots, as columns for the standard normals behind them."""
    return np.asarray(columns.reshape(-1, len(root)) @ root).reshape(columns.shape)


class Continuation:
    """Draws at evenly spaced knots, carried on past either end as an autoregression.

    Knots are numbered from the first. Past an end they must be asked for going outwards. The same
    `seed` gives the same continuation, whatever is asked of it.
    """

    def __init__(
        self, process: Process, covariance: Covariance, values: KnotValues, seed: int
    ) -> None:
        self._process, self._covariance, self._values = process, covariance, values
        knots = list(np.moveaxis(values, -1, 0))
        self._recent = {1: knots[-_MEMORY:], -1: knots[::-1][-_MEMORY:]}  # by direction
        self._reached = {1: len(knots) - 1, -1: 0}
        self._rngs = {side: np.random.default_rng([seed, side + 1]) for side in (1, -1)}
        self._regressions: dict[int, tuple[np.ndarray, float]] = {}

    def __call__(self, knot: int) -> Float[np.ndarray, "draws series"]:
        if 0 <= knot < self._values.shape[-1]:
            return self._values[..., knot]
        side = 1 if knot > 0 else -1
        recent = self._recent[side]
        while side * (knot - self._reached[side]) > 0:
            coefficients, sd = self._regression(len(recent))
            innovation = sd * self._rngs[side].normal(size=recent[0].shape)
            recent.append(np.tensordot(coefficients, recent, 1) + innovation)
            del recent[:-_MEMORY]
            self._reached[side] += side
        return recent[-1 - abs(self._reached[side] - knot)]

    def _regression(self, order: int) -> tuple[np.ndarray, float]:
        """Of one knot on the `order` before it, and the sd that this leaves."""
        if order not in self._regressions:
            step_s = self._process.knots_s[1] - self._process.knots_s[0]
            matrix = self._process.matrix(self._covariance, step_s * np.arange(order + 1))
            root = np.linalg.cholesky(matrix)
            self._regressions[order] = (
                np.linalg.solve(root[:-1, :-1].T, root[-1, :-1]),
                root[-1, -1],
            )
        return self._regressions[order]
