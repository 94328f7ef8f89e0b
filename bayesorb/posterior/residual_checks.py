"""Posterior predictive checks: could the noise model have made these residuals?"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesorb.posterior.diagnostics import listed
from bayesorb.posterior.residuals import Residuals, outliers
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track

_TELLING = 5.0  # standard errors: chance gives this once in a million tracks
_LEAST_EXCESS = 1.1  # a scatter that is off by less does no harm, however certain it is


@dataclass(frozen=True)
class Check:
    """One track's residuals as normal scores, which a true model makes white and of unit size."""

    scores: np.ndarray  # (rows, components), in order of time

    @classmethod
    def of(cls, track: Track, residuals: Residuals) -> "Check":
        return cls(residuals.normal_scores[np.argsort(track.times, kind="stable")])

    def autocorrelation(self, lag: int) -> float:
        """About zero, not about the mean, so that a constant offset shows too."""
        products = self.scores[lag:] * self.scores[: max(len(self.scores) - lag, 0)]
        return float(np.sum(products) / max(np.sum(self.scores**2), 1e-300))

    @property
    def scatter(self) -> float:
        """The RMS, without the few largest, which are judged as outliers."""
        return float(np.sqrt(np.mean(np.minimum(self.scores**2, 25))))

    @property
    def correlated(self) -> bool:
        return bool(self.autocorrelation(1) * np.sqrt(self.scores.size) > _TELLING)

    @property
    def too_large(self) -> bool:
        return bool(self.scatter > max(_LEAST_EXCESS, 1 + _TELLING / np.sqrt(2 * self.scores.size)))


def misfit(problem: Problem, residuals: Mapping[str, Residuals]) -> str:
    """Why the model does not fit, in words; empty if it does."""
    checks = {track.label: Check.of(track, residuals[track.label]) for track in problem.tracks}
    findings = []
    if correlated := [name for name, check in checks.items() if check.correlated]:
        findings.append(f"the residuals of {listed(correlated)} are correlated in time")
    if large := [name for name, check in checks.items() if check.too_large]:
        findings.append(f"the residuals of {listed(large)} are larger than the noise level allows")
    if not findings:
        return ""
    return (
        f"The model does not fit: {', and '.join(findings)}. A bias or a force is missing, or the "
        "noise is not as described. The error bars are too small."
    )


def outlier_warnings(problem: Problem, residuals: Mapping[str, Residuals]) -> list[str]:
    flags = outliers(residuals)
    tracks = [track for track in problem.tracks if flags[track.label].any()]
    if len(tracks) > 3:
        return [f"{listed([t.label for t in tracks])} have outliers; residuals.csv marks them."]
    warnings = []
    for track in tracks:
        order = np.argsort(track.times, kind="stable")
        ordered = residuals[track.label].values[order]
        rows = np.flatnonzero(flags[track.label][order].any(axis=1))
        # A misprint stands out from its neighbours; a run of rows is the model's fault.
        padded = np.concatenate([ordered[:1], ordered, ordered[-1:]])
        spike = np.abs(ordered - (padded[:-2] + padded[2:]) / 2).max(axis=1)
        where = listed([f"{t:g} s" for t in track.times[order][rows[np.argsort(-spike[rows])]]])
        effect = (
            "Student-t noise gives them little weight"
            if track.noise == "student_t"
            else 'They pull the fit; noise = "student_t" would discount them'
        )
        warnings.append(f"{track.label} has outliers at {where} (the sharpest first). {effect}.")
    return warnings
