"""Systematic ranging: orbits for an arc so short that it fixes only a direction and its rate.

After Farnocchia, Chesley and Micheli (2015), "Systematic ranging and late warning asteroid
impacts".
"""

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.reference.arguments import DIRECTION, POSITION, column, dated_seconds, vectors
from bayesorb.reference.constants import EARTH_GM_M3_S2
from bayesorb.reference.kepler import lagrange_coefficients, propagate

_ITERATIONS = 4  # F and G barely depend on the velocity over a short arc
_RIDGE = 1e-9  # keeps the normal equations regular


@np.errstate(all="ignore")
def ranging(
    t_s: ArrayLike,
    origins_m: ArrayLike,
    directions: ArrayLike,
    ranges_m: ArrayLike,
    rates_m_s: ArrayLike,
    gm: float = EARTH_GM_M3_S2,
) -> tuple[np.ndarray, np.ndarray]:
    """A state for each range and rate, (ranges, rates, 6), and its RMS miss in radians.

    The states are at the middle row's time and on its sight line. A rate is the inertial velocity
    along that line. The velocity across it is fitted to the other rows.
    """
    origins, lines = vectors(origins_m, POSITION), vectors(directions, DIRECTION)
    t = dated_seconds(t_s)[1]
    middle = len(t) // 2
    tau, line = t - t[middle], lines[middle]
    sideways = np.linalg.svd(line[None])[2][1:]
    r = origins[middle] + np.reshape(column(ranges_m, "range", "m"), (-1, 1, 1)) * line
    r, outward = np.broadcast_arrays(
        r, np.reshape(column(rates_m_s, "range_rate", "m/s"), (-1, 1)) * line
    )
    crossed, v = np.cross(lines[:, None], sideways), outward
    for _ in range(_ITERATIONS):  # linear least squares, with F and G held
        states = np.concatenate([r, v], axis=-1)[..., None, :]
        f, g = (x[..., None] for x in lagrange_coefficients(states, tau, gm)[:2])
        miss = np.cross(lines, f * r[..., None, :] + g * outward[..., None, :] - origins)
        slopes = g[..., None] * crossed
        normal = np.nan_to_num(np.einsum("...nik,...njk->...ij", slopes, slopes)) + _RIDGE * np.eye(
            2
        )
        pull = np.einsum("...nik,...nk->...i", slopes, miss)[..., None]
        v = outward - (np.linalg.pinv(normal) @ pull)[..., 0] @ sideways
    states = np.concatenate([r, v], axis=-1)
    seen = propagate(states[..., None, :], tau, gm)[..., :3] - origins
    chords = seen / np.linalg.norm(seen, axis=-1, keepdims=True) - lines
    return states, np.sqrt(np.mean(np.sum(chords**2, axis=-1), axis=-1))
