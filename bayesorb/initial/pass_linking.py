"""An orbit from a few short passes over ground stations, which may be days apart.

One pass hides the period, and so the number of revolutions before the next. So orbits of every
period are laid through the best pass, the anchor. Those that are in sight at the others are ranked,
and the best are corrected to fit them all. Each count of revolutions that fits is a solution.
"""

from dataclasses import replace

import numpy as np

from bayesorb.initial.arc_geometry import RATE, SIGHT, Arc
from bayesorb.initial.continuation import Candidates, Propagate, newton_homotopy
from bayesorb.initial.pass_orbits import (
    Oblate,
    near_stated,
    through_doppler,
    through_sight_lines,
    widest_sight_lines,
)

_NEW_PASS_S, _LONGEST_PASS_S = 1200.0, 2400.0
_ON_THE_GROUND = 1.01  # in the body's radii
_ROWS_A_PASS = 10
_SEARCHED_PASSES = 3  # of sight lines: these fix the period well enough to reach the others
_MEAN_ORBIT_ERROR_RAD = 3e-3  # what secular J2 leaves out: a few km, seen from a thousand
_MOST_BIASED_PASSES = 100  # beyond which passes share the unknowns of that error
_HORIZON_MARGIN_RAD = 0.15  # at the centre, for what an orbit on the grid gets wrong
_MOST_RANKED, _STARTS, _STEPS = 20_000, 300, 15
_KEPT, _KEPT_COST_RATIO = 24, 100.0  # of the solutions, while more passes are to come
_DIFFERENCE, _FIRST_DAMPING, _STRIDE = 1e-7, 1e-3, 0.1  # in radians, or shares of the radius
_LOWEST_M = 120e3  # of a perigee
_MOST_SOLUTIONS, _COST_RATIO, _SIGMAS_APART = 8, 4.0, 3.0


def short_passes(arc: Arc, radius_m: float) -> list[Arc]:
    """Each, thinned; none unless the arc is two passes or more, of Doppler or of sight lines."""
    on_ground = np.linalg.norm(arc.observer[:, :3], axis=1) < _ON_THE_GROUND * radius_m
    runs = np.split(np.arange(len(arc.t_s)), np.flatnonzero(np.diff(arc.t_s) > _NEW_PASS_S) + 1)
    brief = all(np.ptp(arc.t_s[rows]) < _LONGEST_PASS_S for rows in runs)
    alike = np.all(arc.kind == RATE) or np.all(arc.kind == SIGHT)
    if not (alike and on_ground.all() and brief and len(runs) > 1):
        return []
    return [arc.rows(rows).thinned(_ROWS_A_PASS) for rows in runs]


