"""Mixtures that follow a parabola in their first two dimensions, as a thin curved ridge needs."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import logsumexp

from bayesorb.inference.samplers.mixture import Mixture


@dataclass(frozen=True)
class BentMixture:
    """One of the first two coordinates is shifted by a function of the other; volume is kept."""

    mixture: Mixture
    along: int = 0  # the other
    parabola: Polynomial | None = None

    @classmethod
    def fitted(
        cls, x: np.ndarray, weights: np.ndarray, rng: np.random.Generator, most: int
    ) -> "BentMixture":
        """Along whichever coordinate leaves the thinner cloud."""
        sds = np.sqrt(weights @ (x - weights @ x) ** 2)
        parabolas = [Polynomial.fit(x[:, k], x[:, 1 - k], 2, w=np.sqrt(weights)) for k in (0, 1)]
        misses = [np.sqrt(weights @ (x[:, 1 - k] - parabolas[k](x[:, k])) ** 2) for k in (0, 1)]
        along = int(np.argmin(misses * sds[:2]))
        sds[1 - along], straight = misses[along], x.copy()
        straight[:, 1 - along] -= parabolas[along](x[:, along])
        unit = Mixture.fitted(straight / sds, weights, rng, most)
        mixture = replace(unit, centres=unit.centres * sds, factors=unit.factors * sds[:, None])
        return cls(mixture, along, parabolas[along])

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self._shifted(self.mixture.draw(count, rng), 1)

    def log_density(self, x: np.ndarray) -> np.ndarray:
        return self.mixture.log_density(self._shifted(x, -1))

    def _shifted(self, x: np.ndarray, sign: int) -> np.ndarray:
        x = x.copy()
        if self.parabola is not None:
            x[:, 1 - self.along] += sign * self.parabola(x[:, self.along])
        return x


@dataclass(frozen=True)
class Blend:
    """Several, in proportion to their `weights`."""

    weights: np.ndarray
    parts: list[BentMixture]

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        counts = rng.multinomial(count, self.weights / self.weights.sum())
        drawn = [part.draw(own, rng) for part, own in zip(self.parts, counts, strict=True)]
        return rng.permutation(np.concatenate(drawn))

    def log_density(self, x: np.ndarray) -> np.ndarray:
        shares = self.weights[:, None] / self.weights.sum()
        return np.asarray(logsumexp([part.log_density(x) for part in self.parts], 0, shares))
