"""What the residuals say about the model."""

from collections.abc import Mapping

import numpy as np

from bayesorb.posterior.diagnostics import listed
from bayesorb.posterior.residuals import Residuals, outliers
from bayesorb.problem.problem import Problem

_TELLING = 5.0  # standard errors


def residual_warnings(problem: Problem, residuals: Mapping[str, Residuals]) -> list[str]:
    warnings, correlated = [], []
    flags = outliers(residuals)
    for track in problem.tracks:
        times = track.times[flags[track.label].any(axis=1)]
        if len(times):
            effect = (
                "Student-t noise gives them little weight"
                if track.noise == "student_t"
                else 'they pull the fit; noise = "student_t" would discount them'
            )
            where = listed([f"{t:g}" for t in np.sort(times)])
            warnings.append(f"{track.label} has outliers at t = {where} s; {effect}.")
        ordered = residuals[track.label].values[np.argsort(track.times)]
        lag_one = np.sum(ordered[1:] * ordered[:-1]) / max(np.sum(ordered**2), 1e-300)
        if lag_one * np.sqrt(ordered.size) > _TELLING:
            correlated.append(track.label)
    if correlated:
        warnings.append(
            f"The residuals of {listed(correlated)} are correlated in time: the model misses "
            "something, or the errors are not white. The error bars are then too small."
        )
    return warnings
