"""The phases of tidal waves, and the wobble of the pole, which raises a tide of its own."""

from collections.abc import Iterable

import numpy as np

from bayesorb.reference import iers
from bayesorb.reference.constants import ARCSEC
from bayesorb.reference.time_scales import Date, julian_dates, modified_julian

_MJD_OF_J2000 = 51544.5
# The secular pole of the Conventions' update of 2018, in arcsec: at J2000, and its change a year.
_SECULAR_X, _SECULAR_Y = (0.0550, 0.001677), (0.3205, 0.003460)


def doodson_arguments(origin: Date, t_s: np.ndarray) -> np.ndarray:
    """τ, s, h, p, N' and ps in radians, (6, n)."""
    import erfa

    tt = julian_dates(origin, t_s, "TT")
    centuries = (tt[0] - erfa.DJ00 + tt[1]) / erfa.DJC
    node = erfa.faom03(centuries)
    moon = erfa.faf03(centuries) + node
    sun = moon - erfa.fad03(centuries)
    lunar_time = erfa.gmst06(*julian_dates(origin, t_s, "UT1"), *tt) + np.pi - moon
    perigees = moon - erfa.fal03(centuries), sun - erfa.falp03(centuries)
    return np.array([lunar_time, moon, sun, perigees[0], -node, perigees[1]])


def phases(doodson_numbers: Iterable[float], origin: Date, t_s: np.ndarray) -> np.ndarray:
    """In radians, (waves, n), for numbers such as 255.555."""
    digits = [list(map(int, f"{round(1000 * number):06}")) for number in doodson_numbers]
    return np.asarray((np.array(digits) - [0, 5, 5, 5, 5, 5]) @ doodson_arguments(origin, t_s))


def wobble_arcsec(origin: Date, t_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """m1 and m2: the pole from the secular pole, towards longitudes 0 and 90° east."""
    mjd = modified_julian(origin, t_s)
    x, y, _ = iers.orientation(mjd)
    years = (mjd - _MJD_OF_J2000) / 365.25
    known = (x != 0) | (y != 0)  # outside the tables there is no polar motion
    return (
        known * (x / ARCSEC - _SECULAR_X[0] - _SECULAR_X[1] * years),
        known * (_SECULAR_Y[0] + _SECULAR_Y[1] * years - y / ARCSEC),
    )
