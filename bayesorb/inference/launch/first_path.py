"""A rough path through a launch's rows, on even steps and powered throughout."""

import math

import numpy as np
import scipy  # whose subpackages load when they are first used

from bayesorb.inference.launch.path import LocalFrame, Path
from bayesorb.inference.launch.rough import Sightings, lit_s, offset_m_s2, sightings
from bayesorb.model.layout import Layout
from bayesorb.model.priors.unconstrained import prior_map
from bayesorb.motion import launch
from bayesorb.problem.parts.launch import Launch
from bayesorb.reference import geodesy
from bayesorb.reference.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M

USUAL_TILT = 0.08  # of a small rocket from the vertical, by its rail and the wind
NO_DRAG = -40.0  # a logarithm
_EAST = math.pi / 2
_NOWHERE = (math.pi / 4, 0.0)  # the latitude and longitude of a pad that nothing places
FEWEST_STEPS, MOST_STEPS = 160, 896  # and one a second between those
STEPS_AT_ONCE = 32  # that are integrated together, and stay in the processor's cache
_SPARE_STEPS = 16  # for the pad and the last coast
_SMOOTHED_OVER = 16  # so many windows cover the flight
_ALOFT = 0.1  # of the climb: only a place that is seen above it shows which way the flight went
RAIL_M_S = 30.0  # below which a vehicle points up, wherever it drifts


def first_path(layout: Layout, vehicle: str, keys: Launch) -> Path:
    seen, times_s = sightings(layout, vehicle), layout.problem.times_s(vehicle)
    count = STEPS_AT_ONCE * math.ceil((np.ptp(times_s) + _SPARE_STEPS) / STEPS_AT_ONCE)
    count = min(max(count, FEWEST_STEPS), MOST_STEPS)
    dt_s = np.ptp(times_s) / (count - 1)
    t_s = times_s.min() + dt_s * np.arange(-1, count)

    def smoothed(values: np.ndarray, derivative: int = 0) -> np.ndarray:
        window = count // _SMOOTHED_OVER | 1
        return np.asarray(scipy.signal.savgol_filter(values, window, 2, derivative, dt_s, axis=0))

    heights_m = seen.heights.at(t_s)[:, 0]
    pad_m = keys.pad.height
    if pad_m is None:
        pad_m = 0.0 if seen.above_pad else float(heights_m[1])
    heights_m += pad_m * seen.above_pad
    frame = _frame(seen, keys)
    if frame.course is None and seen.places is not None:
        latitudes, longitudes = seen.places.at(t_s).T
        r_m = frame.local(geodesy.cartesian(latitudes, longitudes, heights_m))
    else:
        climb_m_s = smoothed(heights_m, 1)
        level_m_s = USUAL_TILT * np.maximum.accumulate(np.abs(climb_m_s))
        if seen.speeds is not None:
            speeds_m_s = seen.speeds.at(t_s)[:, 0]
            level_m_s = np.sqrt(np.maximum(speeds_m_s**2 - climb_m_s**2, 1e-4 * speeds_m_s**2))
        r_m = _along_course(frame, t_s, heights_m, level_m_s)
    states = states_along(frame, *(smoothed(r_m, derivative) for derivative in range(3)))
    states[:, launch.PAD_HEIGHT] = pad_m
    if frame.blind:
        states[:, launch.ATTITUDE] = USUAL_TILT * np.cross([0, 0, 1], frame.site.across)[:2]
    return Path(frame, t_s, np.full(count, launch.POWERED), states, _first_scores(layout))


def _frame(seen: Sightings, keys: Launch) -> LocalFrame:
    place = _NOWHERE if seen.places is None else tuple(seen.places.values[0])
    if keys.pad.latitude is not None and keys.pad.longitude is not None:
        place = keys.pad.latitude, keys.pad.longitude
    origin_m = geodesy.cartesian(place[0], place[1], 0.0)
    heights_m = seen.heights.values[:, 0]
    aloft_m = heights_m.min() + _ALOFT * np.ptp(heights_m)
    if seen.places is not None and np.any(seen.heights.at(seen.places.t_s) > aloft_m):
        return LocalFrame(origin_m, None)
    return LocalFrame(origin_m, _EAST if keys.course is None else keys.course, seen.speeds is None)


def _along_course(
    frame: LocalFrame, t_s: np.ndarray, heights_m: np.ndarray, level_m_s: np.ndarray
) -> np.ndarray:
    """Positions over the great circle of the course, from heights and horizontal speeds."""
    site = frame.site
    ahead, radius_m = np.cross([0, 0, 1], site.across), np.linalg.norm(site.origin_m)
    angles = scipy.integrate.cumulative_trapezoid(
        level_m_s / (radius_m + heights_m), t_s, initial=0
    )
    up = np.outer(np.sin(angles), ahead) + np.outer(np.cos(angles), [0, 0, 1])
    ground_m = radius_m * (up - [0, 0, 1])
    return np.asarray(ground_m + up * (heights_m - site.height_m(ground_m))[:, None])


def states_along(
    frame: LocalFrame, r_m: np.ndarray, v_m_s: np.ndarray, a_m_s2: np.ndarray
) -> np.ndarray:
    """With the thrust along the velocity, and net of any drag."""
    up = frame.site.up(r_m)
    along = v_m_s + up * (RAIL_M_S + np.maximum(-np.sum(v_m_s * up, axis=1), 0))[:, None]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    gravity_m_s2 = EARTH_GM_M3_S2 / (EARTH_RADIUS_M + frame.site.height_m(r_m)) ** 2
    states = np.zeros((len(r_m), launch.STATES))
    states[:, launch.POSITION], states[:, launch.VELOCITY] = r_m, v_m_s
    states[:, launch.THRUST] = np.sum((a_m_s2 + gravity_m_s2[:, None] * up) * along, axis=1)
    states[:, launch.MEAN_THRUST], states[:, launch.LOG_DRAG] = states[:, launch.THRUST], NO_DRAG
    tilts = np.arccos(np.minimum(along[:, 2], 1))
    states[:, launch.ATTITUDE] = along[:, :2] / np.sinc(tilts / np.pi)[:, None]
    return states


def _first_scores(layout: Layout) -> np.ndarray:
    """The priors' medians, but for the accelerometers' offsets and clocks."""
    values = layout.medians()
    felt = [track for track in layout.problem.tracks if track.kind == "acceleration"]
    for track in felt:
        guesses = {"d_acceleration": offset_m_s2(track), "d_time": lit_s(felt[0]) - lit_s(track)}
        for key, guess in guesses.items():
            name = f"{track.label}.{key}"
            if name in values and layout.parameters[name].default:
                values[name] = guess
    return prior_map(layout).inverse(np.array(list(values.values())))
