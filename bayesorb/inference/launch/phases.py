"""From a path that is powered throughout, to one with its pad, its burns and its coasts.

The burns are drawn a little too long. Lift-off and cut-off then lie inside them, as jumps of the
thrust whose times are sampled.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import scipy  # whose subpackages load when they are first used
from scipy.ndimage import label

from bayesorb.inference.launch.path import Path, Scales
from bayesorb.motion import launch
from bayesorb.motion.launch import COASTING, ON_PAD, POWERED, Site
from bayesorb.problem.parts.launch import Launch
from bayesorb.reference.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M

Span = tuple[float, float]

_BURNING = 0.03  # of the typical acceleration; a burn also gives this share of the top speed
_SURE_SDS = 2.0  # by which the thrust is lessened, before that share is counted
_MARGIN_STEPS = 3
# A motor still pushes after its drag has caught up: for this share of its burn, but no longer.
_TAIL_OFF, _LONGEST_TAIL_OFF_S = 0.3, 3.0
_STILL_SDS, _STILL_M_S = 3.0, 0.3  # a vertical speed below either may be none
_UNDER_WAY = 0.2  # of the top vertical speed
_NEAR_LIFT_OFF, _NEAR_LIFT_OFF_S = 0.03, 0.5  # of the burn, or in all: so far back the pad is found
_LOWEST_ORBIT_M = 60e3  # of a perigee
_MOST_UNPOWERED = 0.45  # of the steps
_PAD_STEPS = 0.3  # for each second, against a coast's
_COAST_GRADING = 1.3  # the power that crowds a coast's steps at its start, where the drag is
_ROUND_STEPS_S = np.outer(10.0 ** np.arange(-3, 3), [1, 2, 2.5, 5]).ravel()


def in_orbit(site: Site, state: np.ndarray) -> bool:
    """Whether the perigee of a state on the local axes is above the air."""
    r_m = state[launch.POSITION] + site.origin_m
    v_m_s = state[launch.VELOCITY] + np.cross(site.spin(), r_m)
    semilatus_m = np.sum(np.cross(r_m, v_m_s) ** 2) / EARTH_GM_M3_S2
    inverse_axis = 2 / np.linalg.norm(r_m) - v_m_s @ v_m_s / EARTH_GM_M3_S2
    eccentricity = np.sqrt(max(1 - semilatus_m * inverse_axis, 0))
    return bool(semilatus_m / (1 + eccentricity) > EARTH_RADIUS_M + _LOWEST_ORBIT_M)


def with_phases(path: Path, burns: list[Span], pad_s: float | None, keys: Launch) -> Path:
    """On as many steps as before, which go on to the apogee if the data stop short of it.

    `pad_s` is a time just before lift-off, if the flight can be followed back so far.
    """
    burns, last_s = list(burns), float(path.t_s[-1])
    first_s = float(path.t_s[0] if pad_s is None else min(path.t_s[0], pad_s - path.dt_s[0]))
    burns[0] = (first_s if pad_s is None else pad_s), burns[0][1]
    onward = None
    if burns[-1][1] < np.inf and not in_orbit(path.frame.site, path.states[-1]):
        onward = _to_apogee(path)
        last_s = float(onward[0][-1])
    burns[-1] = burns[-1][0], min(burns[-1][1], last_s)
    t_s, phases = _grid(burns, (first_s, last_s), len(path.phases), pad_s is not None)
    known_s, known = path.t_s, path.states
    if onward is not None:
        known_s, known = np.append(known_s, onward[0][1:]), np.vstack([known, onward[1][1:]])
    states = np.column_stack([np.interp(t_s, known_s, column) for column in known.T])
    if pad_s is not None:
        _put_on_pad(states, t_s, int(np.sum(phases == ON_PAD)), path, keys)
    return replace(path, t_s=t_s, phases=phases, states=states)


def burns_s(path: Path, thrust_sds_m_s2: np.ndarray, scales: Scales) -> list[Span]:
    """With their margins. One that lasts to the last row has no end."""
    net_m_s2, dt_s = path.states[1:, launch.MEAN_THRUST], path.dt_s[0]
    runs, count = label(net_m_s2 > _BURNING * scales.acceleration_m_s2)
    surely_m_s2 = np.maximum(net_m_s2 - _SURE_SDS * thrust_sds_m_s2[1:], 0)
    gains_m_s = np.bincount(runs, surely_m_s2 * dt_s, count + 1)[1:]
    burns: list[Span] = []
    for run in np.flatnonzero(gains_m_s > _BURNING * path.speeds_m_s.max()) + 1:
        steps = np.flatnonzero(runs == run)
        begin_s, end_s = path.t_s[steps[0]] - _MARGIN_STEPS * dt_s, path.t_s[steps[-1] + 1]
        tail_off_s = min(_TAIL_OFF * min(len(steps) * dt_s, scales.burn_s), _LONGEST_TAIL_OFF_S)
        end_s = np.inf if end_s == path.t_s[-1] else end_s + _MARGIN_STEPS * dt_s + tail_off_s
        if burns and begin_s < burns[-1][1] + 2 * _MARGIN_STEPS * dt_s:
            begin_s = burns.pop()[0]
        burns.append((float(begin_s), float(end_s)))
    return burns or [(float(path.t_s[0]), float(path.t_s[_MARGIN_STEPS]))]


def last_on_pad_s(path: Path, sds_m_s: np.ndarray, scales: Scales) -> float | None:
    """A time just before lift-off; None if the tracks begin too long after it to tell."""
    climb_m_s = np.sum(path.states[:, launch.VELOCITY] * path.frame.site.up(path.states[:, :3]), 1)
    under_way = int(np.argmax(climb_m_s > _UNDER_WAY * climb_m_s.max()))
    noise_m_s = max(_STILL_SDS * float(np.median(sds_m_s[: under_way + 2])), _STILL_M_S)
    still = np.flatnonzero(climb_m_s[:under_way] < noise_m_s)
    last = still[-1] if len(still) else 1
    later = min(max(under_way // 4 + last, last + 2), len(climb_m_s) - 1)
    rate_m_s2 = max((climb_m_s[later] - climb_m_s[last]) / (path.t_s[later] - path.t_s[last]), 1.0)
    back_s = max(climb_m_s[last], noise_m_s) / rate_m_s2
    if not len(still) and back_s > max(_NEAR_LIFT_OFF * scales.burn_s, _NEAR_LIFT_OFF_S):
        return None
    return float(path.t_s[last] - 2 * back_s - path.dt_s[0])


def _to_apogee(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Times and states from the last node as in a vacuum, to a little past the apogee."""
    site, state = path.frame.site, path.states[-1]

    def rates(_: float, now: np.ndarray) -> np.ndarray:
        r_m, spin = now[:3] + site.origin_m, site.spin()
        turning = np.cross(spin, 2 * now[3:] + np.cross(spin, r_m))
        return np.append(now[3:], -EARTH_GM_M3_S2 * r_m / np.linalg.norm(r_m) ** 3 - turning)

    def climb(_: float, now: np.ndarray) -> float:
        return float(now[3:] @ site.up(now[:3]))

    longest_s = 3600.0  # beyond which no flight that stays below orbit peaks
    flown = scipy.integrate.solve_ivp(
        rates, (0, longest_s), state[:6], events=climb, dense_output=True, rtol=1e-8
    )
    rise_s = flown.t_events[0][0] if climb(0, state[:6]) > 0 and len(flown.t_events[0]) else 0.0
    after_s = np.linspace(0, min(rise_s + 0.05 * (rise_s + np.ptp(path.t_s)), longest_s), 200)
    states = np.tile(state, (len(after_s), 1))
    states[:, :6], states[:, launch.THRUST] = flown.sol(after_s).T, 0.0
    states[:, launch.MEAN_THRUST] = 0.0
    return path.t_s[-1] + after_s, states


