"""A place from which passes are seen, with the part of the sky that counts."""

from dataclasses import dataclass

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.problem.parts.bodies import Observer
from bayesorb.problem.parts.station import Mask, Station
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import as_value, has_length, keyed
from bayesorb.reference import geodesy
from bayesorb.reference.observatories import observatory_m
from bayesorb.sensors.visibility import azimuth_elevation, mask_elevation

_PLACE = "latitude and east longitude in degrees and height in metres, as 48.1,11.3,620"


@dataclass(frozen=True)
class Site:
    """The sky counts above both the `mask` and `least_rad`."""

    place_m: np.ndarray  # Earth-fixed
    mask: Mask
    least_rad: float

    @classmethod
    def of(cls, problem: Problem, observer: object, min_elevation_deg: object = None) -> "Site":
        """With neither a mask nor a least elevation, the sky begins at the horizon."""
        found = _observer(problem, observer)
        if found.station is None or not found.station.place_m().any():
            raise InputError(
                f"passes need a horizon, and this observer is not on the ground; give {_PLACE}"
            )
        least_deg = 0.0 if found.mask is None else -90.0
        if min_elevation_deg is not None:
            least_deg = keyed("min_elevation_deg", as_value, min_elevation_deg, "")
            if not -90 <= least_deg < 90:
                raise InputError(f"{least_deg:g} is no least elevation; give degrees, below 90")
        least_rad = float(np.radians(least_deg))
        return cls(
            found.station.place_m(), least_rad if found.mask is None else found.mask, least_rad
        )

    @property
    def lowest_rad(self) -> float:
        """No elevation below this counts, at any azimuth."""
        heights = np.array(self.mask)[:, 1] if np.ndim(self.mask) else self.mask
        return max(float(np.min(heights)), self.least_rad)

    def angles(self, r_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The azimuth and elevation of Earth-fixed positions (n, 3)."""
        return azimuth_elevation(self.place_m, r_m)

    def sees(self, r_m: np.ndarray) -> np.ndarray:
        azimuth, elevation = self.angles(r_m)
        return np.asarray(
            elevation > np.maximum(mask_elevation(self.mask, azimuth), self.least_rad)
        )

    def climbing(self, r_m: np.ndarray, v_m_s: np.ndarray) -> np.ndarray:
        """Whether the elevation grows. Its sine is up . line / |line|."""
        line, up = r_m - self.place_m, geodesy.local_axes(self.place_m)[2]
        return np.asarray(
            v_m_s @ up * np.sum(line * line, axis=1) > line @ up * np.sum(line * v_m_s, axis=1)
        )


def _observer(problem: Problem, given: object) -> Observer:
    stations = [name for name in problem.observers if problem.station_of(name)]
    ours = f"one of the stations ({suggest(str(given or ''), stations)}), " if stations else ""
    choices = f"give as the observer {ours}an MPC code, or {_PLACE}"
    if given is None:
        if len(stations) != 1:
            raise InputError(f"this run has {len(stations) or 'no'} stations; {choices}")
        given = stations[0]
    if isinstance(given, Observer | Station):
        return given if isinstance(given, Observer) else Observer(station=given)
    if isinstance(given, str) and given in problem.observers:
        return problem.observers[given]
    if isinstance(given, str) and "," not in given:
        try:
            return Observer(station=Station(position=observatory_m(given)))
        except InputError:
            raise InputError(f"{given!r:.40} is no place on the ground; {choices}") from None
    parts = given.split(",") if isinstance(given, str) else given
    try:
        latitude, longitude, *height = [float(str(x)) for x in parts] if has_length(parts) else []
    except ValueError:
        raise InputError(f"{given!r:.40} is no place; {choices}") from None
    if height[1:] or not (abs(latitude) <= 90 and abs(longitude) <= 360):
        raise InputError(f"{given!r:.40} is no place; give {_PLACE}")
    angles = {"latitude": np.radians(latitude), "longitude": np.radians(longitude)}
    return Observer(station=Station(**angles, height=height[0] if height else 0.0))
