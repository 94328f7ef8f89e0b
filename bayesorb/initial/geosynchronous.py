"""A geosynchronous orbit from ranges or Doppler alone.

From the ground such a satellite hardly moves. A day's readings give a blend of its eccentricity and
inclination, and only the tides of the Moon and the Sun tell its longitude. So an orbit is fitted
under those forces at each of many longitudes, and the best is then left free.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesorb.initial.arc_geometry import RANGE, RATE, Arc
from bayesorb.model.layout import Layout
from bayesorb.model.templates import Values, bind
from bayesorb.motion.forces.force import Flight
from bayesorb.motion.propagator import Flights, Propagator
from bayesorb.motion.refinement import choose_grid
from bayesorb.problem.priors import median
from bayesorb.reference.constants import DAY_S, EARTH_ROTATION_RAD_S
from bayesorb.reference.elements import equator_axes
from bayesorb.reference.kepler import propagate

_RANGES_M, _FASTEST_M_S = (3.2e7, 4.6e7), 600.0  # as from the ground, even if it is well inclined
_RANGING = ("range", "range_rate", "frequency")
_SHORTEST_S, _ON_THE_GROUND_M = 3 * 3600.0, 6.5e6
_LONGITUDES_RAD = np.radians(np.arange(-75, 76, 10.0))  # from the station's
# The sds of priors that keep each orbit near the geostationary point where it began; see `_states`.
_HELD, _FREE = np.array([1e-3, 0.01, 0.01, 0.1, 0.1, 0.02]), np.array([1e-2, 0.3, 0.3, 1, 1, 1])
_STRETCH_S, _TIMES_A_STRETCH = 2 * DAY_S, 150  # long enough for the Moon's tide to change
_CONIC_STEPS, _STEPS, _DIFFERENCE, _TOLERANCE_M = 5, 6, 1e-6, 10.0
_RIVALS = 3  # longitudes that are left free
_ALIKE = 25.0  # in chi-square: a rival that is no worse is kept

Motion = Callable[[np.ndarray, np.ndarray], np.ndarray]  # states (k, 6), times -> (k, times, 6)


class _Fits(NamedTuple):
    elements: np.ndarray  # (k, 6), as `_states` takes them
    residuals: np.ndarray  # (k, rows)


def looks_geosynchronous(arc: Arc) -> bool:
    ranges_m, rates_m_s = arc.value[arc.kind == RANGE], arc.value[arc.kind == RATE]
    return bool(
        arc.has_only_ranges
        and np.ptp(arc.t_s) > _SHORTEST_S
        and np.all(np.linalg.norm(arc.observer[:, :3], axis=1) < _ON_THE_GROUND_M)
        and np.all((_RANGES_M[0] < ranges_m) & (ranges_m < _RANGES_M[1]))
        and np.all(np.abs(rates_m_s) < _FASTEST_M_S)
    )


def are_geosynchronous(layout: Layout, values: Values) -> bool:
    """Whether each uncertain body is a coasting vehicle that is guessed to be, with only ranges."""
    problem = layout.problem
    stationary_m_s = np.cbrt(median(problem.gravity.gm) * EARTH_ROTATION_RAD_S)
    for body in layout.uncertain_flights:
        ranged = all(track.kind_name in _RANGING for track in problem.tracks_of(body))
        speed_m_s = np.linalg.norm(np.array(bind(layout.flights[body].state[3:], values)))
        in_step = abs(speed_m_s - stationary_m_s) < _FASTEST_M_S
        if not (ranged and in_step) or problem.as_vehicle(body).thrust:
            return False
    return problem.gravity.body == "earth" and bool(layout.uncertain_flights)


def geosynchronous_orbits(
    arc: Arc, flight: Flight, gm: float, pole: np.ndarray
) -> tuple[float, np.ndarray]:
    """The best cost; and states (k, 6) at the flight's epoch, the likeliest first.

    They fit the first two days. What follows may hold a burn, and is left to the smoother.
    """
    arc = arc.rows(arc.t_s <= arc.t_s[0] + _STRETCH_S).thinned(_TIMES_A_STRETCH)
    t_s, axes = float(arc.t_s[0]), equator_axes(pole)
    x_m, y_m, _ = axes @ arc.observer[0, :3]
    starts = np.outer(np.arctan2(y_m, x_m) + _LONGITUDES_RAD, np.eye(6)[-1])

    def states(elements: np.ndarray) -> np.ndarray:
        return np.asarray(_states(elements, gm).reshape(-1, 2, 3) @ axes).reshape(-1, 6)

    forces = replace(flight, epoch_s=t_s)
    reach_s = np.r_[arc.t_s, flight.epoch_s]
    grid = choose_grid(Flights.of(forces, states(starts[:1])), reach_s, _TOLERANCE_M)

    def on_conics(elements: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        return propagate(states(elements)[:, None], times_s - t_s, gm)

    def under_forces(elements: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        return Propagator(Flights.of(forces, states(elements))).states(grid, times_s)

    def with_tides(about: np.ndarray) -> Motion:
        """Conics, plus what the other forces add to each of these, which costs one integration."""
        times_s = np.unique(arc.t_s)
        added = under_forces(about, times_s) - on_conics(about, times_s)
        return lambda own, t: on_conics(own, t) + added.repeat(len(own) // len(about), axis=0)

    found = _corrected(arc, on_conics, starts, starts, _HELD, _CONIC_STEPS)
    found = _corrected(arc, with_tides(found.elements), found.elements, starts, _HELD, _CONIC_STEPS)
    costs = np.pad(np.sum(found.residuals**2, axis=1), 1, constant_values=np.inf)
    dips = np.flatnonzero((costs[1:-1] <= costs[:-2]) & (costs[1:-1] <= costs[2:]))
    best = dips[np.argsort(costs[1:-1][dips])[:_RIVALS]]
    found = _corrected(arc, under_forces, found.elements[best], starts[best], _FREE, _STEPS)
    costs = np.mean(found.residuals**2, axis=1)
    kept = [k for k in np.argsort(costs) if costs[k] <= costs.min() * (1 + _ALIKE / len(arc.t_s))]
    if not kept:
        return np.inf, np.empty((0, 6))
    return float(costs.min()), under_forces(found.elements[kept], reach_s[-1:])[:, 0]


def _states(elements: np.ndarray, gm: float) -> np.ndarray:
    """On the equator's axes, from the logarithms of the semi-major axis and of the radius over the
    geostationary one; the flight path angle; the latitude; the heading from east; the longitude."""
    log_sma, log_radius, climb, latitude, heading, longitude = np.split(elements, 6, axis=1)
    stationary_m = np.cbrt(gm / EARTH_ROTATION_RAD_S**2)
    east = np.hstack([-np.sin(longitude), np.cos(longitude), 0 * longitude])
    up = np.cos(latitude) * np.cross(east, [0, 0, 1]) + np.sin(latitude) * [0, 0, 1]
    level = np.cos(heading) * east + np.sin(heading) * np.cross(up, east)
    speed_m_s = np.sqrt(gm / stationary_m * (2 * np.exp(-log_radius) - np.exp(-log_sma)))
    v_m_s = speed_m_s * (np.cos(climb) * level + np.sin(climb) * up)
    return np.hstack([stationary_m * np.exp(log_radius) * up, v_m_s])


@np.errstate(all="ignore")
def _corrected(
    arc: Arc, motion: Motion, elements: np.ndarray, centres: np.ndarray, sds: np.ndarray, steps: int
) -> _Fits:
    """By Gauss-Newton. The priors count against the residuals' own scatter, since the sigmas are
    only guesses; so steps are short while the fit is poor."""
    for step in range(steps + 1):
        nudged = (elements[:, None] + _DIFFERENCE * np.eye(7, 6, -1)).reshape(-1, 6)
        table = arc.residuals(partial(motion, nudged)).reshape(len(elements), 7, -1)
        table = np.nan_to_num(table, nan=1e30)
        residuals, partials = table[:, 0], (table[:, 1:] - table[:, :1]).mT / _DIFFERENCE
        if step < steps:
            scatter = np.mean(residuals**2, axis=1)[:, None]
            normal = partials.mT @ partials + scatter[..., None] * np.diag(sds**-2.0)
            pull = (residuals[:, None] @ partials)[:, 0] + scatter * (elements - centres) / sds**2
            elements = elements - np.linalg.solve(normal, pull[..., None])[..., 0]
    return _Fits(elements, residuals)
