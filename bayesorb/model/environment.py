"""The turning central body, the other bodies and the air, in a problem's frame and on its clock."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial import chebyshev

from bayesorb.motion.forces import drag
from bayesorb.motion.forces.harmonics import field_table
from bayesorb.motion.series import Series
from bayesorb.problem.problem import Problem
from bayesorb.reference import frames, geodesy, small_bodies, solar_system, thermosphere
from bayesorb.reference.constants import (
    DAY_S,
    EARTH_POLAR_RADIUS_M,
    EARTH_RADIUS_M,
    EARTH_ROTATION_RAD_S,
)
from bayesorb.reference.elements import equator_axes
from bayesorb.reference.space_weather import INTERVALS, SpaceWeather
from bayesorb.reference.time_scales import Date, julian_dates, modified_julian

Span = tuple[float, float]
Tide = Callable[[Date, np.ndarray], np.ndarray]  # one of `reference.tides.potential`
_MOON_ROTATION_RAD_S = 2.6617e-6
_AIR_DIRECTIONS = 60  # over the sphere, at which the density is sampled for its fit
_MOST_AIR_STEPS = 120  # each costs some milliseconds, so a longer span takes longer steps


@dataclass(frozen=True)
class Environment:
    origin: Date | None
    frame: str
    centre: str
    pole: tuple[float, ...]  # these two place the Earth where there is no calendar
    longitude: float
    jpl: bool
    as_of_mjd: float = math.inf

    @classmethod
    def of(cls, problem: Problem) -> "Environment":
        gravity = problem.gravity
        place = gravity.body, gravity.pole, gravity.longitude
        jpl = solar_system.has_jpl(gravity.ephemeris)
        return cls(problem.origin, problem.frame, *place, jpl, problem.as_of_mjd)

    @property
    def _date(self) -> Date:
        assert self.origin is not None, "the problem has checked that it has a calendar"
        return self.origin

    def rotation(self, frame: str, t_s: np.ndarray) -> np.ndarray:
        """Matrices (n, 3, 3) from the problem's frame into another."""
        if self.origin is not None or frame != "ITRF":
            return frames.rotation(self.frame, frame, self._date, t_s, self.as_of_mjd)
        angle = EARTH_ROTATION_RAD_S * t_s - self.longitude
        cos, sin, zero = np.cos(angle), np.sin(angle), 0 * angle
        turn = np.array([[cos, sin, zero], [-sin, cos, zero], [zero, zero, zero + 1]])
        return np.asarray(turn.transpose(2, 0, 1) @ equator_axes(self.pole))

    def to_fixed(self, t_s: np.ndarray) -> np.ndarray:
        """Matrices into the frame that turns with the central body; for the Sun, the ecliptic's."""
        if self.centre == "moon":
            to_gcrf = self.rotation("GCRF", t_s)
            return np.asarray(frames.moon_from_gcrf(self._date, t_s) @ to_gcrf)
        if self.centre == "sun":
            return np.broadcast_to(equator_axes(self.pole), (len(t_s), 3, 3))
        return self.rotation("ITRF", t_s)

    def shape(self, radius_m: float) -> tuple[float, float, float]:
        """The central body's radius, flattening and rate of turning."""
        if self.centre == "earth":
            return radius_m, 1 - EARTH_POLAR_RADIUS_M / EARTH_RADIUS_M, EARTH_ROTATION_RAD_S
        return radius_m, 0.0, _MOON_ROTATION_RAD_S if self.centre == "moon" else 0.0

    def places(self, t_s: np.ndarray, r_m: np.ndarray, radius_m: float) -> np.ndarray:
        """Of positions (..., n, 3): latitude and longitude in degrees, and height; (3, ..., n)."""
        import erfa

        fixed = np.einsum("nij,...nj->...ni", self.to_fixed(t_s), r_m)
        longitude, latitude, height_m = erfa.gc2gde(*self.shape(radius_m)[:2], fixed)
        return np.array([np.degrees(latitude), np.degrees(longitude), height_m])

    def from_gcrf(self, vectors: np.ndarray) -> np.ndarray:
        return np.asarray(vectors @ self.rotation("GCRF", np.zeros(1))[0])

    def body(self, name: str, t_s: np.ndarray) -> np.ndarray:
        """Its position, velocity and acceleration (3, n, 3) from the centre."""
        if name == self.centre:
            return np.zeros((3, len(t_s), 3))
        return self.from_gcrf(solar_system.motion(name, self.centre, self._date, t_s, self.jpl))

    def drift(self, t_s: np.ndarray) -> np.ndarray:
        """The centre's velocity (n, 3) through the solar system."""
        return self.from_gcrf(solar_system.barycentric_velocity(self.centre, self._date, t_s))

    def positions(self, names: tuple[str, ...], t_s: np.ndarray) -> np.ndarray:
        """(n, 3, bodies), from the centre."""
        dates = julian_dates(self._date, t_s, "TDB")
        found = [solar_system.state_at(name, self.centre, dates, self.jpl)[0] for name in names]
        return np.moveaxis(self.from_gcrf(np.array(found)), 0, -1)

    def _log_density(
        self, weather: SpaceWeather, daily_ap: bool, step_s: float, t_s: np.ndarray
    ) -> np.ndarray:
        index = np.arange(_AIR_DIRECTIONS) + 0.5  # a Fibonacci lattice
        z, around = 1 - 2 * index / _AIR_DIRECTIONS, np.pi * (1 + 5**0.5) * index
        up = np.array([np.sqrt(1 - z * z) * np.cos(around), np.sqrt(1 - z * z) * np.sin(around), z])
        levels = chebyshev.chebpts1(drag.HEIGHT_TERMS)
        by_level = np.linalg.inv(chebyshev.chebvander(levels, drag.HEIGHT_TERMS - 1))
        by_direction = np.linalg.pinv(np.array(drag.direction_terms(up)))
        tables = []
        for mjd, to_fixed in zip(modified_julian(self._date, t_s), self.to_fixed(t_s), strict=True):
            latitude, longitude, _ = geodesy.geodetic(EARTH_RADIUS_M * (to_fixed @ up).T)
            grid = np.broadcast_arrays(mjd, latitude, longitude, drag.height_at(levels)[:, None])
            dates, latitude, longitude, height_m = map(np.ravel, grid)
            indices = thermosphere.activity(weather, dates, step_s / DAY_S)
            density = thermosphere.density(dates, latitude, longitude, height_m, indices, daily_ap)
            tables.append(by_level @ np.log(density).reshape(grid[0].shape) @ by_direction)
        return np.array(tables)


