"""The sizes of an error that a fit would allow for, when it has to infer that size.

Let the error be at its prior's median, and let λ be the squares of its signal-to-noise ratios in
independent combinations of the rows. Over all data, the mean log likelihood of s times that size is

    -Σ [ln(1 + s² λ) + (1 + λ) / (1 + s² λ)] / 2.

Times the prior, this is a typical posterior of s. The error is then a mixture of normals.
"""

import numpy as np
from scipy.special import chdtri, erf, ndtri, softmax

from bayesorb.problem.priors import Prior, median
from bayesorb.problem.schema import Number

_SCORES = np.linspace(-4, 4, 65)  # of the prior
_LIKELY_SCORE = 2.0
_LEVEL = 0.95
_REACH = ndtri((1 + _LEVEL) / 2) / np.sqrt(2)  # erf of this is the level
_BISECTIONS = 12  # of a radius's logarithm
_DOFS = np.linspace(1, 3, 41)  # from a line to a ball
_CHI_SQUARES = chdtri(_DOFS, 1 - _LEVEL)


class ExpectedSize:
    """Sizes are multiples of the prior's median, and `signals` are the λ."""

    def __init__(self, size: Number) -> None:
        self.inferred = isinstance(size, Prior)
        values = [size.at(x) if isinstance(size, Prior) else size for x in _SCORES]
        self._ratios = np.maximum(np.array(values) / median(size), np.finfo(float).eps)

    @property
    def largest(self) -> float:
        """That is at all likely, before any data."""
        return float(np.interp(_LIKELY_SCORE, _SCORES, self._ratios))

    def quantiles(self, signals: np.ndarray, levels: np.ndarray) -> np.ndarray:
        variances = 1 + self._ratios[:, None] ** 2 * signals
        costs = np.sum(np.log(variances) + (1 + signals) / variances, axis=1) + _SCORES**2
        shares = softmax(-costs / 2)
        return np.asarray(
            np.exp(np.interp(levels, shares.cumsum() - shares / 2, np.log(self._ratios)))
        )


def radii_95(covariances: np.ndarray) -> np.ndarray:
    """Of normals (..., 3, 3), to 1%, by the chi-square of like cumulants (Pearson 1959)."""
    total = np.maximum(np.einsum("...ii", covariances), 0)
    shares = covariances / np.where(total > 0, total, 1.0)[..., None, None]
    second = np.einsum("...ij,...ij", shares, shares).clip(1 / 3, 1)
    third = np.einsum("...ij,...ij", shares @ shares, shares).clip(second**2, second**1.5)
    dofs = second**3 / third**2
    excess = np.interp(dofs, _DOFS, _CHI_SQUARES) - dofs
    return np.asarray(np.sqrt(total * (1 + excess * third / second)))


def mixed(radii: np.ndarray) -> np.ndarray:
    """The 95% radius of an even mixture of long, thin normals, from theirs on the last axis."""
    radii = np.maximum(radii, np.finfo(np.float32).tiny)
    low, high = np.median(radii, axis=-1) / 2, radii.max(axis=-1)
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        enough = erf(_REACH * middle[..., None] / radii).mean(axis=-1) > _LEVEL
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.asarray(np.sqrt(low * high))
