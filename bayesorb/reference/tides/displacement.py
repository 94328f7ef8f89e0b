"""How the tides move a station, in Earth-fixed metres (IERS Conventions 2010, chapter 7)."""

from functools import partial

import numpy as np

from bayesorb.reference import solar_system
from bayesorb.reference.constants import EARTH_RADIUS_M, GM_M3_S2
from bayesorb.reference.frames import from_gcrf
from bayesorb.reference.geodesy import geodetic, local_axes
from bayesorb.reference.interpolation import from_knots
from bayesorb.reference.tides.waves import doodson_arguments, phases, wobble_arcsec
from bayesorb.reference.time_scales import Date, julian_dates

_LOVE, _SHIDA = 0.6078, 0.0847
_BODY_STEP_S = 6 * 3600.0  # knots so far apart follow the Moon to a metre
_K1_M = -0.0253  # the one frequency-dependent term above a millimetre
# The waves of a BLQ file, in its order: the Doodson number, the phase to add in quarter turns, and
# the sizes of the side waves whose arguments have one node less and one more.
LOADING_WAVES = {
    "M2": (255.555, 0, -0.0373, 0.0),
    "S2": (273.555, 0, 0.0, 0.0),
    "N2": (245.655, 0, -0.0373, 0.0),
    "K2": (275.555, 0, -0.0128, 0.2980),
    "K1": (165.555, 1, -0.0198, 0.1356),
    "O1": (145.555, -1, 0.1886, 0.0),
    "P1": (163.555, -1, -0.0112, 0.0),
    "Q1": (135.655, -1, 0.1886, 0.0),
    "Mf": (75.555, 0, 0.0, 0.4146),
    "Mm": (65.455, 0, -0.0657, -0.0649),
    "Ssa": (57.555, 0, 0.0, -0.0249),
}


def _geocentric_m(body: str, origin: Date, t_s: np.ndarray) -> np.ndarray:
    return np.asarray(solar_system.state(body, "earth", origin, t_s)[0].T)


def solid_tide(position_m: np.ndarray, origin: Date, t_s: np.ndarray) -> np.ndarray:
    """The displacement (n, 3) of a tide-free place by the Sun and Moon, to about 2 mm.

    IERS Conventions 2010, equation 7.5, with the K1 term of the 1996 edition.
    """
    import erfa

    up, to_fixed = position_m / np.linalg.norm(position_m), from_gcrf("ITRF", origin, t_s)
    total = np.zeros((len(t_s), 3))
    for body in ("sun", "moon"):
        inertial_m = from_knots(partial(_geocentric_m, body, origin), t_s, _BODY_STEP_S)
        where = np.einsum("nij,jn->ni", to_fixed, inertial_m)
        distance = np.linalg.norm(where, axis=1, keepdims=True)
        cosine = (where @ up)[:, None] / distance
        size = GM_M3_S2[body] / GM_M3_S2["earth"] * EARTH_RADIUS_M**4 / distance**3
        across = where / distance - cosine * up
        total += size * (_LOVE * (1.5 * cosine**2 - 0.5) * up + 3 * _SHIDA * cosine * across)
    angle = erfa.gmst82(*julian_dates(origin, t_s, "UT1"))
    k1 = _K1_M * up[2] * (up[0] * np.sin(angle) + up[1] * np.cos(angle))
    return np.asarray(total + k1[:, None] * up)


def pole_tide(position_m: np.ndarray, origin: Date, t_s: np.ndarray) -> np.ndarray:
    """The displacement (n, 3) by the wobble of the Earth's axis: equation 7.26."""
    (latitude, longitude, _), (m1, m2) = geodetic(position_m), wobble_arcsec(origin, t_s)
    towards = m1 * np.cos(longitude) + m2 * np.sin(longitude)
    east = 0.009 * np.sin(latitude) * (m1 * np.sin(longitude) - m2 * np.cos(longitude))
    north, up = -0.009 * np.cos(2 * latitude) * towards, -0.033 * np.sin(2 * latitude) * towards
    return np.asarray(np.column_stack([east, north, up]) @ local_axes(position_m))


def ocean_loading(
    position_m: np.ndarray, coefficients: np.ndarray, origin: Date, t_s: np.ndarray
) -> np.ndarray:
    """The displacement (n, 3) by the weight of the ocean's tide: equation 7.16.

    `coefficients` are a BLQ file's: amplitudes up, west and south in m, then phase lags in degrees.
    """
    numbers, quarters, below, above = np.array([*LOADING_WAVES.values()]).T
    node = np.exp(1j * doodson_arguments(origin, t_s)[4])
    modulation = 1 + below[:, None] / node + above[:, None] * node
    waves = modulation * np.exp(1j * (phases(numbers, origin, t_s) + np.pi / 2 * quarters[:, None]))
    up, west, south = (coefficients[:3] * np.exp(-1j * np.radians(coefficients[3:])) @ waves).real
    return np.asarray(np.column_stack([-west, -south, up]) @ local_axes(position_m))
