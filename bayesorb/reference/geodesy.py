"""Places on the Earth: WGS 84 coordinates, local axes, and the solid tide."""

import numpy as np

from bayesorb.reference import solar_system
from bayesorb.reference.constants import EARTH_RADIUS_M, GM_M3_S2
from bayesorb.reference.frames import from_gcrf
from bayesorb.reference.time_scales import Date, julian_dates

_WGS84 = 1  # ERFA's number for it
_LOVE, _SHIDA = 0.6078, 0.0847
_K1_M = -0.0253  # the one frequency-dependent term above a millimetre


def cartesian(latitude: float, longitude: float, height_m: float) -> np.ndarray:
    import erfa

    return np.asarray(erfa.gd2gc(_WGS84, longitude, latitude, height_m))


def geodetic(position_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Latitude, longitude and height of Earth-fixed positions (..., 3)."""
    import erfa

    longitude, latitude, height_m = erfa.gc2gd(_WGS84, position_m)
    return latitude, longitude, height_m


def local_axes(position_m: np.ndarray) -> np.ndarray:
    """East, north and up at one Earth-fixed position, as rows."""
    latitude, longitude, _ = geodetic(position_m)
    east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
    up = np.r_[np.cos(latitude) * np.array([east[1], -east[0]]), np.sin(latitude)]
    return np.array([east, np.cross(up, east), up])


def solid_tide(position_m: np.ndarray, origin: Date, t_s: np.ndarray) -> np.ndarray:
    """The displacement (n, 3) of a tide-free place by the Sun and Moon, to about 2 mm.

    IERS Conventions 2010, equation 7.5, with the K1 term of the 1996 edition.
    """
    import erfa

    up, to_fixed = position_m / np.linalg.norm(position_m), from_gcrf("ITRF", origin, t_s)
    total = np.zeros((len(t_s), 3))
    for body in ("sun", "moon"):
        where = np.einsum("nij,nj->ni", to_fixed, solar_system.state(body, "earth", origin, t_s)[0])
        distance = np.linalg.norm(where, axis=1, keepdims=True)
        cosine = (where @ up)[:, None] / distance
        size = GM_M3_S2[body] / GM_M3_S2["earth"] * EARTH_RADIUS_M**4 / distance**3
        across = where / distance - cosine * up
        total += size * (_LOVE * (1.5 * cosine**2 - 0.5) * up + 3 * _SHIDA * cosine * across)
    angle = erfa.gmst82(*julian_dates(origin, t_s, "UT1"))
    k1 = _K1_M * up[2] * (up[0] * np.sin(angle) + up[1] * np.cos(angle))
    return np.asarray(total + k1[:, None] * up)
