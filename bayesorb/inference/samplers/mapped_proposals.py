"""Proposals through the change of variables in which the posterior is nearly a standard normal.

Each costs one evaluation of the density and no gradient, so a draw of a costly model is tens of
times cheaper than by NUTS (Parno and Marzouk 2018).
"""

from collections.abc import Callable

import numpy as np

from bayesorb.inference.samplers.metropolis import Proposals
from bayesorb.inference.samplers.mixture import MAX_DIMENSIONS, Mixture, capped_weights
from bayesorb.inference.samplers.mode_draws import Transform
from bayesorb.progress import Advance
from bayesorb.runtime import each_on_all_cores
from bayesorb.stopping import StoppedError, must_stop

_BATCH = 100  # proposals that one thread completes at a time


def _standard(size: int) -> Mixture:
    """Student's t, whose tails cover the places where the map errs."""
    return Mixture(np.ones(1), np.zeros((1, size)), np.eye(size)[None])


class ThroughMap:
    """The mixture draws the map's first variables, which are the bent or the widest ones."""

    rounds = (500, 1000, 1000, 1000)

    def __init__(
        self,
        log_density: Callable[[np.ndarray], float],
        transform: Transform,
        size: int,
        rng: np.random.Generator,
    ) -> None:
        self._log_density, self.transform, self._rng = log_density, transform, rng
        held = min(size, MAX_DIMENSIONS)
        self.first, self._others = _standard(held), _standard(size - held)

    def thinnings(self, efficiency: float) -> tuple[int, ...]:
        return 2, 8, 32

    def completed(self, x: np.ndarray, adapting: bool, advance: Advance) -> Proposals:
        others = self._others.draw(len(x), self._rng)
        batches = np.array_split(np.c_[x, others], len(x) // _BATCH + 1)
        parts = []
        for part in each_on_all_cores(self._mapped, batches):
            parts.append(part)
            advance(len(part[0]))
        u, lp, log_jacobian = map(np.concatenate, zip(*parts, strict=True))
        log_marginals = lp + log_jacobian - self._others.log_density(others)
        return Proposals(x, u, lp, np.nan_to_num(log_marginals, nan=-np.inf))

    def fitted(self, proposals: Proposals, log_weights: np.ndarray) -> Mixture:
        return Mixture.fitted(proposals.x, capped_weights(log_weights), self._rng)

    @np.errstate(all="ignore")  # far out, a ridge's polynomials overflow
    def _mapped(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if must_stop():
            raise StoppedError
        u, log_jacobian = map(np.asarray, self.transform(x))
        lp = np.array([self._log_density(point) for point in u])
        return u, lp, np.broadcast_to(log_jacobian, len(x))
