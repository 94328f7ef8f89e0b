"""Places on the Earth: WGS 84 coordinates and local axes."""

import numpy as np
from numpy.typing import ArrayLike

_WGS84 = 1  # ERFA's number for it


def cartesian(latitude: ArrayLike, longitude: ArrayLike, height_m: ArrayLike) -> np.ndarray:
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
