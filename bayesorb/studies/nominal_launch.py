"""What sensors find of a launch on a nominal path, and the correlated noise that a fit expects."""

from collections.abc import Mapping

import numpy as np

from bayesorb.inference.launch.first_path import FEWEST_STEPS, MOST_STEPS, RAIL_M_S
from bayesorb.inference.launch.noise import UNDER_LOAD, CorrelatedNoise
from bayesorb.inference.launch.path import LocalFrame, Path
from bayesorb.model.errors.correlated_noise import draw_series
from bayesorb.model.errors.process import Size
from bayesorb.model.layout import Layout
from bayesorb.model.templates import bind
from bayesorb.model.tracks.track_geometry import as_states
from bayesorb.problem.priors import median
from bayesorb.problem.track import Track
from bayesorb.reference import constants, geodesy
from bayesorb.reference.standard_atmosphere import density
from bayesorb.sensors.measurement import States
from bayesorb.sensors.on_board import OnBoard
from bayesorb.studies.covariance.parts import Noise
from bayesorb.studies.nominal import NominalPath

_POLE = np.array([0.0, 0.0, 1.0])
_LOAD_TIMES = 200  # among which the greatest load is found


def frame_of(path: NominalPath) -> LocalFrame:
    """About the point of the ellipsoid below the first position."""
    latitude, longitude, _ = geodesy.geodetic(path.curve(path.span_s[0]))
    return LocalFrame(geodesy.cartesian(latitude, longitude, 0.0), None)


def as_sensed(path: NominalPath, track: Track, clock_s: float, motion: np.ndarray) -> States:
    """The vehicle as a track's measurement takes it, from its `motion` at the track's times."""
    known, (r_m, *rates) = on_board(path, track.times + clock_s), motion
    if track.height_above == "pad":
        r_m = r_m * (1 - known.pad_height_m / np.linalg.norm(r_m, axis=1))[:, None]
        known = known._replace(pad_height_m=0 * known.pad_height_m)
    return as_states(track.times, np.array([r_m, *rates]))._replace(known=known)


def on_board(path: NominalPath, t_s: np.ndarray) -> OnBoard:
    """In still, standard air, with the vehicle along its velocity once it has left the rail."""
    r_m, v_m_s, a_m_s2 = path.own_motion(t_s.clip(*path.span_s))
    heights_m, pad_m = geodesy.geodetic(r_m)[2], geodesy.geodetic(path.curve(path.span_s[0]))[2]
    spin = constants.EARTH_ROTATION_RAD_S * _POLE
    felt_m_s2 = a_m_s2 + np.cross(spin, 2 * v_m_s + np.cross(spin, r_m)) - _gravity_m_s2(r_m)
    along = v_m_s + RAIL_M_S * r_m / np.linalg.norm(r_m, axis=1, keepdims=True)
    axial_m_s2 = np.sum(felt_m_s2 * along, axis=1) / np.linalg.norm(along, axis=1)
    pressure_pa = density(heights_m) * np.sum(v_m_s**2, axis=1) / 2
    return OnBoard(heights_m - pad_m, np.full(len(t_s), pad_m), axial_m_s2, pressure_pa)


def _gravity_m_s2(r_m: np.ndarray) -> np.ndarray:
    """With J2, at Earth-fixed positions (n, 3)."""
    distance_m = np.linalg.norm(r_m, axis=1, keepdims=True)
    up, j2 = (
        r_m / distance_m,
        1.5 * constants.EARTH_J2 * (constants.EARTH_RADIUS_M / distance_m) ** 2,
    )
    oblate = j2 * ((5 * up[:, 2:] ** 2 - 1) * up - 2 * up[:, 2:] * _POLE)
    return np.asarray(constants.EARTH_GM_M3_S2 / distance_m**2 * (oblate - up))


def correlated_noise(
    layout: Layout, values: Mapping[str, float], path: NominalPath, track: Track, t_s: np.ndarray
) -> list[Noise]:
    """At `t_s`. A fit scales its priors by the white noise of the track's mean over one step."""
    span_s = path.span_s[1] - path.span_s[0]
    step_s = span_s / np.clip(span_s, FEWEST_STEPS, MOST_STEPS)
    rows = np.median(np.unique(track.times // step_s, return_counts=True)[1])
    sigmas = np.array(bind(layout.sensors[track.label].noise, values).sigma)
    scale = float(np.median(sigmas * track.row_noise.independent_sigmas) / np.sqrt(rows))
    axes_only, found = Path(frame_of(path), *[np.zeros(0)] * 4), []
    for one in CorrelatedNoise.all_of(track, scale, span_s):
        for key, size in one.parts.items():
            shares = _load(path, track, t_s) if key == UNDER_LOAD else np.ones(len(t_s))
            gains = shares[:, None, None] * one.design(axes_only) / scale
            found.append(Noise(size, one.time_scale_s, gains))
    return found


def drawn_noise(
    layout: Layout,
    values: Mapping[str, float],
    path: NominalPath,
    track: Track,
    rng: np.random.Generator,
) -> np.ndarray:
    """One draw (rows, components) of the track's correlated noise, at its median sizes."""
    errors = np.zeros((len(track.times), len(track.description.components)))
    for size, time_scale_s, gains in correlated_noise(layout, values, path, track, track.times):
        own = Size(np.array([median(size)]), np.array([time_scale_s]))
        errors += np.einsum("rcs,rs->rc", gains, draw_series(track.times, gains.shape[2], own, rng))
    return errors


def _load(path: NominalPath, track: Track, t_s: np.ndarray) -> np.ndarray:
    """As a share of the flight's greatest."""
    felt = on_board(path, np.r_[t_s, np.linspace(*path.span_s, _LOAD_TIMES)])
    load = np.abs(felt.dynamic_pressure_pa if track.kind == "pressure" else felt.axial_m_s2)
    return np.asarray(load[: len(t_s)] / load.max())
