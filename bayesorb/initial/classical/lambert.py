"""The orbit through two positions, by universal variables (Bate, Mueller and White, 5.3)."""

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.errors import InputError
from bayesorb.reference.arguments import POSITION, seconds, vectors
from bayesorb.reference.constants import EARTH_GM_M3_S2
from bayesorb.reference.kepler import stumpff

_Z_RANGE = (-1e4, 4 * np.pi**2)  # from a nearly straight hyperbola to one whole revolution
_BISECTIONS = 90  # enough to narrow that to rounding


def lambert(
    r1_m: ArrayLike,
    r2_m: ArrayLike,
    dt_s: float,
    gm: float = EARTH_GM_M3_S2,
    long_way: bool = False,
) -> np.ndarray:
    """The state at `r1_m` of the body that reaches `r2_m` after `dt_s`, within one revolution."""
    r1, r2, dt_s = vectors(r1_m, POSITION), vectors(r2_m, POSITION), float(seconds(dt_s).item())
    first, second = np.linalg.norm(r1), np.linalg.norm(r2)
    if dt_s <= 0 or np.linalg.norm(np.cross(r1, r2)) <= 1e-12 * first * second:
        raise InputError("give a time above 0, and positions that are not in line with the centre")
    a = (-1 if long_way else 1) * np.sqrt(first * second + r1 @ r2)
    low, high = _Z_RANGE
    for _ in range(_BISECTIONS):  # the time of flight grows with z
        z = (low + high) / 2
        c, s = stumpff(np.array(z))
        y = max(first + second + a * (z * s - 1) / np.sqrt(c), 0.0)
        late = (y / c) ** 1.5 * s + a * np.sqrt(y) > np.sqrt(gm) * dt_s
        low, high = (low, z) if late else (z, high)
    f, g = 1 - y / first, a * np.sqrt(y / gm)
    return np.asarray(np.r_[r1, (r2 - f * r1) / g])
