"""The orbits that one short pass allows, as grids of mean states.

A grid's periods are close enough that one of them keeps the phase for `reach_s`.
"""

from dataclasses import dataclass

import numpy as np

from bayesorb.initial.arc_geometry import Arc
from bayesorb.reference.kepler import osculating, propagate, with_secular_j2

_HEIGHTS_M = np.geomspace(150e3, 2500e3, 14)
_ALONG_RAD, _ASIDE_RAD = np.linspace(-0.4, 0.4, 81), np.linspace(0.01, 0.6, 30)
_HEADINGS_RAD = np.radians(np.arange(0.0, 360.0, 5.0))
_PHASE_STEP_RAD = 0.06  # from one period to the next, at the farthest pass
_FEWEST_PERIODS, _MOST_PERIODS = 50, 4000
_LONGEST_CHORD_S = 300.0  # between two sight lines: so short a stretch is nearly a circle's
_SIGHTED_HEIGHTS_M = np.geomspace(100e3, 50_000e3, 600)
# Rates of climb, in circular speeds. They are closest about 0, where most orbits are.
_CLIMBS = 0.05 * np.sinh(np.linspace(-3.4, 3.4, 41))
_LONGEST_RADIAN_S = 16_000.0  # a period of 28 hours
_STATED_RATE_ERROR = 3e-3  # of the mean motion: 15 km of height, or a year of a low orbit's decay


@dataclass(frozen=True)
class Oblate:
    """The central body, as far as the secular effects of J2."""

    gm: float
    radius_m: float
    j2_m2: float  # times the radius squared
    pole: np.ndarray

    def moved(self, states: np.ndarray, elapsed_s: np.ndarray) -> np.ndarray:
        """Mean states (k, 6) after each time, (k, times, 6)."""
        on_conics = propagate(states[:, None], elapsed_s, self.gm)
        return with_secular_j2(on_conics, elapsed_s, self.gm, self.j2_m2, self.pole)

    def osculating(self, mean: np.ndarray) -> np.ndarray:
        return osculating(mean, self.gm, self.j2_m2, self.pole)

    def inverse_sma(self, states: np.ndarray) -> np.ndarray:
        r_m, v_m_s = np.split(states, 2, axis=-1)
        return np.asarray(2 / np.linalg.norm(r_m, axis=-1) - np.sum(v_m_s**2, axis=-1) / self.gm)

    def rate_at(self, height_m: float) -> float:
        """The mean motion of a round orbit."""
        return float(np.sqrt(self.gm / (self.radius_m + height_m) ** 3))


def through_doppler(anchor: Arc, t_s: float, body: Oblate, reach_s: float) -> np.ndarray:
    """Round orbits (k, 6) at `t_s`, of every low height and every heading.

    A Doppler curve tells when the satellite was nearest and, for any height, how far to one side.
    """
    station_m = anchor.observer[np.searchsorted(anchor.t_s, t_s), :3]
    along, aside = (grid.ravel() for grid in np.meshgrid(_ALONG_RAD, _ASIDE_RAD))

    def best(height_m: float) -> np.intp:
        states = _round_orbits(body, station_m, height_m, 0.0, along, aside)
        residuals = anchor.residuals(lambda times_s: body.moved(states, times_s - t_s))
        return np.argmin(np.mean(residuals**2, axis=-1))

    places = [best(height_m) for height_m in _HEIGHTS_M]
    rates = _rates(body.rate_at(_HEIGHTS_M[0]), body.rate_at(_HEIGHTS_M[-1]), reach_s)
    heights_m = (np.cbrt(body.gm / rates**2) - body.radius_m)[:, None, None]
    along, aside = (np.interp(heights_m, _HEIGHTS_M, angle[places]) for angle in (along, aside))
    return _round_orbits(body, station_m, heights_m, _HEADINGS_RAD[:, None], along, aside * [1, -1])


def widest_sight_lines(one_pass: Arc) -> np.ndarray:
    """The two rows that are farthest apart in time, within the longest chord."""
    t_s = one_pass.t_s
    last = np.searchsorted(t_s, t_s + _LONGEST_CHORD_S, "right") - 1
    if np.all(t_s[last] == t_s):
        return np.array([0, len(t_s) - 1])
    first = np.argmax(t_s[last] - t_s)
    return np.array([first, last[first]])


