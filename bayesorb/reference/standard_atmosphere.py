"""The ICAO standard atmosphere, from `ambiance`, as tables against height above sea level."""

from functools import cache
from typing import NamedTuple

import numpy as np

_LOWEST_M, _HIGHEST_M = -5e3, 81e3  # the standard's reach
_STEP_M = 100.0  # which interpolates a pressure's height to 3 cm
_TOP_M = 1e6  # up to which the air goes on thinning as it does at the standard's top


class Air(NamedTuple):
    height_m: np.ndarray
    geopotential_m: np.ndarray  # what a barometer calls altitude
    log_pressure: np.ndarray  # of pascals
    log_density: np.ndarray  # of kg/m³
    temperature_k: np.ndarray
    sound_m_s: np.ndarray


@cache
def standard_air() -> Air:
    from ambiance import Atmosphere

    height_m = np.arange(_LOWEST_M, _HIGHEST_M + 1, _STEP_M)
    air = Atmosphere(height_m)

    def carried_on(column: np.ndarray) -> np.ndarray:
        slope = (column[-1] - column[-2]) / _STEP_M
        return np.append(column, column[-1] + slope * (_TOP_M - _HIGHEST_M))

    sloping = (height_m, air.H, np.log(air.pressure), np.log(air.density))
    level = (np.append(column, column[-1]) for column in (air.temperature, air.speed_of_sound))
    return Air(*map(carried_on, sloping), *level)


def pressure_at(altitude_m: np.ndarray) -> np.ndarray:
    """The pressure, in Pa, of a pressure altitude."""
    air = standard_air()
    return np.asarray(np.exp(np.interp(altitude_m, air.geopotential_m, air.log_pressure)))


def pressure_altitude(pressure_pa: np.ndarray) -> np.ndarray:
    air = standard_air()
    falling = -np.log(np.maximum(pressure_pa, np.finfo(float).tiny))
    return np.asarray(np.interp(falling, -air.log_pressure, air.geopotential_m))


def density(height_m: np.ndarray) -> np.ndarray:
    air = standard_air()
    return np.asarray(np.exp(np.interp(height_m, air.height_m, air.log_density)))
