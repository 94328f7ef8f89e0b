"""Whether a fit can be trusted, in numbers and in plain words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayesorb.inference.convergence import MAX_DIVERGENT_SHARE, MAX_R_HAT, MIN_ESS, Mixing


@dataclass(frozen=True)
class Diagnostics:
    """`converged` means R-hat <= 1.01, bulk and tail ESS >= 400, and no divergence that matters."""

    converged: bool
    verdict: str
    divergences: int
    min_ess_bulk: float
    min_ess_tail: float
    max_r_hat: float
    gradients: int
    grid_error: float  # in posterior standard deviations, at most
    warnings: tuple[str, ...]


def listed(names: Sequence[str], most: int = 6) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def diagnose(
    method: str,
    mixing: Mapping[str, Mixing],
    diverging: np.ndarray,
    gradients: int,
    grid_error: float,
    faults: Sequence[str],
    warnings: Sequence[str],
) -> Diagnostics:
    """`faults` are reasons found earlier not to trust the fit; `warnings` are lesser remarks."""
    faults, warnings = list(faults), list(warnings)
    table = np.array([[m.r_hat, m.ess_bulk, m.ess_tail] for m in mixing.values()])
    r_hat, (bulk, tail) = (
        np.nanmax(table[:, 0], initial=1.0),
        np.nanmin(table[:, 1:], 0, initial=1e9),
    )
    divergences = int(diverging.sum())
    if method == "nuts":
        poor = sorted(
            (name for name in mixing if mixing[name].poor), key=lambda n: mixing[n].ess_bulk
        )
        if np.isnan(table).all():
            faults.append("The chains never moved.")
        elif poor:
            faults.append(
                f"The chains disagree or are too short for {listed(poor)}: R-hat reaches "
                f"{r_hat:.3f} (at most {MAX_R_HAT} is needed) and the effective sample size falls "
                f"to {min(bulk, tail):.0f} (at least {MIN_ESS}). Ask for more draws."
            )
        if divergences > MAX_DIVERGENT_SHARE * diverging.size:
            faults.append(
                f"{divergences} of {diverging.size} transitions diverged, so part of the "
                "posterior was missed and the error bars may be too small."
            )
        elif divergences:
            warnings.append(
                f"{divergences} of {diverging.size} transitions diverged: too few to matter."
            )
    if faults:
        verdict = "NOT CONVERGED: do not use these error bars."
    elif method == "nuts":
        verdict = (
            f"Converged: the chains agree (R-hat at most {r_hat:.3f}), with at least {bulk:,.0f} "
            f"effective draws of every parameter and {divergences or 'no'} "
            f"divergence{'s' * (divergences != 1)}."
        )
    else:
        verdict = (
            "The best fit was found. The error bars are the linear (Laplace) ones, which hold "
            "only where the geometry is strong."
        )
    return Diagnostics(
        converged=not faults,
        verdict=verdict,
        divergences=divergences,
        min_ess_bulk=float(bulk),
        min_ess_tail=float(tail),
        max_r_hat=float(r_hat),
        gradients=gradients,
        grid_error=grid_error,
        warnings=(*faults, *warnings),
    )
