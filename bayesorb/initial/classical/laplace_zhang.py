"""The Laplace-Zhang method: one orbit from all the sight lines, from the ground or from orbit."""

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.reference.arguments import DIRECTION, POSITION, seconds, vectors
from bayesorb.reference.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M
from bayesorb.reference.kepler import lagrange_coefficients, propagate

_NODES = 33  # of the Chebyshev polynomial for what J2 adds
_PICARD_ITERATIONS = 5
_NEWTON_ITERATIONS = 20
_DIFFERENCE, _CONVERGED = 1e-6, 1e-9  # as shares of the distance from the centre


@np.errstate(all="ignore")
def laplace_zhang(
    t_s: ArrayLike,
    origins_m: ArrayLike,
    directions: ArrayLike,
    gm: float = EARTH_GM_M3_S2,
    j2: float = 0.0,
) -> np.ndarray:
    """The state at t = 0, which should lie among the times; NaN if the iteration fails.

    Each sight line crossed into r = F r0 + G v0 + (what J2 adds) is linear in the state. F and G
    start as 1 and t, and then follow the state. `j2` is about the z axis, at the Earth's radius.
    """
    t, origins = seconds(t_s), vectors(origins_m, POSITION)
    across = np.cross(vectors(directions, DIRECTION)[:, None], np.eye(3))
    span = np.abs(t).max()

    def solve(f: np.ndarray, g: np.ndarray, added: np.ndarray | float) -> np.ndarray:
        """The position, and the velocity times the span."""
        matrix = np.concatenate([across * x[:, None, None] for x in (f, g / span)], axis=2)
        wanted = across @ (origins - added)[..., None]
        if not (np.isfinite(matrix).all() and np.isfinite(wanted).all()):
            return np.full(6, np.nan)
        return np.linalg.lstsq(matrix.reshape(-1, 6), wanted.ravel())[0]

    def improved(x: np.ndarray) -> np.ndarray:
        state = x / np.repeat([1, span], 3)
        f, g, _, _ = lagrange_coefficients(state, t, gm)
        return solve(f, g, _j2_displacement(state, t, gm, j2) if j2 else 0.0)

    # Plain iteration can be slow or unstable, so its fixed point is found by Newton's method.
    x = improved(solve(np.ones(len(t)), t, 0.0))
    for _ in range(_NEWTON_ITERATIONS):
        size, miss = np.linalg.norm(x[:3]), improved(x) - x
        if not np.linalg.norm(miss) > _CONVERGED * size:
            break
        nudge = _DIFFERENCE * size
        slopes = [(improved(x + h) - x - miss - h) / nudge for h in nudge * np.eye(6)]
        step = np.linalg.solve(np.transpose(slopes), miss)
        x = x - step / max(1.0, 3 * np.linalg.norm(step) / size)  # by a third at most
    return np.asarray(x / np.repeat([1, span], 3))


def _j2_displacement(state: np.ndarray, t_s: np.ndarray, gm: float, j2: float) -> np.ndarray:
    """What J2 adds to two-body positions, by Picard's iteration on a polynomial in time."""
    cheb, span = np.polynomial.chebyshev, np.abs(t_s).max()
    nodes = cheb.chebpts2(_NODES)
    twice = cheb.chebint(np.linalg.inv(cheb.chebvander(nodes, _NODES - 1)), 2, scl=span)
    conic, added = propagate(state, span * nodes, gm)[:, :3], np.zeros((_NODES + 2, 3))

    def gravity(r: np.ndarray, j2: float) -> np.ndarray:
        square = np.sum(r * r, axis=1, keepdims=True)
        bulge = 1.5 * j2 * EARTH_RADIUS_M**2 / square * ([1, 1, 3] - 5 * r[:, 2:] ** 2 / square)
        return np.asarray(-gm * r / square**1.5 * (1 + bulge))

    for _ in range(_PICARD_ITERATIONS):
        added = twice @ (gravity(conic + cheb.chebval(nodes, added).T, j2) - gravity(conic, 0.0))
    return np.asarray(cheb.chebval(t_s / span, added).T)