def link_passes(
    passes: list[Arc], body: Oblate, epoch_s: float, stated: np.ndarray | None = None
) -> tuple[float, np.ndarray]:
    """The best cost; and osculating states (k, 6) at the epoch, the likeliest first.

    With a `stated` state at the epoch, only orbits of about its plane and period are tried.
    """
    sighted = passes[0].kind[0] == SIGHT
    anchor = _best_sighted(passes) if sighted else max(passes, key=lambda one: np.ptp(one.value))
    t_s = float(anchor.t_s[widest_sight_lines(anchor)[0] if sighted else len(anchor.t_s) // 2])
    passes = sorted(passes, key=lambda one: np.abs(one.t_s - t_s).min())
    count = min(_SEARCHED_PASSES, len(passes)) if sighted else len(passes)
    arc = _joined(passes[:count])
    reach_s = float(np.abs(arc.t_s - t_s).max())

    def motion(states: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        return body.moved(states, times_s - t_s)

    if stated is not None:
        states = near_stated(stated, t_s - epoch_s, body, reach_s)
    elif sighted:
        states = through_sight_lines(anchor, body, reach_s)
    else:
        states = through_doppler(anchor, t_s, body, reach_s)
    starts = _ranked(states[_is_in_orbit(states, body)], passes[:count], arc, motion, body)
    while len(starts):
        found = newton_homotopy(
            arc, motion, _corrected(arc, motion, starts, body.gm), t_s, body.gm, 2
        )
        found = found.taken(np.flatnonzero(_is_in_orbit(found.states, body)))
        if count == len(passes) and len(found.costs):
            return _at_epoch(found, epoch_s - t_s, body)
        starts = found.distinct(_KEPT, _KEPT_COST_RATIO, _SIGMAS_APART).states
        count = min(count + count // 2, len(passes))
        arc = _joined(passes[:count])
    return np.inf, starts


def _best_sighted(passes: list[Arc]) -> Arc:
    """Of the passes that show the satellite moving, that with the others nearest in time."""
    times_s = np.array([one.t_s[0] for one in passes])
    reaches_s = np.sort(np.abs(times_s[:, None] - times_s))[:, :_SEARCHED_PASSES].max(axis=1)
    lengths_s = np.array([np.ptp(one.t_s[widest_sight_lines(one)]) for one in passes])
    return passes[int(np.argmax(lengths_s / reaches_s))]


def _joined(passes: list[Arc]) -> Arc:
    """Sight lines are far more precise than mean elements, so each pass may be displaced."""
    if passes[0].kind[0] != SIGHT:
        return Arc.joined(passes)
    owners = np.eye(min(len(passes), _MOST_BIASED_PASSES))
    displaced = []
    for number, one in enumerate(passes):
        moves = np.kron(owners[number % len(owners)], _MEAN_ORBIT_ERROR_RAD * one.axis)
        displaced.append(replace(one, biases=np.hstack([one.biases, moves])))
    return Arc.joined(displaced)


def _ranked(
    states: np.ndarray, passes: list[Arc], arc: Arc, motion: Propagate, body: Oblate
) -> np.ndarray:
    """Of the orbits that are in sight at every pass, those that fit best."""
    for one in passes:
        row = [len(one.t_s) // 2]
        if len(states):
            beyond = _beyond_horizon_rad(motion(states, one.t_s[row]), one.observer[row], body)
            states = states[beyond < _HORIZON_MARGIN_RAD]
    if not len(states):
        return states
    if arc.kind[0] == SIGHT:  # one sight line of each pass sorts out most, at little cost
        middles = arc.rows(np.isin(arc.t_s, [one.t_s[len(one.t_s) // 2] for one in passes]))
        states = states[np.argsort(_costs(middles, motion, states))[: _MOST_RANKED // 10]]
    states = states[:: len(states) // _MOST_RANKED + 1]
    return states[np.argsort(_costs(arc, motion, states))[:_STARTS]]


def _costs(arc: Arc, motion: Propagate, states: np.ndarray) -> np.ndarray:
    return np.asarray(np.mean(arc.residuals(lambda times: motion(states, times)) ** 2, axis=-1))


def _at_epoch(found: Candidates, elapsed_s: float, body: Oblate) -> tuple[float, np.ndarray]:
    found = found.distinct(_MOST_SOLUTIONS, _COST_RATIO, _SIGMAS_APART)
    mean = body.moved(found.states, np.array([elapsed_s]))[:, 0]
    return float(found.costs[0]), body.osculating(mean)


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


def _reshaped(states: np.ndarray, changes: np.ndarray, gm: float) -> np.ndarray:
    """With changes in the semi-major axis, the radius and the climb; and then turned."""
    from scipy.spatial.transform import Rotation

    r_m, v_m_s = np.split(states, 2, axis=1)
    sma, radius, climb = np.split(changes[:, :3], 3, axis=1)
    distance_m, speed = (np.linalg.norm(x, axis=1, keepdims=True) for x in (r_m, v_m_s))
    escape_squared = 2 * gm / distance_m
    squared = escape_squared * np.exp(-radius) - (escape_squared - speed**2) * np.exp(-sma)
    normal = np.cross(r_m, v_m_s)
    upward = np.cross(v_m_s, normal / np.linalg.norm(normal, axis=1, keepdims=True))
    velocity = np.sqrt(squared) / speed * (np.cos(climb) * v_m_s + np.sin(climb) * upward)
    turn = Rotation.from_rotvec(changes[:, 3:])
    return np.hstack([turn.apply(r_m * np.exp(radius)), turn.apply(velocity)])


def _beyond_horizon_rad(states: np.ndarray, station: np.ndarray, body: Oblate) -> np.ndarray:
    distance_m = np.linalg.norm(states[:, 0, :3], axis=1)
    cosine = states[:, 0, :3] @ station[0, :3] / (distance_m * np.linalg.norm(station[0, :3]))
    return np.asarray(np.arccos(cosine.clip(-1, 1)) - np.arccos(body.radius_m / distance_m))


def _is_in_orbit(states: np.ndarray, body: Oblate) -> np.ndarray:
    r_m, v_m_s = np.split(states, 2, axis=1)
    inverse_sma = body.inverse_sma(states)
    latus_m = np.sum(np.cross(r_m, v_m_s) ** 2, axis=1) / body.gm
    perigee_m = latus_m / (1 + np.sqrt(np.maximum(1 - latus_m * inverse_sma, 0)))
    return np.asarray((inverse_sma > 0) & (perigee_m > body.radius_m + _LOWEST_M))
