"""Whether an observer can see a vehicle."""

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.arrays import Array
from bayesorb.reference import geodesy

DUSK_RAD = np.radians(-6.0)  # the Sun's elevation at the end of civil twilight


def visible(
    observer_m: Array, vehicle_m: Array, radius_m: float, half_angle_rad: float
) -> np.ndarray:
    """For positions (n, 3): clear of the central body, and within `half_angle_rad` of the nadir.

    The body is a sphere of `radius_m`, or of the vehicle's own distance where that is less.
    """
    line = vehicle_m - observer_m
    length, height = np.linalg.norm(line, axis=1), np.linalg.norm(observer_m, axis=1)
    to_nearest = -np.sum(observer_m * line, axis=1) / length
    surface = np.minimum(radius_m, np.linalg.norm(vehicle_m, axis=1))
    blocked = (to_nearest > 0) & (to_nearest < length) & (height**2 - to_nearest**2 < surface**2)
    return np.asarray(~blocked & (to_nearest > height * np.cos(half_angle_rad)))


def in_the_sky(station_m: Array, vehicle_m: Array, half_angle_rad: float) -> np.ndarray:
    """For geocentric positions (n, 3): within `half_angle_rad` of the station's zenith."""
    line = vehicle_m - station_m
    lengths = np.linalg.norm(line, axis=1) * np.linalg.norm(station_m, axis=1)
    return np.asarray(np.sum(line * station_m, axis=1) > lengths * np.cos(half_angle_rad))


def azimuth_elevation(station_m: np.ndarray, target_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of Earth-fixed positions (n, 3) from one place: from north through east, and above the
    ellipsoid's horizon. There is no refraction."""
    east, north, up = geodesy.local_axes(station_m) @ (target_m - station_m).T
    return np.arctan2(east, north) % (2 * np.pi), np.arctan2(up, np.hypot(east, north))


def mask_elevation(mask: ArrayLike, azimuth_rad: np.ndarray) -> np.ndarray:
    """`mask` is one elevation, or rows of azimuth and elevation that straight lines join."""
    if np.ndim(mask) == 0:
        return np.full(np.shape(azimuth_rad), mask, float)
    azimuths, elevations = np.transpose(mask)
    return np.asarray(np.interp(azimuth_rad, azimuths, elevations, period=2 * np.pi))


def above_mask(station_m: np.ndarray, vehicle_m: np.ndarray, mask: ArrayLike) -> np.ndarray:
    """For Earth-fixed positions (n, 3), seen from one place."""
    azimuth, elevation = azimuth_elevation(station_m, vehicle_m)
    return np.asarray(elevation > mask_elevation(mask, azimuth))


def in_daylight(station_m: np.ndarray, sun_m: np.ndarray) -> np.ndarray:
    """Whether the Sun's centre, at Earth-fixed positions (n, 3), is above the horizon."""
    return np.asarray(azimuth_elevation(station_m, sun_m)[1] > 0)


def in_darkness(station_m: np.ndarray, sun_m: np.ndarray) -> np.ndarray:
    """Whether it is below `DUSK_RAD`."""
    return np.asarray(azimuth_elevation(station_m, sun_m)[1] < DUSK_RAD)


def sunlit(vehicle_m: np.ndarray, sun_m: np.ndarray, radius_m: float) -> np.ndarray:
    """For positions (n, 3) from the centre of a sphere: whether the Sun's centre is clear of it."""
    return visible(sun_m, vehicle_m, radius_m, np.pi)
