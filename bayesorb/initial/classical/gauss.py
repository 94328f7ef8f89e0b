"""Gauss's method: orbits from three sight lines (Vallado, chapter 7)."""

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.reference.arguments import DIRECTION, POSITION, dated_seconds, vectors
from bayesorb.reference.constants import EARTH_GM_M3_S2
from bayesorb.reference.kepler import lagrange_coefficients

_COPLANAR = 1e-15  # the triple product of the lines, at the level of rounding
_REAL_ROOT = 1e-9  # the largest imaginary part
_ITERATIONS = 60
_CONVERGED = 1e-12  # a change of state, as a share of the orbit's size


@np.errstate(all="ignore")
def gauss(
    t_s: ArrayLike, origins_m: ArrayLike, directions: ArrayLike, gm: float = EARTH_GM_M3_S2
) -> np.ndarray:
    """States (solutions, 6) at the second time: one for each admissible root of the polynomial.

    Each is improved with closed-form F and G, for as long as that converges.
    """
    origins, lines = vectors(origins_m, POSITION), vectors(directions, DIRECTION)
    t = dated_seconds(t_s)[1]
    tau = t[[0, 2]] - t[1]
    if not abs(np.linalg.det(lines)) > _COPLANAR:
        return np.empty((0, 6))
    projected = np.linalg.solve(lines.T, origins.T)  # each origin, in multiples of the lines

    def solve(f: np.ndarray, g: np.ndarray) -> np.ndarray:
        """The state that these F and G put on all three lines, and its second range."""
        area = f[0] * g[1] - f[1] * g[0]
        shares = np.array([g[1] / area, -1.0, -g[0] / area])
        ranges = -(projected @ shares) / shares
        r = origins + ranges[:, None] * lines
        return np.asarray(np.r_[r[1], (f[0] * r[2] - f[1] * r[0]) / area, ranges[1]])

    # The second range is a + b / r³, to first order in GM.
    span, linear = tau[1] - tau[0], np.array([tau[1], -tau[0]]) / (tau[1] - tau[0])
    a = projected[1, [0, 2]] @ linear - projected[1, 1]
    b = gm * projected[1, [0, 2]] @ (linear * (span**2 - tau[::-1] ** 2) / 6)
    # With the law of cosines, that gives Lagrange's polynomial of degree eight in r / unit.
    along, unit = origins[1] @ lines[1], np.linalg.norm(origins[1]) + abs(a)
    terms = [a * a + 2 * a * along + origins[1] @ origins[1], 2 * b * (a + along), b * b]
    second, fifth, eighth = -np.array(terms) / unit ** np.array([2.0, 5.0, 8.0])
    found = []
    for root in np.roots([1, 0, second, 0, 0, fifth, 0, 0, eighth]):
        if abs(root.imag) > _REAL_ROOT or root.real <= 0:
            continue
        # Start from the series of F and G. Halving each change damps the oscillation.
        pull = gm / (root.real * unit) ** 3
        now, change = solve(1 - pull * tau**2 / 2, tau - pull * tau**3 / 6), np.inf
        for _ in range(_ITERATIONS):
            new = solve(*lagrange_coefficients(now[:6], tau, gm)[:2])
            moved = float(np.abs(new - now)[:6] @ np.repeat([1, span], 3))
            if not _CONVERGED * unit < moved < 2 * change:
                break
            now, change = (now + new) / 2, min(change, moved)
        if now[6] > 0:  # in front of the observer
            found.append(now[:6])
    return np.reshape(found, (-1, 6))
