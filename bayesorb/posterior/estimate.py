"""One parameter's posterior in a few numbers."""

from dataclasses import dataclass

import numpy as np

from bayesorb.inference.convergence import Mixing


@dataclass(frozen=True)
class Estimate:
    """`q025` and `q975` bound the central 95% interval."""

    unit: str
    mean: float
    sd: float
    q025: float
    q975: float
    ess_bulk: float
    ess_tail: float
    r_hat: float
    owner: str
    role: str
    prior: str  # in words; empty for a derived quantity

    @classmethod
    def of(
        cls, draws: np.ndarray, mixing: Mixing, unit: str, owner: str, role: str, prior: str = ""
    ) -> "Estimate":
        low, high = np.quantile(draws, [0.025, 0.975]).tolist()
        moments = float(draws.mean()), float(draws.std(ddof=1))
        checks = mixing.ess_bulk, mixing.ess_tail, mixing.r_hat
        return cls(unit, *moments, low, high, *checks, owner, role, prior)
