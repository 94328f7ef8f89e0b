"""Rows that no motion could give: wild ones, and jumps between position fixes.

Both show in the divided differences of neighbouring rows, as a burn does. But a wild row leaves
them smooth once it is deleted; and at a burn the paths before and after it cross, where at a jump
they do not.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import polynomial
from scipy.ndimage import maximum_filter1d

from bayesorb.initial.precision import ORDER, differences, roughness
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track
from bayesorb.reference.constants import SD_PER_MEDIAN

# In multiples of the track's own scatter from row to row:
_SMOOTH = 10.0  # a difference that noise with heavy tails may still give
_WILD = 100.0  # a difference of which a few would double the noise level of a long track
_SPIKE = 10.0  # the miss of a lone row from its neighbours
_LONGEST_RUN = 2 * ORDER  # of wild rows; a longer one shows as two jumps
_SMOOTHED = 30.0  # the factor by which deleting them must lower the differences; a burn's fall 20
_LEAST_JUMP_M = 1000.0  # receivers and joined solutions make smaller ones, which the noise takes up
_LONGEST_STEP = 3.0  # times its neighbours: across a longer one, nothing can be extrapolated
_STEP = 20.0  # times the median gap between the lines on either side of a row
_FEWEST_FOR_SPIKES = 40  # rows, from which a scatter can be judged
_PARALLEL = 0.5  # the least distance between two paths over the greatest, if they do not cross


class Jump(NamedTuple):
    t_s: float  # of the first row after it
    size_m: float


class Screened(NamedTuple):
    wild: np.ndarray  # of each row
    jumps: list[Jump]


def can_screen(problem: Problem, track: Track) -> bool:
    """Student-t noise allows for wild rows, and an exact model takes the data as they are."""
    return track.kind == "position" and track.noise == "normal" and not problem.exact_model


def screened(track: Track) -> Screened:
    t_s, rows = np.unique(track.times, return_index=True)
    r_m, wild = track.readings[rows], np.zeros(len(track.times), bool)
    scatter_m = roughness(t_s, r_m)
    if not 0 < scatter_m < np.inf:
        return Screened(wild, [])
    jumps, scaled = [], r_m / scatter_m
    for first, last in runs(_sizes(t_s, scaled) > _SMOOTH):
        near = np.arange(max(first - ORDER, 0), min(last + 2 * ORDER + 1, len(t_s)))
        if not regular(np.diff(t_s[near])):
            continue
        # Wild rows disturb ORDER more windows than their number, but fewer at a track's end.
        at_end = first == 0 or last + ORDER + 1 == len(t_s)
        most = min(last - first + 1 - (0 if at_end else ORDER - 1), _LONGEST_RUN)
        if len(own := _wild(t_s[near], scaled[near], most)):
            wild[rows[near[own]]] = True
        elif jump := _jump(t_s, r_m, first, last, max(_LEAST_JUMP_M, _WILD * scatter_m)):
            jumps.append(jump)
    return Screened(wild, jumps)


def regular(steps_s: np.ndarray) -> bool:
    """Whether there is no gap among these steps from row to row."""
    return bool(steps_s.max() <= _LONGEST_STEP * np.median(steps_s))


def _sizes(t_s: np.ndarray, series: np.ndarray) -> np.ndarray:
    return np.asarray(np.abs(differences(t_s, series)).max(axis=1))


def runs(marked: np.ndarray) -> list[tuple[int, int]]:
    """The first and last place of each run of marked windows that share rows."""
    places = np.flatnonzero(marked)
    runs = np.split(places, np.flatnonzero(np.diff(places) > ORDER) + 1)
    return [(int(run[0]), int(run[-1])) for run in runs if len(run)]


def _wild(t_s: np.ndarray, series: np.ndarray, most: int) -> np.ndarray:
    """The fewest rows in turn without which the rest are smooth; none if there are no such."""
    every, worst = np.arange(len(t_s)), _sizes(t_s, series).max()
    if worst < _WILD or len(t_s) > 4 * ORDER + _LONGEST_RUN:
        return every[:0]
    for count in range(1, min(most, len(t_s) - ORDER - 1) + 1):
        for rows in sliding_window_view(every, count):
            kept = np.delete(every, rows)
            if _sizes(t_s[kept], series[kept]).max() > min(_SMOOTH, worst / _SMOOTHED):
                continue
            # At a track's end a burn would pass too. But it leaves no row far beyond the rest.
            beyond = np.linalg.norm(series[rows] - series[kept].mean(axis=0), axis=1).min()
            far = beyond > 2 * np.linalg.norm(np.ptp(series[kept], axis=0))
            if far or (rows[0] >= ORDER and rows[-1] < len(t_s) - ORDER):
                return np.asarray(rows)
    return every[:0]


def _jump(t_s: np.ndarray, r_m: np.ndarray, first: int, last: int, least_m: float) -> Jump | None:
    """In the one step that all the windows from `first` to `last` span, if there is only one."""
    after = last + 1
    if after != first + ORDER or first == 0 or after + ORDER >= len(t_s):
        return None
    shares = (t_s - t_s[after - 1]) / (t_s[after] - t_s[after - 1])
    sides = slice(after - ORDER, after), slice(after, after + ORDER)
    earlier, later = (polynomial.polyfit(shares[own], r_m[own], ORDER - 1) for own in sides)
    apart_m = np.linalg.norm(polynomial.polyval(np.linspace(0, 1), later - earlier), axis=0)
    if apart_m.min() < max(least_m, _PARALLEL * apart_m.max()):
        return None
    return Jump(float(t_s[after]), float(np.median(apart_m)))


def may_have_spikes(track: Track) -> bool:
    """A quick look at the readings themselves."""
    t_s, rows = np.unique(track.times, return_index=True)
    if len(t_s) < _FEWEST_FOR_SPIKES:
        return False
    sizes = np.abs(differences(t_s, track.readings[rows]))
    return bool(np.any(sizes > _SPIKE / 2 * SD_PER_MEDIAN * np.median(sizes, axis=0)))


def spikes(times_s: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Which rows lie far from the rest of a slowly changing series (rows, components).

    The rows before, the rows after and the two together must all say so. At a step, a kink or a
    sharp curve they disagree.
    """
    rows, wild = np.unique(times_s, return_index=True)[1], np.zeros(len(times_s), bool)
    while True:
        kept = rows[~wild[rows]]
        t_s, series = (sliding_window_view(x[kept], 2 * ORDER + 1, 0) for x in (times_s, residuals))
        t_s, series = t_s - t_s[:, [ORDER]], series - series[..., [ORDER]]
        between, gains = _interpolated(t_s, series)
        scores = np.abs(between) / gains[:, None]
        scores /= SD_PER_MEDIAN * np.median(scores, axis=0) + np.finfo(float).tiny
        for side in (slice(ORDER), slice(ORDER + 1, None)):
            beyond = _lines(t_s[:, side], series[..., side])[0]
            scores *= np.abs(beyond - between) < np.abs(between) / 2
        worst = scores.max(axis=1)
        found = (worst > _SPIKE) & (worst == maximum_filter1d(worst, ORDER))
        if not found.any() or len(kept) - found.sum() < _FEWEST_FOR_SPIKES // 2:
            return wild
        wild[kept[ORDER:-ORDER][found]] = True


