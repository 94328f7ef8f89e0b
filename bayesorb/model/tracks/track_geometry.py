"""What no parameter affects: where stations and known bodies are, and what each row needs."""

from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bayesorb.errors import InputError
from bayesorb.model.environment import Environment
from bayesorb.problem.parts.ephemeris import Ephemeris
from bayesorb.problem.parts.station import Station
from bayesorb.problem.priors import median
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import OBSERVER_POSITION, SURFACE, Track
from bayesorb.reference import geodesy, troposphere
from bayesorb.reference.constants import EARTH_J2
from bayesorb.reference.frames import turn, with_rates
from bayesorb.reference.tides import displacement
from bayesorb.sensors.measurement import States

# What a measurement `needs`, by name, each with the rows on its last axis.
Known: TypeAlias = dict[str, np.ndarray | States | tuple[States, ...]]


class TrackGeometry(NamedTuple):
    motion: np.ndarray | None  # (3, n, 3) of the observer, if that needs no propagating
    known: Known


def as_states(t_s: np.ndarray, motion: np.ndarray | None, known: Known | None = None) -> States:
    """From position, velocity and acceleration (3, n, 3), or None for a track with no observer."""
    vectors: Any = (None,) * 3 if motion is None else motion.swapaxes(1, 2)
    r_m, v_m_s, a_m_s2 = vectors
    return States(t_s, r_m, v_m_s, a_m_s2, known or None)


def placed_motion(problem: Problem, body: str, t_s: np.ndarray) -> np.ndarray | None:
    """Position, velocity and acceleration (3, n, 3) of a station, or of a body on an ephemeris."""
    where, place = Environment.of(problem), problem.station_of(body) or problem.ephemeris_of(body)
    if place is None:
        return None
    try:
        frame, motion = _own_motion(place, where, t_s)
    except InputError as error:
        raise InputError(f"{body}: {error}") from None
    if frame is None:
        return motion
    back = with_rates(lambda t: where.rotation(frame, t).swapaxes(1, 2), t_s)
    return np.asarray(turn(back, motion) + where.body("moon" if frame == "MOON" else "earth", t_s))


def _own_motion(
    place: Station | Ephemeris, where: Environment, t_s: np.ndarray
) -> tuple[str | None, np.ndarray]:
    if isinstance(place, Ephemeris):
        return "TEME" if place.tle else place.frame, place.motion(where.origin, t_s)
    motion = np.zeros((3, len(t_s), 3))
    motion[0] = place.place_m()
    if where.origin is not None and place.epoch is not None and place.velocity is not None:
        motion[0] += np.outer(t_s + (where.origin - place.epoch), place.velocity)
    if where.origin is not None and place.tides and motion[0].any():
        motion[0] += displacement.solid_tide(place.place_m(), where.origin, t_s)
        motion[0] += displacement.pole_tide(place.place_m(), where.origin, t_s)
    if where.origin is not None and place.loading is not None:
        motion[0] += displacement.ocean_loading(place.place_m(), place.loading, where.origin, t_s)
    return "ITRF", motion


def observer_motion(problem: Problem, track: Track) -> np.ndarray | None:
    """As `placed_motion`, or from the geocentric GCRF positions that the rows state."""
    if OBSERVER_POSITION[0] not in track.extras:
        return placed_motion(problem, str(track.observer), track.times)
    where = Environment.of(problem)
    motion = where.body("earth", track.times)
    motion[0] += where.from_gcrf(np.column_stack([track.extras[key] for key in OBSERVER_POSITION]))
    return motion


def known_rows(problem: Problem, track: Track, needs: tuple[str, ...]) -> Known:
    """What a measurement `needs`, each with the rows on its last axis."""
    rows = _Rows(problem, track, needs)
    return {name: getattr(rows, name)() for name in dict.fromkeys(needs)}


