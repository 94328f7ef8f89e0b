"""Rotations between reference frames, by ERFA (IAU 2006/2000A) and the IERS tables."""

import math
import re
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.errors import InputError, suggest
from bayesorb.reference import iers
from bayesorb.reference.constants import DAY_S
from bayesorb.reference.interpolation import from_knots
from bayesorb.reference.tides import rotation as tides
from bayesorb.reference.time_scales import Date, julian_dates

INERTIAL = ("GCRF", "EME2000")
FRAMES = (*INERTIAL, "ITRF", "TEME", "TOD", "MOD", "MOON")
# Patterns of the other names that frames go by, those of the CCSDS's registry among them.
_OTHER_NAMES = {
    "GCRF": r"[GI]CR[FS]-?\d?",
    "EME2000": r"J2000|EME2K|EME00",
    "ITRF": r"ITRF[-_ ]?\d+|ITRS|ECEF|WGS[-_ ]?84|IG[SB]\d\d",
    "TEME": r"TEME_?OF_?DATE",
    "TOD": r"TOD_EARTH",
    "MOD": r"MOD_EARTH",
    "MOON": r"MOON_ME",
}
_STEP_S = 2.0  # of central differences
_POLE_STEP_DAYS = 1 / 16  # knots so far apart follow the nutation to under 1e-15 rad


def checked_frame(name: object) -> str:
    """One of `FRAMES`. The realisations of the ITRF, which differ by centimetres, are one."""
    text = str(name).strip().upper()
    for frame in FRAMES:
        if text == frame or re.fullmatch(_OTHER_NAMES[frame], text):
            return frame
    raise InputError(f"the frame {name!r:.40} is not supported; {suggest('', FRAMES)}")


def from_gcrf(frame: str, origin: Date, t_s: np.ndarray, as_of_mjd: float = math.inf) -> np.ndarray:
    """Matrices (n, 3, 3) that turn GCRF vectors into `frame`, as was known on a date."""
    import erfa

    if frame in INERTIAL:
        constant = np.eye(3) if frame == "GCRF" else erfa.bp06(erfa.DJ00, 0.0)[0]
        return np.broadcast_to(constant, (len(t_s), 3, 3))
    if frame == "MOON":
        return moon_from_gcrf(origin, t_s)
    tt = julian_dates(origin, t_s, "TT")
    if frame in ("TOD", "MOD"):
        return np.asarray((erfa.pnm06a if frame == "TOD" else erfa.pmat06)(*tt))
    ut1 = julian_dates(origin, t_s, "UT1")
    mjd = origin.day + julian_dates(origin, t_s, "UTC")[1]
    x, y, _ = iers.orientation(mjd)
    d_x, d_y, d_ut1_s = tides.within_a_day(origin, t_s) + iers.without_hindsight(mjd, as_of_mjd)
    x, y, ut1 = x + d_x, y + d_y, (ut1[0], ut1[1] + d_ut1_s / DAY_S)
    polar_motion = erfa.pom00(x, y, erfa.sp00(*tt))
    fixed = erfa.c2tcio(erfa.c2ixys(*_celestial_pole(*tt)), erfa.era00(*ut1), polar_motion)
    if frame == "ITRF":
        return np.asarray(fixed)
    from_teme = erfa.c2tcio(np.eye(3), erfa.gmst82(*ut1), erfa.pom00(x, y, 0.0))
    return np.asarray(from_teme.swapaxes(1, 2) @ fixed)


def _celestial_pole(whole: ArrayLike, part: np.ndarray) -> np.ndarray:
    """Its X, Y and s (3, n) at Julian dates in TT."""
    import erfa

    days = (np.asarray(whole) - erfa.DJ00) + part
    return from_knots(lambda own: np.array(erfa.xys06a(erfa.DJ00, own)), days, _POLE_STEP_DAYS)


def rotation(
    source: str, target: str, origin: Date, t_s: np.ndarray, as_of_mjd: float = math.inf
) -> np.ndarray:
    """Matrices (n, 3, 3) that turn vectors of `source` into `target`."""
    into, out_of = (from_gcrf(frame, origin, t_s, as_of_mjd) for frame in (target, source))
    return np.asarray(into @ out_of.swapaxes(1, 2))


