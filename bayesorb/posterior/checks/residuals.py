"""Posterior predictive checks: could the noise model have made these residuals?"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from bayesorb.model.tracks.weighting import NEW_NIGHT_S
from bayesorb.posterior.diagnostics import listed
from bayesorb.posterior.residuals import Residuals, outliers
from bayesorb.problem.kinds import ESTIMATED
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track

_TELLING = 5.0  # standard errors: chance gives this once in a million tracks
_LEAST_EXCESS = 1.1  # a scatter that is off by less does no harm, however certain it is
_PLAIN_OFFSET = 2.0  # times the scatter about it: correlated noise seldom stays so far to one side
_FAR_TOO_ROUGH = 2.5  # times the noise level; less may be correlated noise between sparse rows
_WHITE = 0.1  # an autocorrelation between neighbouring rows
_MEDIAN_STEP = 0.954  # the median difference between two standard normals


@dataclass(frozen=True)
class Check:
    """One track's residuals as normal scores, which a true model makes white and of unit size."""

    scores: np.ndarray  # (rows, components), in order of time
    share: float  # of the rows that the model takes as independent

    @classmethod
    def of(cls, track: Track, residuals: Residuals, white: bool = True) -> "Check":
        """With `white`, of what the fitted correlated noise leaves."""
        residuals = residuals.white if white else residuals
        scores = residuals.normal_scores[np.argsort(track.times, kind="stable")]
        nights = 1 + np.sum(np.diff(np.sort(track.times)) > NEW_NIGHT_S)
        nightly = min(1.0, (track.per_night or np.inf) * nights / len(scores))
        return cls(scores, track.share * nightly)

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
        """Between rows that the model takes as independent."""
        lag = round(1 / self.share)
        return bool(self.autocorrelation(lag) * np.sqrt(self.share * self.scores.size) > _TELLING)

    @property
    def offset(self) -> bool:
        """Whether a component's mean is beyond chance, by Student's test, and not tiny."""
        rows = self.share * len(self.scores)
        mean, sd = np.abs(self.scores.mean(axis=0)), self.scores.std(axis=0) + 1e-300
        chance = stdtr(max(rows - 1, 1), -mean / sd * np.sqrt(max(rows - 1, 0)))
        return bool(np.any((chance < 1e-6) & (mean > 0.3)))

    @property
    def mostly_offset(self) -> bool:
        scatter = np.maximum(self.scores.std(axis=0), 1)
        return bool(np.any(np.abs(self.scores.mean(axis=0)) > _PLAIN_OFFSET * scatter))

    @property
    def far_too_rough(self) -> bool:
        """Whether neighbouring rows differ by far more than the noise level, and not smoothly."""
        if len(self.scores) < 3:
            return False
        # Of white noise, second differences over √3 are as large as first ones.
        bends = np.abs(np.diff(self.scores, 2, axis=0)) / np.sqrt(3)
        least = max(_FAR_TOO_ROUGH, 1 + _TELLING / np.sqrt(bends.size))
        return bool(np.median(bends) / _MEDIAN_STEP > least)

    @property
    def too_large(self) -> bool:
        return bool(self.scatter > max(_LEAST_EXCESS, 1 + _TELLING / np.sqrt(2 * self.scores.size)))

    @property
    def white_and_large(self) -> bool:
        """Correlated noise of a very short time scale is then only more white noise."""
        return self.too_large and self.autocorrelation(1) < _WHITE


def misstated(problem: Problem, residuals: Mapping[str, Residuals]) -> tuple[list[str], list[str]]:
    """Tracks with a plain offset, and those with far more white noise than is stated.

    Correlated noise would take up either, so these are judged before it is taken out.
    """
    offset, rough = [], []
    for track in problem.tracks:
        whole = Check.of(track, residuals[track.label], white=False)
        if whole.offset and whole.mostly_offset:
            offset.append(track.label)
        elif whole.far_too_rough or (track.correlated == ESTIMATED and whole.white_and_large):
            rough.append(track.label)
    return offset, rough


def misfit(problem: Problem, residuals: Mapping[str, Residuals]) -> str:
    """Why the model does not fit, in words; empty if it does."""
    checks = {track.label: Check.of(track, residuals[track.label]) for track in problem.tracks}
    plainly_offset, rough = misstated(problem, residuals)
    # A pool's noise describes its tracks together, among which some are always odd.
    pooled = {track.label: len(track.times) for track in problem.tracks if track.pool}
    odd = {name for name, c in checks.items() if c.offset or c.correlated or c.too_large}
    if (
        sum(pooled.get(name, 0) for name in {*odd, *plainly_offset, *rough})
        < sum(pooled.values()) / 2
    ):
        checks = {name: check for name, check in checks.items() if name not in pooled}
    findings = []
    if offset := [name for name, c in checks.items() if c.offset or name in plainly_offset]:
        findings.append(f'the measurements of {listed(offset)} are offset (try bias = "estimated")')
    if correlated := [name for name, c in checks.items() if c.correlated and name not in offset]:
        cure = _cure_for_correlation(problem, correlated)
        findings.append(f"the residuals of {listed(correlated)} are correlated in time ({cure})")
    if large := [name for name, check in checks.items() if check.too_large or name in rough]:
        stated = [track for track in problem.tracks if track.label in large]
        cure = " (leave out `sigma`)" if any(t.sigma is not None for t in stated) else ""
        findings.append(
            f"the residuals of {listed(large)} are larger than the noise level allows{cure}"
        )
    if not findings:
        return ""
    return (
        f"The model does not fit: {', and '.join(findings)}. A bias or a force is missing, or the "
        "noise is not as described. The error bars "
        + ("are too small." if problem.exact_model else "may be too small.")
    )


def _cure_for_correlation(problem: Problem, names: list[str]) -> str:
    if problem.exact_model:
        return "remove `exact_model` or --exact-model, so that the model's own error is inferred"
    tracks = [track for track in problem.tracks if track.label in names]
    vehicles = [problem.vehicles[t.vehicle] for t in tracks if t.vehicle in problem.vehicles]
    if any(vehicle.unmodelled == "none" for vehicle in vehicles):
        return 'remove unmodelled = "none"'
    if any(track.correlated == "none" for track in tracks):
        return 'remove correlated = "none"'
    if any(vehicle.spline for vehicle in vehicles):
        return "give the spline more knots"
    return "faster than the inferred errors can follow: model its cause, or fit fewer rows"


def outlier_warnings(problem: Problem, residuals: Mapping[str, Residuals]) -> list[str]:
    flags = outliers(residuals)
    tracks = [track for track in problem.tracks if flags[track.label].any()]
    if len(tracks) > 3:
        return [f"{listed([t.label for t in tracks])} have outliers; residuals.csv marks them."]
    warnings = []
    for track in tracks:
        order = np.argsort(track.times, kind="stable")
        ordered = residuals[track.label].white.values[order]
        rows = np.flatnonzero(flags[track.label][order].any(axis=1))
        # A misprint stands out from its neighbours; a run of rows is the model's fault.
        padded = np.concatenate([ordered[:1], ordered, ordered[-1:]])
        spike = np.abs(ordered - (padded[:-2] + padded[2:]) / 2).max(axis=1)
        where = listed(list(map(problem.when, track.times[order][rows[np.argsort(-spike[rows])]])))
        effect = (
            "Student-t noise gives them little weight"
            if track.noise == "student_t"
            else 'They pull the fit; noise = "student_t" would discount them'
        )
        warnings.append(f"{track.label} has outliers at {where} (the sharpest first). {effect}.")
    return warnings
