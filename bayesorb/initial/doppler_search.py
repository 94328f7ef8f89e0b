"""A low orbit from the Doppler curves of a few passes over ground stations.

One pass tells when the satellite was nearest and, for any height, how far to one side. It hides
the height and the heading. So round orbits of every height and heading are laid through the best
pass, those that are in sight at the others are ranked, and the best are corrected to fit them all.
"""

from dataclasses import dataclass

import numpy as np

from bayesorb.initial.arc_geometry import RATE, Arc
from bayesorb.initial.continuation import Candidates, Propagate, newton_homotopy
from bayesorb.reference.kepler import osculating, propagate, with_secular_j2

_NEW_PASS_S, _LONGEST_PASS_S = 1200.0, 2400.0
_ON_THE_GROUND = 1.01  # in the body's radii
_ROWS_A_PASS = 10
_HEIGHTS_M = np.geomspace(150e3, 2500e3, 14)
_ALONG_RAD, _ASIDE_RAD = np.linspace(-0.4, 0.4, 81), np.linspace(0.01, 0.6, 30)
_HEADINGS_RAD = np.radians(np.arange(0.0, 360.0, 5.0))
_PHASE_STEP_RAD, _MOST_HEIGHTS = 0.06, 4000  # from one height to the next, at the farthest pass
_HORIZON_MARGIN_RAD = 0.15  # at the centre, for what a round orbit on this grid gets wrong
_MOST_RANKED, _STARTS, _STEPS = 20_000, 300, 15
_DIFFERENCE, _FIRST_DAMPING, _STRIDE = 1e-7, 1e-3, 0.1  # in radians, or shares of the radius
_LOWEST_M = 120e3  # of a perigee
_MOST_SOLUTIONS, _COST_RATIO, _SIGMAS_APART = 8, 4.0, 3.0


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


def doppler_passes(arc: Arc, radius_m: float) -> list[Arc]:
    """Each, thinned; none unless the arc is a low satellite's Doppler on two passes or more."""
    on_ground = np.linalg.norm(arc.observer[:, :3], axis=1) < _ON_THE_GROUND * radius_m
    runs = np.split(np.arange(len(arc.t_s)), np.flatnonzero(np.diff(arc.t_s) > _NEW_PASS_S) + 1)
    brief = all(np.ptp(arc.t_s[rows]) < _LONGEST_PASS_S for rows in runs)
    if not (np.all(arc.kind == RATE) and on_ground.all() and brief and len(runs) > 1):
        return []
    return [arc.rows(rows).thinned(_ROWS_A_PASS) for rows in runs]