def clock_steps(track: Track, residuals_m: np.ndarray) -> list[tuple[float, float]]:
    """When, and by how many seconds, position fixes jump along the path.

    The residuals show jumps that are too small for the fixes themselves to show.
    """
    times_s, rows = np.unique(track.times, return_index=True)
    velocities = np.gradient(track.readings[rows], times_s, axis=0)
    speeds_m_s = np.linalg.norm(velocities, axis=1) + np.finfo(float).tiny
    along_m = np.sum(residuals_m[rows] * velocities, axis=1, keepdims=True) / speeds_m_s[:, None]
    t_s, series = (sliding_window_view(x, 2 * ORDER, 0) for x in (times_s, along_m))
    gaps_s, after_s = t_s[:, ORDER] - t_s[:, ORDER - 1], t_s[:, ORDER]
    t_s = t_s - (after_s - gaps_s / 2)[:, None]
    before, after = (_lines(t_s[:, s], series[..., s]) for s in (slice(ORDER), slice(ORDER, None)))
    sizes_m, bends_m_s = np.abs(np.subtract(after, before))[..., 0]
    sharp = np.abs(series[:, 0, ORDER] - series[:, 0, ORDER - 1]) > sizes_m / 2
    parallel = bends_m_s * gaps_s * ORDER < sizes_m
    found = np.flatnonzero(sharp & parallel & (sizes_m > _STEP * np.median(sizes_m)))
    return [
        (float(after_s[k]), float(sizes_m[k] / speeds_m_s[k + ORDER]))
        for k in found
        if regular(np.diff(t_s[k]))
    ]


def _interpolated(t_s: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At t = 0, by the cubic through two rows on either side; and the sd of its miss, in sigmas."""
    near = ORDER + np.array([-2, -1, 1, 2])
    t_s, others = t_s[:, near], ~np.eye(len(near), dtype=bool)
    gaps_s = t_s[:, None] - t_s[..., None] + ~others
    weights = np.prod(t_s[:, None] / gaps_s, axis=2, where=others)
    return np.sum(weights[:, None] * series[..., near], axis=2), np.sqrt(1 + np.sum(weights**2, 1))


def _lines(t_s: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values at t = 0, and slopes. They are Theil and Sen's, which one wild row does not upset."""
    first, second = np.triu_indices(t_s.shape[1], 1)
    spans_s = (t_s[:, second] - t_s[:, first])[:, None]
    slopes = np.median((series[..., second] - series[..., first]) / spans_s, axis=2, keepdims=True)
    return np.median(series - slopes * t_s[:, None], axis=2), slopes[..., 0]
