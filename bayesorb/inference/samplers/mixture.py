"""A mixture of Student-t distributions in a few dimensions, fitted to weighted points."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

MAX_DIMENSIONS = 8  # in more, a few thousand points cannot fit it
_DOF = 8.0  # tails heavier than the target's keep the importance weights bounded
_COMPONENTS = 6  # at most
_EM_ITERATIONS = 30  # a proposal need not converge
_FIRST_WIDTH = 0.7  # of a component, against that of all the points
_PRIOR_POINTS = 2  # the weight of the overall covariance in each component's
_SCALE_SHARE = 0.85  # of the covariance; 0.75 would match it, and more leaves a margin
_POINTS_A_COMPONENT = 60  # effective ones
_WIDE_SHARE, _WIDE = 0.06, 1.5  # of one more component that covers all the others


@dataclass(frozen=True)
class Mixture:
    shares: np.ndarray  # (components,)
    centres: np.ndarray  # (components, dimensions)
    factors: np.ndarray  # (components, dimensions, dimensions): Cholesky factors of the scales

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        which = rng.choice(len(self.shares), count, p=self.shares)
        unit = rng.normal(size=(count, self.centres.shape[1], 1))
        stretch = np.sqrt(_DOF / rng.chisquare(_DOF, (count, 1)))
        return np.asarray(self.centres[which] + stretch * (self.factors[which] @ unit)[..., 0])

    def log_density(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(logsumexp(self.log_parts(x), axis=0))

    def log_parts(self, x: np.ndarray) -> np.ndarray:
        size = x.shape[1]
        scores = np.linalg.inv(self.factors) @ (x.T - self.centres[..., None])
        squares = np.sum(scores**2, axis=1)
        constant = gammaln((_DOF + size) / 2) - gammaln(_DOF / 2) - size / 2 * np.log(_DOF * np.pi)
        each = np.log(self.shares) - np.linalg.slogdet(self.factors)[1] + constant
        return np.asarray(each[:, None] - (_DOF + size) / 2 * np.log1p(squares / _DOF))

    @classmethod
    def joined(cls, parts: list[tuple[float, "Mixture"]]) -> "Mixture":
        """Several, in these proportions."""
        shares = np.concatenate([share * one.shares for share, one in parts])
        centres = np.concatenate([one.centres for _, one in parts])
        factors = np.concatenate([one.factors for _, one in parts])
        return cls(shares / shares.sum(), centres, factors)

    @classmethod
    def fitted(
        cls, x: np.ndarray, weights: np.ndarray, rng: np.random.Generator, most: int = _COMPONENTS
    ) -> "Mixture":
        """By expectation-maximisation (Dempster et al. 1977), with `weights` summing to 1."""
        effective = 1 / np.sum(weights**2)
        count = int(np.clip(effective // _POINTS_A_COMPONENT, 1, most))
        mean = weights @ x
        overall = (weights * (x - mean).T) @ (x - mean) + 1e-6 * np.eye(x.shape[1])
        whole = np.linalg.cholesky(overall)
        starts = x[rng.choice(len(x), count, replace=False, p=weights)]
        mixture = cls(
            np.full(count, 1 / count), starts, np.tile(_FIRST_WIDTH * whole, (count, 1, 1))
        )
        for _ in range(_EM_ITERATIONS):
            own = weights * softmax(mixture.log_parts(x), axis=0) + 1e-300
            shares = own.sum(axis=1)
            centres = own @ x / shares[:, None]
            gaps = x - centres[:, None]
            # A little of the overall covariance keeps a component from closing on a few points.
            scatter = effective * (own[:, None] * gaps.mT) @ gaps + _PRIOR_POINTS * overall
            scales = scatter / (effective * shares + _PRIOR_POINTS)[:, None, None]
            mixture = cls(shares / shares.sum(), centres, np.linalg.cholesky(_SCALE_SHARE * scales))
        wide = cls(np.ones(1), mean[None], _WIDE * whole[None])
        return cls.joined([(1 - _WIDE_SHARE, mixture), (_WIDE_SHARE, wide)])


def capped_weights(log_weights: np.ndarray) -> np.ndarray:
    """With the largest cut down, or one lucky point would draw a mixture to itself."""
    finite = np.sort(log_weights[np.isfinite(log_weights)])
    most = finite[-min(int(len(log_weights) ** 0.5 / 2), len(finite))]
    return np.asarray(softmax(np.minimum(log_weights, most)))