def search_orbits(passes: list[Arc], body: Oblate, epoch_s: float) -> tuple[float, np.ndarray]:
    """The best cost; and osculating states (k, 6) at the epoch, the likeliest first."""
    arc, anchor = Arc.joined(passes), max(passes, key=lambda one: np.ptp(one.value))
    middle = len(anchor.t_s) // 2
    t_s, station_m = anchor.t_s[middle], anchor.observer[middle, :3]

    def motion(states: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        return body.moved(states, times_s - t_s)

    def costs(own: Arc, states: np.ndarray) -> np.ndarray:
        return np.asarray(np.mean(own.residuals(lambda times: motion(states, times)) ** 2, axis=-1))

    # Where the anchor puts the satellite at each of a few heights, whatever its heading.
    along, aside = (grid.ravel() for grid in np.meshgrid(_ALONG_RAD, _ASIDE_RAD))
    best = [
        np.argmin(costs(anchor, _round_orbits(body, station_m, height_m, 0.0, along, aside)))
        for height_m in _HEIGHTS_M
    ]
    heights_m = _heights_m(body, np.abs(arc.t_s - t_s).max())[:, None, None]
    along, aside = (np.interp(heights_m, _HEIGHTS_M, angle[best]) for angle in (along, aside))
    states = _round_orbits(
        body, station_m, heights_m, _HEADINGS_RAD[:, None], along, aside * [1, -1]
    )

    for one in sorted(passes, key=lambda one: abs(one.t_s[0] - t_s)):
        row = [len(one.t_s) // 2]
        beyond = _beyond_horizon_rad(motion(states, one.t_s[row]), one.observer[row], body)
        states = states[beyond < _HORIZON_MARGIN_RAD]
        if not len(states):
            return np.inf, states
    states = states[:: len(states) // _MOST_RANKED + 1]
    starts = states[np.argsort(costs(arc, states))[:_STARTS]]
    corrected = _corrected(arc, motion, starts, body.gm)
    found = _in_orbit(newton_homotopy(arc, motion, corrected, t_s, body.gm, 2), body)
    found = found.distinct(_MOST_SOLUTIONS, _COST_RATIO, _SIGMAS_APART)
    if not len(found.costs):
        return np.inf, found.states
    mean = motion(found.states, np.array([epoch_s]))[:, 0]
    return float(found.costs[0]), osculating(mean, body.gm, body.j2_m2, body.pole)


def _corrected(arc: Arc, motion: Propagate, starts: np.ndarray, gm: float) -> np.ndarray:
    """By Levenberg-Marquardt in `_reshaped`'s variables. After days a step in position would lose
    the phase, for the period is far from linear in that."""

    def linearised(changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nudged = changes[:, None] + _DIFFERENCE * np.eye(7, 6, -1)
        states = _reshaped(starts.repeat(7, axis=0), nudged.reshape(-1, 6), gm)
        found = arc.residuals(lambda times: motion(states, times)).reshape(len(starts), 7, -1)
        return found[:, 0], (found[:, 1:] - found[:, :1]) / _DIFFERENCE

    changes, damping = np.zeros_like(starts), np.full(len(starts), _FIRST_DAMPING)
    miss, slopes = linearised(changes)
    for _ in range(_STEPS):
        matrix = slopes @ slopes.mT * (1 + damping[:, None, None] * np.eye(6))
        step = (np.linalg.pinv(matrix, hermitian=True) @ (slopes @ miss[..., None]))[..., 0]
        step /= np.maximum(1, np.linalg.norm(step, axis=1, keepdims=True) / _STRIDE)
        with np.errstate(all="ignore"):
            new_miss, new_slopes = linearised(changes - step)
        better = np.sum(new_miss**2, axis=1) < np.sum(miss**2, axis=1)
        better &= np.isfinite(new_slopes).all(axis=(1, 2))
        changes[better] -= step[better]
        miss[better], slopes[better] = new_miss[better], new_slopes[better]
        damping *= np.where(better, 0.2, 10.0)
    return _reshaped(starts, changes, gm)


def _reshaped(round_orbits: np.ndarray, changes: np.ndarray, gm: float) -> np.ndarray:
    """With changes in the semi-major axis, the radius and the climb; and then turned."""
    from scipy.spatial.transform import Rotation

    r_m, v_m_s = np.split(round_orbits, 2, axis=1)
    sma, radius, climb = np.split(changes[:, :3], 3, axis=1)
    rate = np.sqrt(gm / np.linalg.norm(r_m, axis=1, keepdims=True) ** 3)
    speed = np.sqrt(2 * np.exp(-radius) - np.exp(-sma))  # by vis-viva, over the round orbit's
    velocity = speed * (np.cos(climb) * v_m_s + np.sin(climb) * rate * r_m)
    turn = Rotation.from_rotvec(changes[:, 3:])
    return np.hstack([turn.apply(r_m * np.exp(radius)), turn.apply(velocity)])


def _heights_m(body: Oblate, reach_s: float) -> np.ndarray:
    fastest, slowest = np.sqrt(body.gm / (body.radius_m + _HEIGHTS_M[[0, -1]]) ** 3)
    count = np.clip((fastest - slowest) * reach_s / _PHASE_STEP_RAD, 50, _MOST_HEIGHTS)
    return np.asarray(
        np.cbrt(body.gm / np.linspace(fastest, slowest, int(count)) ** 2) - body.radius_m
    )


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


def _beyond_horizon_rad(states: np.ndarray, station: np.ndarray, body: Oblate) -> np.ndarray:
    distance_m = np.linalg.norm(states[:, 0, :3], axis=1)
    cosine = states[:, 0, :3] @ station[0, :3] / (distance_m * np.linalg.norm(station[0, :3]))
    return np.asarray(np.arccos(cosine.clip(-1, 1)) - np.arccos(body.radius_m / distance_m))


def _in_orbit(found: Candidates, body: Oblate) -> Candidates:
    r_m, v_m_s = np.split(found.states, 2, axis=1)
    inverse_sma = 2 / np.linalg.norm(r_m, axis=1) - np.sum(v_m_s**2, axis=1) / body.gm
    latus_m = np.sum(np.cross(r_m, v_m_s) ** 2, axis=1) / body.gm
    perigee_m = latus_m / (1 + np.sqrt(np.maximum(1 - latus_m * inverse_sma, 0)))
    return found.taken(np.flatnonzero((inverse_sma > 0) & (perigee_m > body.radius_m + _LOWEST_M)))