def with_rates(function: Callable[[np.ndarray], np.ndarray], t_s: np.ndarray) -> np.ndarray:
    """A slowly turning function of time with its first two derivatives, on a new first axis."""
    before, now, after = (function(t_s + step) for step in (-_STEP_S, 0.0, _STEP_S))
    return np.array(
        [now, (after - before) / (2 * _STEP_S), (after - 2 * now + before) / _STEP_S**2]
    )


def turn(matrices: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """Position, velocity and acceleration (3, n, 3), through a rotation given `with_rates`."""
    (m, m1, m2), (r, v, a) = matrices, motion[..., None]
    return np.array([m @ r, m @ v + m1 @ r, m @ a + 2 * m1 @ v + m2 @ r])[..., 0]


def convert(
    states: np.ndarray, source: str, target: str, origin: Date, t_s: ArrayLike
) -> np.ndarray:
    """Geocentric states (n, 6) in another frame."""
    matrices = with_rates(lambda t: rotation(source, target, origin, t), np.asarray(t_s, float))
    motion = np.array([states[:, :3], states[:, 3:], 0 * states[:, 3:]])
    return np.hstack(list(turn(matrices, motion)[:2]))


def orbit_axes(states: np.ndarray) -> np.ndarray:
    """Radial, along-track and cross-track unit vectors, as the rows of (..., 3, 3)."""
    r, normal = states[..., :3], np.cross(states[..., :3], states[..., 3:])
    # At rest or rising straight up, any horizontal direction will do.
    flat = np.linalg.norm(normal, axis=-1, keepdims=True) == 0
    normal = np.where(flat, np.cross(r, [0.48, 0.6, 0.64]), normal)
    radial, cross = (x / (np.linalg.norm(x, axis=-1, keepdims=True) + 1e-300) for x in (r, normal))
    return np.stack([radial, np.cross(cross, radial), cross], axis=-2)


def moon_from_gcrf(origin: Date, t_s: np.ndarray) -> np.ndarray:
    """Matrices into the Moon's mean-Earth frame, by the IAU 2009 model: good to about 150 m."""
    import erfa

    whole, part = julian_dates(origin, t_s, "TDB")
    days = (whole - erfa.DJ00) + part
    angles = np.radians(_LUNAR_TERMS[:, :1] + _LUNAR_TERMS[:, 1:2] * days)
    centuries = days / 36525
    ra = 269.9949 + 0.0031 * centuries + _LUNAR_TERMS[:, 2] @ np.sin(angles)
    dec = 66.5392 + 0.0130 * centuries + _LUNAR_TERMS[:, 3] @ np.cos(angles)
    # The large part is reduced first, so that differences in time keep their digits.
    meridian = (38.3213 + 13.17635815 * (whole - erfa.DJ00)) % 360 + 13.17635815 * part
    meridian = meridian - 1.4e-12 * days**2 + _LUNAR_TERMS[:, 4] @ np.sin(angles)
    equator = erfa.rx(np.radians(90 - dec), erfa.rz(np.radians(90 + ra), np.eye(3)))
    return np.asarray(erfa.rz(np.radians(meridian), equator))


# In degrees: each argument at J2000 and its daily rate; its term in RA, Dec and the meridian.
_LUNAR_TERMS = np.array(
    [
        [125.045, -0.0529921, -3.8787, 1.5419, 3.5610],
        [250.089, -0.1059842, -0.1204, 0.0239, 0.1208],
        [260.008, 13.0120009, 0.0700, -0.0278, -0.0642],
        [176.625, 13.3407154, -0.0172, 0.0068, 0.0158],
        [357.529, 0.9856003, 0.0, 0.0, 0.0252],
        [311.589, 26.4057084, 0.0072, -0.0029, -0.0066],
        [134.963, 13.0649930, 0.0, 0.0009, -0.0047],
        [276.617, 0.3287146, 0.0, 0.0, -0.0046],
        [34.226, 1.7484877, 0.0, 0.0, 0.0028],
        [15.134, -0.1589763, -0.0052, 0.0008, 0.0052],
        [119.743, 0.0036096, 0.0, 0.0, 0.0040],
        [239.961, 0.1643573, 0.0, 0.0, 0.0019],
        [25.053, 12.9590088, 0.0043, -0.0009, -0.0044],
    ]
)
