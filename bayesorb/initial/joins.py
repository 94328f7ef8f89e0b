"""Where a published path breaks: at burns, and where two solutions were joined.

Such a path has no noise, so either side of a break can be extrapolated across it. At a burn the
two sides cross. At a join they pass each other by.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy.ndimage import percentile_filter

from bayesorb.initial.precision import ORDER, differences, roughness
from bayesorb.initial.screening import Jump, regular, runs

_NOISELESS_M = 0.5  # of scatter from row to row; rounding to a metre gives 0.3
# A break stands out from the differences about it, whose size changes greatly along an orbit.
_AROUND, _QUIET_PERCENT, _STANDS_OUT = 61, 30, 100.0
_LEAST_M = 1.0  # of a difference; a smaller break is left to the noise
_FRINGE = 1e-3  # of a break's largest difference: interpolation leaves such ripples beside it
_CROSSING = 0.05  # the least distance between the sides over the greatest, if they cross
_TIMES = 2001  # at which that distance is tried


class Burn(NamedTuple):
    t_s: float
    sd_s: float
    delta_v_m_s: np.ndarray  # on the axes of the positions


class Breaks(NamedTuple):
    burns: list[Burn]
    jumps: list[Jump]


def is_noiseless(t_s: np.ndarray, r_m: np.ndarray) -> bool:
    return roughness(t_s, r_m) < _NOISELESS_M


def breaks_in(t_s: np.ndarray, r_m: np.ndarray) -> Breaks:
    """Times rise. A break with too few rows on either side is passed over."""
    sizes, found = np.linalg.norm(differences(t_s, r_m), axis=1), Breaks([], [])
    quiet = percentile_filter(sizes, _QUIET_PERCENT, _AROUND)
    for first, last in runs(sizes > np.maximum(_STANDS_OUT * quiet, _LEAST_M)):
        own = sizes[first : last + 1]
        first, last = first + np.flatnonzero(own > _FRINGE * own.max())[[0, -1]]
        # The windows just outside these are smooth, so their rows are all on one side.
        rows = np.r_[first - 1 : first + ORDER], np.r_[last + 1 : last + ORDER + 2]
        near = slice(first - 1, last + ORDER + 2)
        if first == 0 or near.stop > len(t_s) or not regular(np.diff(t_s[near])):
            continue
        before_s, after_s = sorted((t_s[rows[0][-1]], t_s[rows[1][0]]))
        step_s = t_s[rows[0][-1]] - t_s[rows[0][-2]]
        earlier, later = (
            polynomial.polyfit((t_s[own] - before_s) / step_s, r_m[own] - r_m[first], ORDER - 1)
            for own in rows
        )
        steps = np.linspace(-1, (after_s - before_s) / step_s + 1, _TIMES)
        apart_m = np.linalg.norm(polynomial.polyval(steps, later - earlier), axis=0)
        nearest = np.argmin(apart_m)
        if apart_m[nearest] < _CROSSING * apart_m.max():
            change = polynomial.polyval(steps[nearest], polynomial.polyder(later - earlier))
            change /= step_s
            sd_s = max(apart_m[nearest] / np.linalg.norm(change), _CROSSING * step_s)
            found.burns.append(Burn(before_s + steps[nearest] * step_s, sd_s, change))
        elif apart_m[nearest] > _STANDS_OUT * quiet[first]:  # or extrapolation may have erred
            found.jumps.append(Jump(float(after_s), float(np.median(apart_m))))
    return found
