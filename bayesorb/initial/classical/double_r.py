"""Escobal's double-r method: orbits from three sight lines far apart (Vallado, chapter 7)."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.initial.classical.gibbs import gibbs
from bayesorb.reference.arguments import DIRECTION, POSITION, dated_seconds, vectors
from bayesorb.reference.constants import EARTH_GM_M3_S2
from bayesorb.reference.kepler import propagate

_STARTS = (1.05, 1.3, 2.0, 3.0, 4.5, 7.0)  # in the observer's own distance from the centre
_ITERATIONS = 25
_DIFFERENCE = 1e-8  # relative, about the root of the machine's precision
_CONVERGED, _ACCEPTED = 1e-9, 1e-6  # misses in time, as shares of the span
_SAME_STATE = 1e-5  # of the radius


@np.errstate(all="ignore")
def double_r(
    t_s: ArrayLike,
    origins_m: ArrayLike,
    directions: ArrayLike,
    gm: float = EARTH_GM_M3_S2,
    radii_m: ArrayLike | None = None,
) -> np.ndarray:
    """States (solutions, 6) at the second time.

    Distances from the centre at the first two times fix two positions, their plane the third, and
    the three a conic. Newton's method finds the two distances for which its times agree. It starts
    from each of `radii_m`, by default a spread of them.
    """
    origins, lines = vectors(origins_m, POSITION), vectors(directions, DIRECTION)
    t = dated_seconds(t_s)[1]
    tau, along = t[[0, 2]] - t[1], np.sum(origins * lines, axis=1)
    clearance = np.sum(origins**2, axis=1) - along**2

    def conic(radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The state, and by how many seconds it misses the first and last positions."""
        r = origins[:2] + (np.sqrt(radii**2 - clearance[:2]) - along[:2])[:, None] * lines[:2]
        normal = np.cross(*r)
        r = np.vstack([r, origins[2] - lines[2] * (origins[2] @ normal) / (lines[2] @ normal)])
        state = gibbs(r, gm)
        ends = propagate(state, tau, gm)
        return state, np.sum((ends[:, :3] - r[::2]) * ends[:, 3:], 1) / np.sum(ends[:, 3:] ** 2, 1)

    found: list[np.ndarray] = []
    own = np.linalg.norm(origins[1]) * np.array(_STARTS)
    for radii in np.outer(own if radii_m is None else np.asarray(radii_m), [1.0, 1.0]):
        with suppress(np.linalg.LinAlgError):
            for _ in range(_ITERATIONS):
                state, miss = conic(radii)
                if not np.abs(miss).max() > _CONVERGED * np.ptp(tau):
                    break
                nudges = _DIFFERENCE * np.eye(2)
                slopes = [(conic(radii * (1 + h))[1] - miss) / _DIFFERENCE for h in nudges]
                step = np.linalg.solve(np.transpose(slopes), miss)
                radii = radii * (1 - step / max(1.0, 5 * np.abs(step).max()))  # by a fifth at most
            ahead = (state[:3] - origins[1]) @ lines[1] > 0
            new = all(np.linalg.norm(state - other) > _SAME_STATE * radii[1] for other in found)
            if ahead and new and np.abs(miss).max() < _ACCEPTED * np.ptp(tau):
                found.append(state)
    return np.reshape(found, (-1, 6))
