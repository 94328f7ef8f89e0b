"""The error of a surrogate: the sd, over draws, of the full model's log density less its own.

Those differences are the log importance weights that would correct the draws. By the
Cauchy-Schwarz inequality, to first order no mean is off by more posterior sds than their sd.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.arrays import Array
from bayesorb.inference.mode.linearisation import Lineariser

_CHECKED_DRAWS = 24  # each costs an evaluation of the full model


class Draws(Protocol):
    """What `sampled_gaps` needs of a sampler's run."""

    @property
    def x(self) -> np.ndarray | None:
        """(chains, draws, parameters), in the variables of `transform`."""

    @property
    def statistics(self) -> dict[str, np.ndarray]:
        """Among them "lp", the log density that was sampled."""

    @property
    def transform(self) -> Callable[[Array], tuple[Array, Array]]:
        """From x to standard coordinates and the log of the Jacobian."""


def evenly_spaced(draws: np.ndarray, count: int) -> np.ndarray:
    """At most `count` rows of `draws`, from the first to the last."""
    return draws[np.linspace(0, len(draws) - 1, min(len(draws), count)).astype(int)]


def log_weight_sd(log_weights: ArrayLike) -> float:
    """Beyond any limit if either model could not be evaluated at some draw."""
    return float(np.nan_to_num(np.std(np.asarray(log_weights)), nan=np.inf))


def sampled_gaps(full: Lineariser, run: Draws) -> np.ndarray:
    """At some draws: the log density that was sampled, less the full model's."""
    if run.x is None:  # the ridge was walked, on the full model
        return np.zeros(1)
    x, lp = run.x.reshape(-1, full.size), run.statistics["lp"].ravel()
    rows = np.linspace(0, len(x) - 1, _CHECKED_DRAWS).astype(int)
    u, log_jacobian = run.transform(x[rows])
    return np.asarray([full(point).cost for point in u] + lp[rows] - log_jacobian)
