"""The size of an error that a fit would allow for, when it has to infer that size.

Let the error be at its prior's median, and let λ be the squares of its signal-to-noise ratios in
independent combinations of the rows. Over all data, the mean log likelihood of s times that size is

    -Σ [ln(1 + s² λ) + (1 + λ) / (1 + s² λ)] / 2.

Times the prior, this is a typical posterior of s. The error is then a mixture of normals, and the
one normal with the same 95% interval takes its place.
"""

import numpy as np
from scipy.special import erf, ndtri, softmax

from bayesorb.problem.priors import Prior, median
from bayesorb.problem.schema import Number

_SCORES = np.linspace(-4, 4, 65)  # of the prior
_LEVEL = 0.95
_LIKELY_SCORE = 2.0


class ExpectedSize:
    """Sizes are multiples of the prior's median."""

    def __init__(self, size: Number) -> None:
        self.inferred = isinstance(size, Prior)
        values = [size.at(x) if isinstance(size, Prior) else size for x in _SCORES]
        self._ratios = np.maximum(np.array(values) / median(size), np.finfo(float).eps)
        self._inside = erf(ndtri((1 + _LEVEL) / 2) * self._ratios[:, None] / self._ratios / 2**0.5)

    @property
    def largest(self) -> float:
        """That is at all likely, before any data."""
        return float(np.interp(_LIKELY_SCORE, _SCORES, self._ratios))

    def given(self, signals: np.ndarray) -> float:
        """`signals` are the λ."""
        if not self.inferred:
            return 1.0
        variances = 1 + self._ratios[:, None] ** 2 * signals
        costs = np.sum(np.log(variances) + (1 + signals) / variances, axis=1) + _SCORES**2
        inside = self._inside @ softmax(-costs / 2)
        return float(np.exp(np.interp(_LEVEL, inside, np.log(self._ratios))))