def through_sight_lines(anchor: Arc, body: Oblate, reach_s: float) -> np.ndarray:
    """Orbits (k, 6) through `widest_sight_lines`, at the first, of every period and rate of climb.

    Two sight lines leave the height and its rate open: Milani's admissible region. At each rate
    of climb, a greater height means a greater speed across the line, and so a longer period.
    """
    ends = anchor.rows(widest_sight_lines(anchor))
    if not np.ptp(ends.t_s):
        return np.empty((0, 6))
    rates = _rates(body.rate_at(_HEIGHTS_M[0]), 1 / _LONGEST_RADIAN_S, reach_s, 4 * _MOST_PERIODS)
    wanted, found = np.cbrt(rates**2 / body.gm), []
    for climb in _CLIMBS:
        inverse_sma = body.inverse_sma(_on_sight_lines(ends, body, _SIGHTED_HEIGHTS_M, climb))
        rising = slice(int(np.argmax(inverse_sma)), None)
        heights_m = np.interp(-wanted, -inverse_sma[rising], _SIGHTED_HEIGHTS_M[rising], -1, -1)
        found.append(_on_sight_lines(ends, body, heights_m[heights_m > 0], climb))
    return np.vstack(found)


def near_stated(state: np.ndarray, elapsed_s: float, body: Oblate, reach_s: float) -> np.ndarray:
    """Orbits (k, 6), `elapsed_s` after an old osculating `state`, at every phase.

    An element set keeps its plane and shape long after it has lost its phase.
    """
    mean = body.moved(2 * state[None] - body.osculating(state[None]), np.array([elapsed_s]))[0]
    if (inverse_sma := body.inverse_sma(mean)[0]) <= 0:
        return np.empty((0, 6))
    rate = np.sqrt(body.gm * inverse_sma**3)
    phased = propagate(mean, np.arange(-np.pi, np.pi, _PHASE_STEP_RAD / 2) / rate, body.gm)
    spread = _STATED_RATE_ERROR * rate
    sizes = (rate / _rates(rate + spread, rate - spread, reach_s)[:, None, None]) ** (2 / 3)
    return np.asarray(phased * sizes ** np.repeat([1, -0.5], 3)).reshape(-1, 6)


def _rates(fastest: float, slowest: float, reach_s: float, most: int = _MOST_PERIODS) -> np.ndarray:
    count = np.clip((fastest - slowest) * reach_s / _PHASE_STEP_RAD, _FEWEST_PERIODS, most)
    return np.linspace(fastest, slowest, int(count))


def _on_sight_lines(ends: Arc, body: Oblate, heights_m: np.ndarray, climb: float) -> np.ndarray:
    """States (heights, 6) at the first of two sight lines, which also meet the second."""
    elapsed_s, origins_m = np.ptp(ends.t_s), ends.observer[:, :3]
    middle_m = body.radius_m + heights_m[:, None]
    rate = np.sqrt(body.gm / middle_m**3)
    radii_m = middle_m * (1 + climb * rate * elapsed_s * np.array([-0.5, 0.5]))
    along_m = np.sum(origins_m * ends.line, axis=1)
    beyond_m2 = np.maximum(radii_m**2 - np.sum(origins_m**2, axis=1), 0)
    ranges_m = np.sqrt(along_m**2 + beyond_m2) - along_m
    first_m, second_m = (origins_m + ranges_m[..., None] * ends.line).swapaxes(0, 1)
    f, g = np.cos(rate * elapsed_s), np.sin(rate * elapsed_s) / rate  # Lagrange's, on a circle
    return np.hstack([first_m, (second_m - f * first_m) / g])


def _round_orbits(body: Oblate, station_m: np.ndarray, *grid: float | np.ndarray) -> np.ndarray:
    """States (k, 6), from heights, headings, and angles along the track and aside of the site."""
    height_m, heading, along, aside = (x.reshape(-1, 1) for x in np.broadcast_arrays(*grid))
    up = station_m / np.linalg.norm(station_m)
    east = np.cross(body.pole + [1e-9, 0.0, 0.0], up)  # any direction serves at the pole
    east /= np.linalg.norm(east)
    forward = np.cos(heading) * np.cross(up, east) + np.sin(heading) * east
    nearest = np.cos(aside) * up + np.sin(aside) * np.cross(up, forward)
    radius_m = body.radius_m + height_m
    r_m = radius_m * (np.cos(along) * nearest + np.sin(along) * forward)
    v_m_s = np.sqrt(body.gm / radius_m) * (np.cos(along) * forward - np.sin(along) * nearest)
    return np.hstack([r_m, v_m_s])