class _Rows:
    def __init__(self, problem: Problem, track: Track, needs: tuple[str, ...]) -> None:
        self._needs = needs
        self._problem, self._track, self._t_s = problem, track, track.times
        self._where = Environment.of(problem)

    def _place_m(self) -> np.ndarray:
        station = self._problem.station_of(self._track.observer)
        if station is None:
            raise InputError(
                f"track {self._track.label!r} is measured from the ground; "
                f"give {self._track.observer!r} a `station`"
            )
        return station.place_m()

    def axes(self) -> np.ndarray:
        """A station's east, north and up."""
        local = geodesy.local_axes(self._place_m())
        return np.moveaxis(local @ self._where.rotation("ITRF", self._t_s), 0, -1)

    def height(self) -> np.ndarray:
        return np.full(len(self._t_s), geodesy.geodetic(self._place_m())[2])

    def pole(self) -> np.ndarray:
        """The Earth's axis for a station, and else the central body's."""
        if self._problem.station_of(self._track.observer):
            return self._where.rotation("ITRF", self._t_s)[:, 2].T
        return self._where.to_fixed(self._t_s)[:, 2].T

    def shape(self) -> np.ndarray:
        return np.outer(self._where.shape(self._problem.gravity.radius), np.ones(len(self._t_s)))

    def frame(self) -> np.ndarray:
        """The rotation into the track's frame, and its rate. Latitudes have no choice of one."""
        into = partial(self._where.rotation, self._track.frame or "ITRF")
        return np.moveaxis(with_rates(into, self._t_s)[:2], 1, -1)

    def drift(self) -> np.ndarray:
        return self._where.drift(self._t_s).T

    def clock(self) -> np.ndarray:
        ephemeris = self._problem.ephemeris_of(self._track.observer)
        if ephemeris is None:
            return np.zeros((2, len(self._t_s)))
        return ephemeris.clock_s(self._where.origin, self._t_s)

    def troposphere(self) -> np.ndarray:
        latitude, _, height_m = map(float, geodesy.geodetic(self._place_m()))
        weather: dict[str, Any] = troposphere.standard_weather(height_m) | self._track.extras
        pressure, temperature = weather["pressure"] + 0 * self._t_s, weather["temperature"]
        air = pressure, temperature, troposphere.vapour_pressure(temperature, weather["humidity"])
        if self._track.troposphere == "mendes_pavlis":
            assert self._track.wavelength is not None, "the track has checked that it is stated"
            return troposphere.mendes_pavlis(latitude, height_m, *air, self._track.wavelength)
        return troposphere.saastamoinen(latitude, height_m, *air)

    def earth(self) -> np.ndarray:
        """Its velocity."""
        return self._where.body("earth", self._t_s)[1].T

    def turning(self) -> np.ndarray:
        """The velocity and acceleration of the station that sends, about the Earth's centre."""
        sender = str(self._track.transmitter or self._track.observer)
        motion = placed_motion(self._problem, sender, self._t_s) - self._where.body(
            "earth", self._t_s
        )
        return np.asarray(motion[1:].swapaxes(1, 2))

    def sun(self) -> np.ndarray:
        return self._where.body("sun", self._t_s)[0].T

    def surface(self) -> np.ndarray:
        return self._track.extras[SURFACE]

    def relay(self) -> States:
        return as_states(self._t_s, placed_motion(self._problem, str(self._track.relay), self._t_s))

    def gravity(self) -> np.ndarray:
        """The central body's GM, radius, J2 and pole."""
        gravity, j2 = self._problem.gravity, 0.0
        if gravity.j2 is not None:
            j2 = median(gravity.j2)
        elif gravity.degree >= 2:
            j2 = EARTH_J2 if gravity.field is None else -np.sqrt(5) * gravity.field.c[2, 0]
        sizes = np.outer([median(gravity.gm), gravity.radius, j2], np.ones(len(self._t_s)))
        return np.vstack([sizes, self._where.to_fixed(self._t_s)[:, 2].T])

    def count_ends(self) -> tuple[States, ...]:
        """The observer when each count begins and ends; with no motion, if it is propagated."""
        needs = tuple(name for name in self._needs if name not in ("count_ends", "gravity"))
        ends = []
        for side in (-1, 1):
            t_s = self._t_s + side * (self._track.interval or 0.0) / 2
            own = self._track.model_copy(update={"times": t_s})
            known = known_rows(self._problem, own, needs)
            ends.append(as_states(t_s, observer_motion(self._problem, own), known))
        return tuple(ends)

    def partner(self) -> States:
        """The other station of a three-way link or a baseline, in its own standard weather."""
        name = str(self._track.partner)
        own = self._track.model_copy(update={"observer": name, "extras": {}})
        known = known_rows(self._problem, own, ("axes", "troposphere"))
        return as_states(self._t_s, placed_motion(self._problem, name, self._t_s), known)
