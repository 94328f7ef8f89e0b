"""Orbits from distances and their rates alone, by continuation from scattered starts."""

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.initial.arc_geometry import RANGE, RATE, Arc
from bayesorb.initial.continuation import newton_homotopy
from bayesorb.reference.arguments import STATE, column, seconds, vectors
from bayesorb.reference.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M
from bayesorb.reference.kepler import propagate

_HEADINGS = 6  # tried at each position, for the one that best matches the range rate
_OVERSAMPLING = 20  # most heights cannot be reached at the range that was read
_LOWEST, _HIGHEST = 0.03, 10  # heights, in the body's radii
_SPEED_SCATTER = 0.05  # of the circular speed, so that the orbits are not all exactly round

# Of `one_beacon`. The sigmas only weigh ranges against rates, and leave the clock free.
_RANGE_SIGMA_M, _RATE_SIGMA_M_S = 1.0, 0.01
_CLOCK_SIGMAS = (1e6, 1e3)  # of its bias in m, and its drift in m/s
_TIMES, _STARTS, _STEPS = 16, 200, 100
_MOST_SOLUTIONS = 12


def random_circular_orbits(
    arc: Arc, t_s: float, gm: float, radius_m: float, count: int
) -> np.ndarray:
    """Roughly round orbits that pass at the distance read nearest `t_s`, at about its rate."""
    rng, many = (
        np.random.default_rng(0),
        _OVERSAMPLING * count,
    )  # a fixed seed: these belong to the problem

    def nearest(kind: int) -> int | None:
        rows = np.flatnonzero(arc.kind == kind)
        return int(rows[np.argmin(np.abs(arc.t_s[rows] - t_s))]) if len(rows) else None

    ranged, rated = nearest(RANGE), nearest(RATE)
    observer = arc.observer[(rated or 0) if ranged is None else ranged]
    heights = radius_m * np.exp(rng.uniform(np.log(_LOWEST), np.log(_HIGHEST), (2, many)))
    distance = heights[1] if ranged is None else abs(arc.value[ranged])
    own, radii = np.linalg.norm(observer[:3]), radius_m + heights[0]
    if not np.any(np.abs(radii - own) < distance):  # too near, or too far, for those heights
        radii = np.abs(own + distance * rng.uniform(-1, 1, many))
    # Positions: the law of cosines gives the angle from the observer, and the azimuth is random.
    cosine = (own**2 + radii**2 - distance**2) / (2 * own * radii)
    radii, cosine = (x[np.abs(cosine) < 1][:count, None] for x in (radii, cosine))
    up = cosine * observer[:3] / own
    up = up + np.sqrt(1 - cosine**2) * _unit(np.cross(observer[:3], rng.normal(size=up.shape)))
    # Velocities: nearly level, and nearly of the circular speed.
    level = _unit(np.cross(up, rng.normal(size=(_HEADINGS, *up.shape))))
    v = np.sqrt(gm / radii) * (level + _SPEED_SCATTER * rng.normal(size=level.shape))
    rates = np.sum(_unit(radii * up - observer[:3]) * (v - observer[3:]), axis=-1)
    heading = np.abs(rates - (rates if rated is None else arc.value[rated])).argmin(axis=0)
    return np.hstack([radii * up, v[heading, np.arange(len(up))]])


def _unit(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def one_beacon(
    t_s: ArrayLike,
    beacon: ArrayLike,
    ranges_m: ArrayLike,
    rates_m_s: ArrayLike,
    gm: float = EARTH_GM_M3_S2,
) -> np.ndarray:
    """From pseudoranges and their rates to a beacon whose states are (n, 6): every solution.

    A row is a state at t = 0, then the clock's bias then (m) and its drift (m/s). The best comes
    first, and each has a mirror image in the beacon's orbital plane. There is no light time.
    """
    t, beacon = seconds(t_s), vectors(beacon, STATE)
    ranges, rates = column(ranges_m, "range", "m"), column(rates_m_s, "range_rate", "m/s")
    clock_in_range = np.c_[np.ones_like(t), t]  # derivatives by the bias and the drift
    clock_in_rate = np.c_[np.zeros_like(t), np.ones_like(t)]
    range_biases, rate_biases = clock_in_range * _CLOCK_SIGMAS, clock_in_rate * _CLOCK_SIGMAS
    parts = [
        Arc.of(RANGE, t, beacon, value=ranges, sigma=_RANGE_SIGMA_M, biases=range_biases),
        Arc.of(RATE, t, beacon, value=rates, sigma=_RATE_SIGMA_M_S, biases=rate_biases),
    ]
    arc, middle = Arc.joined(parts).thinned(_TIMES), float(np.median(t))

    def on_conics(states: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        return propagate(states[:, None], times_s - middle, gm)

    starts = random_circular_orbits(arc, middle, gm, EARTH_RADIUS_M, _STARTS)
    found = newton_homotopy(arc, on_conics, starts, middle, gm, _STEPS)
    found = found.distinct(_MOST_SOLUTIONS, cost_ratio=30, sigmas_apart=5)
    states = propagate(found.states, -middle, gm)
    distances = np.linalg.norm((propagate(states[:, None], t, gm) - beacon)[..., :3], axis=-1)
    clocks = np.linalg.lstsq(clock_in_range, (ranges - distances).T)[0].T
    return np.hstack([states, clocks])
