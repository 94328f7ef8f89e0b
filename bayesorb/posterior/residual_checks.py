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
        order = np.argsort(track.times, kind="stable")
        ordered = residuals[track.label].values[order]
        rows = np.flatnonzero(flags[track.label][order].any(axis=1))
        if len(rows):
            # A misprint stands out from its neighbours; a run of rows is the model's fault.
            padded = np.concatenate([ordered[:1], ordered, ordered[-1:]])
            spike = np.abs(ordered - (padded[:-2] + padded[2:]) / 2).max(axis=1)
            where = listed([f"{t:g} s" for t in track.times[order][rows[np.argsort(-spike[rows])]]])
            effect = (
                "Student-t noise gives them little weight"
                if track.noise == "student_t"
                else 'They pull the fit; noise = "student_t" would discount them'
            )
            warnings.append(
                f"{track.label} has outliers at {where} (the sharpest first). {effect}."
            )
        lag_one = np.sum(ordered[1:] * ordered[:-1]) / max(np.sum(ordered**2), 1e-300)
        if lag_one * np.sqrt(ordered.size) > _TELLING:
            correlated.append(track.label)
    if correlated:
        warnings.append(
            f"The residuals of {listed(correlated)} are correlated in time: the model misses "
            "something, or the errors are not white. The error bars are then too small."
        )
    return warnings