# Layouts of one problem are made again and again, and these tables are most of that work.
@lru_cache(8)
def rotation_series(where: Environment, span_s: Span) -> Series:
    return Series.of(where.to_fixed, span_s, DAY_S / 8, 9)


@lru_cache(8)
def position_series(where: Environment, names: tuple[str, ...], span_s: Span) -> Series:
    """Positions (3, bodies)."""
    step_s = (8 if where.centre == "sun" else 2) * DAY_S
    return Series.of(
        lambda t: where.positions(names, t), span_s, step_s, 11 if where.centre == "sun" else 7
    )


@lru_cache(8)
def small_body_series(where: Environment, span_s: Span) -> Series:
    def positions(t_s: np.ndarray) -> np.ndarray:
        return np.moveaxis(where.from_gcrf(small_bodies.positions_m(where._date, t_s)), 0, -1)

    return Series.of(positions, span_s, 64 * DAY_S, 7)


@lru_cache(8)
def reflex_series(where: Environment, span_s: Span) -> Series:
    return Series.of(
        lambda t_s: where.from_gcrf(small_bodies.reflex_m_s2(where._date, t_s)),
        span_s,
        64 * DAY_S,
        7,
    )


@lru_cache(8)
def pace_series(where: Environment, span_s: Span) -> Series:
    """By how much a second of the Earth's clocks is more than one of TDB."""

    def gain(t_s: np.ndarray) -> np.ndarray:
        before, after = (julian_dates(where._date, t_s + x, "TDB")[1] for x in (-DAY_S, DAY_S))
        return np.asarray((after - before) / 2 - 1)

    return Series.of(gain, span_s, 64 * DAY_S, 9)


@lru_cache(8)
def tide_series(where: Environment, tides: tuple[Tide, ...], degree: int, span_s: Span) -> Series:
    """The table of a `TidalField`."""

    def tables(t_s: np.ndarray) -> np.ndarray:
        changes = np.sum([tide(where._date, t_s) for tide in tides], axis=0)
        kept = changes[:, : degree + 1, : degree + 1]
        return np.array([field_table(own.real, -own.imag).ravel() for own in kept])

    return Series.of(tables, span_s, DAY_S / 4, 6)


@lru_cache(8)
def density_series(
    where: Environment, weather: SpaceWeather, daily_ap: bool, span_s: Span
) -> Series:
    step_s = max(DAY_S / INTERVALS, (span_s[1] - span_s[0]) / _MOST_AIR_STEPS)
    return Series.of(partial(where._log_density, weather, daily_ap, step_s), span_s, step_s, 1)
