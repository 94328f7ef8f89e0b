"""Position fixes that no motion could give: wild rows, and jumps.

Both show in the divided differences of neighbouring rows, as a burn does. But a wild row leaves
them smooth once it is deleted; and at a burn the paths before and after it cross, where at a jump
they do not.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import polynomial

from bayesorb.initial.precision import ORDER, differences, roughness
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track

# In multiples of the track's own scatter from row to row:
_SMOOTH = 10.0  # a difference that noise with heavy tails may still give
_WILD = 100.0  # a difference of which a few would double the noise level of a long track
_LONGEST_RUN = 2 * ORDER  # of wild rows; a longer one shows as two jumps
_SMOOTHED = 30.0  # the factor by which deleting them must lower the differences; a burn's fall 20
_LEAST_JUMP_M = 1000.0  # receivers and joined solutions make smaller ones, which the noise takes up
_LONGEST_STEP = 3.0  # times its neighbours: across a longer one, nothing can be extrapolated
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
    for first, last in _runs(_sizes(t_s, scaled) > _SMOOTH):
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


def _runs(marked: np.ndarray) -> list[tuple[int, int]]:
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
