"""The orbit through three positions, by Gibbs and by Herrick-Gibbs (Vallado, chapter 7)."""

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.reference.arguments import POSITION, dated_seconds, vectors
from bayesorb.reference.constants import EARTH_GM_M3_S2


def gibbs(r_m: ArrayLike, gm: float = EARTH_GM_M3_S2) -> np.ndarray:
    """The state at the second of positions (3, 3) that lie degrees apart; NaN if no conic fits."""
    r = vectors(r_m, POSITION)
    lengths, after, before = np.linalg.norm(r, axis=1), [1, 2, 0], [2, 0, 1]
    areas = np.cross(r[after], r[before])
    n = lengths @ areas  # the textbook's vectors N, D and S
    d = areas.sum(axis=0)
    s = (lengths[after] - lengths[before]) @ r
    with np.errstate(all="ignore"):
        return np.asarray(np.r_[r[1], np.sqrt(gm / (n @ d)) * (np.cross(d, r[1]) / lengths[1] + s)])


def herrick_gibbs(t_s: ArrayLike, r_m: ArrayLike, gm: float = EARTH_GM_M3_S2) -> np.ndarray:
    """The state at the second of positions (3, 3) that lie close together, by a Taylor series."""
    r, (first, second) = vectors(r_m, POSITION), np.diff(dated_seconds(t_s)[1])
    whole = first + second
    slopes = 1 / np.array([first * whole, first * second, second * whole])
    slopes += gm / (12 * np.linalg.norm(r, axis=1) ** 3)
    return np.asarray(np.r_[r[1], slopes * [-second, second - first, first] @ r])
