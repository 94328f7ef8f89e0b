"""How the Earth's orientation departs, within a day, from a line between its daily values."""

import numpy as np

from bayesorb.reference import iers
from bayesorb.reference.tides.waves import phases
from bayesorb.reference.time_scales import Date, julian_dates

_UNITS = np.array([np.pi / 648e9, np.pi / 648e9, 1e-6])  # µas, µas and µs
# The largest terms of the Conventions' tables 8.2 and 8.3, by Doodson number: of the sine and the
# cosine, in x, in y and in UT1. The rest come to about a millimetre on the ground.
_OCEAN_TERMS = {
    125.755: (0.3, 3.4, -3.4, 0.3, 1.03, -0.31),
    127.555: (0.5, 4.2, -4.2, 0.5, 1.19, -0.39),
    135.645: (1.2, 5.0, -5.0, 1.2, 0.97, -0.47),
    135.655: (6.2, 26.3, -26.3, 6.2, 5.12, -2.50),
    137.455: (1.3, 5.0, -5.0, 1.3, 0.91, -0.47),
    145.545: (9.2, 25.1, -25.1, 9.2, 3.02, -2.28),
    145.555: (48.8, 132.9, -132.9, 48.8, 16.02, -12.07),
    155.655: (-4.5, -9.6, 9.6, -4.5, -0.86, 0.75),
    163.555: (26.1, 51.2, -51.2, 26.1, 5.51, -3.10),
    165.555: (-77.5, -151.7, 151.7, -77.5, -17.62, 8.55),
    165.565: (-10.5, -20.6, 20.6, -10.5, -2.39, 1.16),
    175.455: (-3.5, -7.3, 7.3, -3.5, -1.61, 0.19),
    185.555: (-1.1, -3.4, 3.4, -1.1, -1.44, -0.04),
    185.565: (-0.7, -2.2, 2.2, -0.7, -0.92, -0.02),
    245.655: (-56.9, -12.9, 11.2, 32.9, -3.79, -1.56),
    247.455: (-11.0, -2.4, 1.9, 6.4, -0.70, -0.30),
    255.545: (12.3, 1.0, -1.4, -7.3, 0.60, 0.27),
    255.555: (-330.1, -27.0, 37.6, 195.9, -16.20, -7.14),
    273.555: (-144.1, 63.6, 59.2, 86.6, -7.55, -0.16),
    275.555: (-38.5, 19.1, 17.7, 23.1, -2.10, 0.04),
    275.565: (-11.4, 5.8, 5.3, 6.9, -0.63, 0.01),
}


def within_a_day(origin: Date, t_s: np.ndarray) -> np.ndarray:
    """To add to the pole's x and y in radians and to UT1 in seconds, (3, n)."""
    angles = phases(_OCEAN_TERMS, origin, t_s)
    sines, cosines = np.reshape([*_OCEAN_TERMS.values()], (-1, 3, 2)).T * _UNITS[:, None]
    curvature = iers.curvature(origin.day + julian_dates(origin, t_s, "UTC")[1])
    return np.asarray(sines @ np.sin(angles) + cosines @ np.cos(angles) + curvature)
