"""Rank-normalised split R-hat and effective sample sizes (Vehtari et al. 2021), from ArviZ."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesorb.libraries import arviz

# The limits that the paper recommends for four chains.
MAX_R_HAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT_SHARE = 0.001  # four transitions of a default fit
_TAILS = (0.05, 0.95)  # the quantiles whose effective sample size is the tail's
_STUCK = (1e3, 1.0, 1.0)  # the `Mixing` of chains that differ but never move


@dataclass(frozen=True)
class Mixing:
    """How well the chains of one quantity agree. All are NaN for a constant."""

    r_hat: float
    ess_bulk: float
    ess_tail: float

    @property
    def poor(self) -> bool:
        return self.r_hat > MAX_R_HAT or min(self.ess_bulk, self.ess_tail) < MIN_ESS


def mixing(draws: Mapping[str, np.ndarray]) -> dict[str, Mixing]:
    """The mixing of each quantity, from its draws (chains, draws)."""
    return {name: _of_one(np.asarray(own, float)) for name, own in draws.items()}


@np.errstate(all="ignore")
def _of_one(draws: np.ndarray) -> Mixing:
    if not np.ptp(draws) > 0:
        return Mixing(np.nan, np.nan, np.nan)
    az = arviz()
    # ArviZ's R-hat needs two chains, so a single one is compared in its halves.
    chains = draws if len(draws) > 1 else draws[0, : draws.size // 2 * 2].reshape(2, -1)
    found = np.array(
        [
            az.rhat(chains, method="rank"),
            az.ess(draws, method="bulk"),
            az.ess(draws, method="tail", prob=_TAILS),
        ],
        float,
    )
    return Mixing(*np.where(np.isfinite(found), found, _STUCK).tolist())
