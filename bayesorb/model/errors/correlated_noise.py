"""A track's correlated noise: a first-order Gauss-Markov process on each of its components."""

import math

import numpy as np

from bayesorb.model.errors.process import Process, Size
from bayesorb.problem.kinds import RECEIVED
from bayesorb.problem.parts.model_error import Correlated
from bayesorb.problem.priors import LogNormal
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track

IN_SIGMAS = "sigma"  # the unit of a size that multiplies the track's white noise
_SIZE = LogNormal(math.log(1 / 3), 2.0)  # in those
_SHARE_OF_PASS, _TIME_SCALE_SD = 0.25, 1.5  # the time scale's median, and the sd of its logarithm
_NEW_PASS = 10.0  # a gap of this many typical steps


def stated_noise(problem: Problem, track: Track) -> Correlated | None:
    """Its keys, or None if it has no correlated noise.

    A `weight` below 1 and `per_night` allow for correlation already, so by default replace it.
    """
    if problem.exact_model or track.correlated == "none":
        return None
    if isinstance(track.correlated, Correlated):
        return None if track.correlated.size == 0 else track.correlated
    return None if track.share < 1 or track.per_night else Correlated()


def correlated_noises(problem: Problem) -> dict[str, Process]:
    """By track. A receiver's tracks of one kind, from any satellite, have the same process."""
    alike: dict[object, list[Track]] = {}
    for track in problem.tracks:
        if (keys := stated_noise(problem, track)) is not None:
            shared = track.vehicle, track.kind, repr(keys)
            alike.setdefault(shared if track.kind in RECEIVED else track.label, []).append(track)
    found: dict[str, Process] = {}
    for tracks in alike.values():
        found |= dict.fromkeys([track.label for track in tracks], _process(problem, tracks))
    return found


def _process(problem: Problem, tracks: list[Track]) -> Process:
    first = tracks[0]
    keys = stated_noise(problem, first) or Correlated()
    lengths = [np.ptp(one) for track in tracks for one in _passes(track.times) if len(one) > 1]
    typical_s = float(np.median(lengths)) if lengths else 1.0
    time_scale = LogNormal(math.log(_SHARE_OF_PASS * typical_s), _TIME_SCALE_SD)
    return Process(
        name=f"{first.label}.correlated",
        unit=IN_SIGMAS if keys.size is None else first.description.unit,
        series=len(first.description.components),
        kernel="markov",
        size=_SIZE if keys.size is None else keys.size,
        time_scale=time_scale if keys.time_scale is None else keys.time_scale,
    )


def draw_series(t_s: np.ndarray, series: int, size: Size, rng: np.random.Generator) -> np.ndarray:
    """One draw (times, series), at times in any order."""
    order = np.argsort(t_s, kind="stable")
    kept = np.exp(-np.diff(t_s[order], prepend=-np.inf) / size.time_scale_s)
    values = np.sqrt(1 - kept**2)[:, None] * rng.normal(size=(len(t_s), series))
    for row in range(1, len(values)):
        values[row] += kept[row] * values[row - 1]
    return np.asarray(size.sd * values[np.argsort(order)])


def _passes(t_s: np.ndarray) -> list[np.ndarray]:
    times = np.unique(t_s)
    steps = np.diff(times)
    if not len(steps):
        return [times]
    return np.split(times, np.flatnonzero(steps > _NEW_PASS * np.median(steps)) + 1)
