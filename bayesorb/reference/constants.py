"""Physical constants, in SI units."""

import math

# Exact, by definition.
STANDARD_GRAVITY_M_S2 = 9.80665
LIGHT_M_S = 299792458.0
AU_M = 149597870700.0
DAY_S = 86400.0
YEAR_S = 365.25 * DAY_S

# WGS 84
EARTH_GM_M3_S2 = 3.986004418e14
EARTH_RADIUS_M = 6378137.0
EARTH_POLAR_RADIUS_M = 6356752.314
EARTH_J2 = 1.08263e-3
EARTH_ROTATION_RAD_S = 7.292115e-5

SOLAR_IRRADIANCE_W_M2 = 1361.0  # at 1 au (IAU 2015)
OBLIQUITY_RAD = 0.40909280422232897  # of the J2000 ecliptic: 84381.448 arcsec, as JPL and the MPC

# DE440. A planet's includes its moons, but for the Earth's.
GM_M3_S2 = {
    "sun": 1.32712440041279419e20,
    "mercury": 2.2031868551e13,
    "venus": 3.24858592e14,
    "earth": 3.98600435507e14,
    "moon": 4.902800118e12,
    "mars": 4.2828375816e13,
    "jupiter": 1.267127641e17,
    "saturn": 3.79405848418e16,
    "uranus": 5.7945564e15,
    "neptune": 6.83652710058e15,
}
RADIUS_M = {"sun": 6.957e8, "earth": EARTH_RADIUS_M, "moon": 1737400.0}
ARCSEC = math.pi / 648000  # in radians
SD_PER_MEDIAN = 1.48  # a normal variable's sd over the median of its size, which outliers spare