def _grid(burns: list[Span], span: Span, count: int, on_pad: bool) -> tuple[np.ndarray, np.ndarray]:
    """Burns get round steps, on which rows often fall. The other phases share what is left."""
    for dt_s in _ROUND_STEPS_S:
        ticks = [(math.floor(begin / dt_s), math.ceil(end / dt_s)) for begin, end in burns]
        left = count - sum(last - first for first, last in ticks)
        unpowered_s = span[1] - span[0] - sum(end - begin for begin, end in burns)
        if left >= max(min(_MOST_UNPOWERED * count, unpowered_s / dt_s), 2 * len(burns) + 2):
            break
    # Even a flight that is powered to its last row has a last stretch, to take up spare steps.
    edges_s = dt_s * np.ravel(ticks)
    edges_s = np.r_[min(span[0], edges_s[0] - dt_s), edges_s, max(span[1], edges_s[-1] + dt_s)]
    kinds = [ON_PAD, *[POWERED, COASTING] * len(burns)]
    if burns[-1][1] >= span[1]:
        kinds[-1] = POWERED
    weights = np.diff(edges_s)[::2] * np.r_[_PAD_STEPS * on_pad, np.ones(len(burns))]
    least = np.r_[on_pad, np.ones(len(burns), int)]
    shares = least + np.floor((left - least.sum()) * weights / weights.sum()).astype(int)
    shares[-1] += left - shares.sum()
    counts = np.insert(shares, range(1, len(shares)), np.diff(ticks)[:, 0])
    nodes = [
        begin + (end - begin) * np.linspace(0, 1, own + 1)[:-1] ** grading
        for (begin, end), own, kind in zip(pairwise(edges_s), counts, kinds, strict=True)
        for grading in [_COAST_GRADING if kind == COASTING else 1]
    ]
    return np.append(np.concatenate(nodes), edges_s[-1]), np.repeat(kinds, counts)


def _put_on_pad(
    states: np.ndarray, t_s: np.ndarray, lift_off: int, path: Path, keys: Launch
) -> None:
    """At rest up to the node `lift_off`, and joined from there to where the first row found it."""
    first_s, (r_m, v_m_s) = path.t_s[1], np.split(path.states[1, :6], 2)
    pad_m = states[lift_off, launch.POSITION].copy()
    if (gap_s := first_s - t_s[lift_off]) > 0:
        pad_m = r_m - v_m_s * gap_s / 3  # as a thrust that grows evenly would have it
        if keys.pad.latitude is not None:
            pad_m[:2] = 0.0
        if keys.pad.height is not None:
            pad_m[2] = keys.pad.height
        curve = scipy.interpolate.CubicHermiteSpline(
            [t_s[lift_off], first_s], [pad_m, r_m], [0 * v_m_s, v_m_s]
        )
        before = t_s < first_s
        states[before, :6] = np.hstack([curve(t_s[before]), curve(t_s[before], 1)])
    states[: lift_off + 1, :6] = np.append(pad_m, np.zeros(3))
    states[:, launch.PAD_HEIGHT] = pad_m[2]
