"""Likely slips that show only once there is a fit."""

from collections.abc import Mapping

import numpy as np

from bayesorb.model.layout import Layout
from bayesorb.model.paths import body_states, observer_states
from bayesorb.model.templates import Values
from bayesorb.motion.grid import DensePath
from bayesorb.posterior.diagnostics import listed
from bayesorb.posterior.residuals import Residuals
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track
from bayesorb.reference import iers
from bayesorb.reference.time_scales import modified_julian
from bayesorb.sensors.visibility import in_the_sky, visible

_LOWEST_RAD = np.radians(93)  # from the zenith
_SOLID = 0.985  # of the equatorial radius: inside the body at any latitude
_DEEP = 0.9  # of that: farther inside than any error of a sound fit
_HIDDEN_SHARE = 0.2  # the share of a track's rows that must be hidden
_EXPLAINED = 0.5  # the share of the residuals' variance that a clock error must explain
_SIGNIFICANT = 25.0  # the fall in chi-square that it must bring: five standard deviations
_FEWEST_TIMES = 12  # for the readings' rates to be taken by differences


def hidden(layout: Layout, values: Values, paths: Mapping[str, DensePath]) -> list[str]:
    """Whether one draw puts a vehicle underground, or behind the central body from its observer.

    A vehicle that is not among the fitted `paths` is propagated.
    """
    problem, body = layout.problem, layout.problem.gravity.body
    if body == "sun":
        return []
    radius, behind, below = _SOLID * problem.gravity.radius, [], []
    for name in problem.vehicles:
        tracks = [
            track
            for track in problem.tracks
            if track.vehicle == name and isinstance(track.kind, str)
        ]
        if not tracks:
            continue
        times = [problem.body_times_s(name, track) for track in tracks]
        t_s = np.concatenate(times)
        if name in paths:
            path = paths[name](t_s)[:, :3]
        else:
            path = body_states(layout.rough, name, values, t_s)[0, :, :3]
        if np.mean(np.linalg.norm(path, axis=1) < _DEEP * radius) > _HIDDEN_SHARE:
            below.append(name)
        for track, there in zip(
            tracks, np.split(path, np.cumsum(list(map(len, times)))[:-1]), strict=True
        ):
            observer = (
                observer_states(layout, track, values) if track.description.needs_observer else None
            )
            if observer is None:
                continue
            here = np.asarray(observer.r_m).T
            if problem.station_of(track.observer) and body == "earth":
                seen = in_the_sky(here, there, _LOWEST_RAD)
            else:
                seen = visible(here, there, radius, np.pi)
            if np.mean(~seen) > _HIDDEN_SHARE:
                behind.append(track.label)
    cure = "Check the units, the order of the columns, the times and the observers' places."
    centre, warnings = body.title(), []
    if below:
        warnings.append(f"The fit puts {listed(below)} deep inside the {centre}. {cure}")
    if behind:
        warnings.append(
            f"In {listed(behind)}, the {centre} hides the vehicle from its observer. {cure}"
        )
    return warnings


def clock_errors(problem: Problem, residuals: Mapping[str, Residuals]) -> list[str]:
    """Tracks whose residuals are what a shift of their times would make."""
    found = {t.label: shift for t in problem.tracks if (shift := _shift_s(t, residuals[t.label]))}
    if not found:
        return []
    name, shift = max(found.items(), key=lambda item: abs(item[1]))
    cure = 'or estimate it with bias = { d_time = "estimated" }'
    if _has_clock_bias(problem, next(track for track in problem.tracks if track.label == name)):
        cure = "or, if these rows have another clock than the rest, give them their own `bias`"
    return [
        f"The residuals of {listed(list(found))} look like a clock error: {shift:+.3g} s for "
        f"{name}. Check the time scale{_scale_gaps(problem)}, {cure}."
    ]


def _has_clock_bias(problem: Problem, track: Track) -> bool:
    """Whether the track shares one with the others of its observer."""
    observer = problem.observers.get(str(track.observer))
    shared = observer.bias if observer and track.bias is None else None
    return isinstance(shared, dict) and "d_time" in shared


def _scale_gaps(problem: Problem) -> str:
    if problem.origin is None:
        return ""
    leaps = iers.tai_minus_utc(modified_julian(problem.origin, [0.0]))[0]
    return f" (GPS, TAI and TT are {leaps - 19:g}, {leaps:g} and {leaps + 32.184:g} s ahead of UTC)"


def _shift_s(track: Track, residuals: Residuals) -> float:
    """Zero unless it is significant."""
    t_s, rows = np.unique(track.times, return_index=True)
    if len(t_s) < _FEWEST_TIMES or "d_time" not in track.description.biases:
        return 0.0
    predicted = (track.readings - residuals.values)[rows]
    predicted = np.unwrap(predicted, axis=0) if track.description.unit == "rad" else predicted
    slopes = np.gradient(predicted, t_s, axis=0)[np.searchsorted(t_s, track.times)]
    rates, scores = residuals.standardised(slopes)[rows].ravel(), residuals.in_sigmas[rows].ravel()
    product, size = rates @ scores, rates @ rates + 1e-300
    significant = product**2 / size > max(_EXPLAINED * scores @ scores, _SIGNIFICANT)
    return float(product / size) if significant else 0.0
