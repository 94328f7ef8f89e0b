"""The problem: vehicles, observers and tracks, in which any number is a value or a prior."""

import math
from collections import Counter, defaultdict
from functools import cached_property, lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import field_validator, model_validator

from bayesorb.errors import InputError, suggest
from bayesorb.problem import notebook
from bayesorb.problem.correlation import Correlation
from bayesorb.problem.fingerprint import refuse_counted_tracks
from bayesorb.problem.kinds import ON_BOARD, RECEIVED, RECEIVED_RANGES
from bayesorb.problem.limits import MAX_ROWS, check_span
from bayesorb.problem.normalisation import dates_in, normalised
from bayesorb.problem.parts.bodies import Observer, Vehicle
from bayesorb.problem.parts.earlier import Earlier
from bayesorb.problem.parts.ephemeris import Ephemeris
from bayesorb.problem.parts.gravity import Gravity
from bayesorb.problem.parts.states import Orbit
from bayesorb.problem.parts.station import Station
from bayesorb.problem.plausibility import check_readings, check_state
from bayesorb.problem.priors import Prior, median
from bayesorb.problem.provenance import FileReading
from bayesorb.problem.schema import (
    Frame,
    Instant,
    KeyedError,
    Name,
    Part,
    keyed,
    under_keys,
    value_in,
)
from bayesorb.problem.track import OBSERVER_POSITION, Track
from bayesorb.reference import solar_system, space_weather
from bayesorb.reference.constants import LIGHT_M_S
from bayesorb.reference.frames import INERTIAL
from bayesorb.reference.time_scales import Date, format_dates, modified_julian

# Default errors of propagation: below the noise of laser ranges, and of astrometry about the Sun.
_TOLERANCE_M, _SOLAR_TOLERANCE_M = 5e-3, 20.0
_SAME_TIME_S = 2e-3  # a receiver's clock may have been taken out of the earlier times
_SHORT_BURN_SDS = 2.0  # how far into their priors a short burn's start and end lie
_SHORTEST_BURN_SHARE = 0.6  # of the median duration; above a half, the median b leaves some mass


@lru_cache(256)
def _lunar_light_time_s(origin: Date, *ends_s: float) -> float:
    moon = solar_system.state("moon", "earth", origin, np.array(ends_s))[0]
    return round(float(np.linalg.norm(moon, axis=1).mean()) / LIGHT_M_S, 2)


def _motion(vehicle: Vehicle) -> str:
    for key in ("ephemeris", "spline", "launch"):
        if getattr(vehicle, key):
            return key
    return {0: "coasting", 1: "1 burn"}.get(len(vehicle.thrust), f"{len(vehicle.thrust)} burns")


class Problem(Part):
    """All that a fit needs, in one inertial frame and on one clock, in seconds.

    With any date in it a problem has a calendar: its seconds count from `origin`, which defaults
    to the first date given, and its axes are those of `frame`. `tolerance` is the error allowed
    to the propagation, in metres; a fit tightens it when the data call for that. `simulated`
    labels the data as simulated in every output. `sources` maps the files that the problem was
    read from to their SHA-256. `carried` marks the tracks that are already in the priors.
    `exact_model` switches off every unmodelled acceleration and all correlated noise.
    `provenance`, which `load` fills, says how each file was read and which rows were left out.
    `chosen` lists the forces that a fit chose; where it is given, even empty, a fit chooses none.
    `earlier`, which `update` fills, is what an earlier run knew. `as_of` withholds the space
    weather and the Earth's orientation that were not yet known on that date.
    """

    vehicles: dict[Name, Vehicle]
    tracks: tuple[Track, ...]
    observers: dict[Name, Observer] = {}
    gravity: Gravity = Gravity()
    origin: Instant | None = None
    frame: Frame = "GCRF"
    correlations: tuple[Correlation, ...] = ()
    carried: dict[str, str] = {}
    title: str = ""
    simulated: bool = False
    tolerance: Annotated[float, value_in("m", positive=True)] | None = None
    sources: dict[str, str] = {}
    exact_model: bool = False
    provenance: tuple[FileReading, ...] = ()
    chosen: tuple[str, ...] | None = None
    earlier: Earlier | None = None
    as_of: Instant | None = None

    @field_validator("tracks")
    @classmethod
    def _named(cls, tracks: tuple[Track, ...]) -> tuple[Track, ...]:
        if not tracks:
            raise InputError("there is no track; add one under [[tracks]]")
        taken = Counter(track.name for track in tracks if track.name)
        for name, count in taken.items():
            if count > 1:
                raise InputError(f"{count} tracks are named {name!r}; give each its own name")
        kinds = defaultdict(set)
        for track in tracks:
            kinds[track.label].add(track.kind_name)
        named = []
        for track in tracks:
            if track.name is None:
                stem = track.label
                if len(kinds[track.label]) > 1:
                    stem += f"_{track.kind_name}"
                name, number = stem, 1
                while name in taken:
                    number += 1
                    name = f"{stem}_{number}"
                taken[name] = 1
                track = track.model_copy(update={"name": name})
            named.append(track)
        return tuple(named)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._normalise()
        if self.frame not in INERTIAL:
            raise KeyedError(("frame",), f"this must be inertial; {suggest('', INERTIAL)}")
        if both := self.vehicles.keys() & self.observers.keys():
            raise InputError(f"{min(both)!r} is both a vehicle and an observer; rename one")
        for index, track in enumerate(self.tracks):
            self._check_track(index, track)
        for name in self.vehicles:
            self._check_vehicle(name)
        for name, count in Counter(n for c in self.correlations for n in c.parameters).items():
            if count > 1:
                raise KeyedError(("correlations",), f"{name!r} is listed twice; use one matrix")
        for name, observer in self.observers.items():
            if observer.orbit and self.tracks_of(name):
                with under_keys("observers", name, "orbit"):
                    check_state(observer.orbit.state, self.gravity)
        if sum(len(track.times) for track in self.tracks) > MAX_ROWS:
            raise KeyedError(("tracks",), f"there are more than {MAX_ROWS:,} rows; thin them")
        check_span(self.gravity.body, *self.span_s())
        refuse_counted_tracks(self.tracks, self.carried)
        self._check_earlier()
        if self.as_of is not None and self.has_drag:
            self.weather()  # which refuses a date before the record
        return self

    def _normalise(self) -> None:
        fields = self.__dict__
        origin = self.origin or next(dates_in(self.vehicles), None)
        origin = origin or min(dates_in((self.tracks, self.observers)), default=None)
        if origin is not None:
            fields.update(origin=origin, gravity=self.gravity.with_calendar())
            self.model_fields_set.update(("origin", "gravity"))
        elif (keys := self._needs_calendar()) is not None:
            raise KeyedError(keys, "this depends on the date; give times as dates, or an `origin`")
        for key in ("vehicles", "observers", "tracks", "earlier"):
            fields[key] = keyed(key, normalised, fields[key], origin, self.gravity)

    def _needs_calendar(self) -> tuple[str | int, ...] | None:
        if self.as_of is not None:
            return ("as_of",)
        if self.gravity.needs_calendar:
            return ("gravity",)
        for name, vehicle in self.vehicles.items():
            if vehicle.drag or vehicle.radiation:
                return "vehicles", name, "drag" if vehicle.drag else "radiation"
        for name in (*self.vehicles, *self.observers):
            if (ephemeris := self.ephemeris_of(name)) and ephemeris.needs_calendar:
                return "vehicles" if name in self.vehicles else "observers", name, "ephemeris"
        for index, track in enumerate(self.tracks):
            turned = track.frame not in (None, self.frame, "ITRF")
            observer = self.observers.get(str(track.observer))
            if observer and (
                observer.antenna or (observer.station and observer.station.loading is not None)
            ):
                return "observers", str(track.observer)
            if turned or track.aberration or OBSERVER_POSITION[0] in track.extras:
                return "tracks", index
        return None

    def _check_track(self, index: int, track: Track) -> None:
        for key, name, known in (
            ("vehicle", track.vehicle, [*self.vehicles]),
            (
                "observer",
                track.observer,
                [*self.observers, *self.vehicles.keys() - {track.vehicle}],
            ),
            ("transmitter", track.transmitter, [*filter(self.station_of, self.observers)]),
            ("baseline", track.baseline, [*filter(self.station_of, self.observers)]),
            ("relay", track.relay, [*filter(self.ephemeris_of, self.observers)]),
        ):
            if name is not None and name not in known:
                reason = f"there is no {key} {name!r}; {suggest(name, known)}"
                raise KeyedError(("tracks", index, key), reason)
        with under_keys("tracks", index):
            check_readings(track, self.gravity)
        observer = self.observers.get(str(track.observer))
        unlocated = observer and not observer.located and OBSERVER_POSITION[0] not in track.extras
        if track.description.needs_observer and unlocated:
            reason = (
                f"a {track.kind} track needs to know where it is; give it an `orbit` or a `station`"
            )
            raise KeyedError(("observers", str(track.observer)), reason)
        launched = self.vehicles[track.vehicle].launch is not None
        if not launched and (track.kind_name in ON_BOARD or track.height_above == "pad"):
            what = "a height above the pad" if track.height_above else f"a {track.kind} track"
            reason = f"{what} is for a flight from a pad; give {track.vehicle!r} launch = {{}}"
            raise KeyedError(("tracks", index), reason)
        if launched and track.kind_name in RECEIVED:
            reason = 'a launch takes a receiver\'s fixes, not its signals; give kind = "position"'
            raise KeyedError(("tracks", index), reason)
        if track.troposphere not in (None, "none") and not self.station_of(track.observer):
            raise KeyedError(
                ("tracks", index, "troposphere"), "its observer is no station; remove it"
            )
        if self.has_free_clock(track) and (track.noise != "normal" or track.row_sigmas is not None):
            reason = "a free clock needs normal noise of one level; or give the vehicle a `clock`"
            raise KeyedError(("tracks", index), reason)

    @property
    def is_update(self) -> bool:
        return self.earlier is not None and self.earlier.until is not None

    def _check_earlier(self) -> None:
        if self.earlier is None or self.earlier.until is None:
            return
        for track in self.tracks:
            if used := int(np.sum(track.times < self.earlier.until + _SAME_TIME_S)):
                raise InputError(
                    f"track {track.label!r} has {used:,} rows up to "
                    f"{self.when(self.earlier.until)}, the last time that the earlier run has "
                    "already used, so they could count twice; give the track a `span` that begins "
                    "later, or fit all the data together without --update"
                )

    def _check_vehicle(self, name: str) -> None:
        if not self.tracks_of(name):
            raise KeyedError(("vehicles", name), "no track sees it; add one, or remove the vehicle")
        if self.vehicles[name].launch and (len(self.vehicles) > 1 or self.gravity.body != "earth"):
            reason = (
                "a launch is from the Earth, and alone in its problem; fit other vehicles apart"
            )
            raise KeyedError(("vehicles", name, "launch"), reason)
        for key in ("state", "guess"):
            if state := getattr(self.vehicles[name], key):
                with under_keys("vehicles", name, key):
                    check_state(state, self.gravity)
        if self.vehicles[name].drag and self.gravity.body != "earth":
            raise KeyedError(("vehicles", name, "drag"), "only the Earth has air here; remove it")
        if (
            (light := self.vehicles[name].radiation)
            and light.albedo
            and self.gravity.body != "earth"
        ):
            raise KeyedError(("vehicles", name, "radiation"), "`albedo` is the Earth's; remove it")
        if self.vehicles[name].nongravitational and self.gravity.body != "sun":
            reason = "this is for a body about the Sun; remove it"
            raise KeyedError(("vehicles", name, "nongravitational"), reason)
        for index, burn in enumerate(self.vehicles[name].thrust):
            duration = self.burn_duration_s(name, index)
            if duration <= 0:
                reason = "no observation comes after this burn starts; check `start` and `epoch`"
                raise KeyedError(("vehicles", name, "thrust"), reason)
            if burn.b is not None and median(burn.b) * duration >= 1:
                reason = (
                    f"all the mass is burnt within {duration:g} s; keep b below {1 / duration:g}"
                )
                raise KeyedError(("vehicles", name, "thrust", "b"), reason)

    def _repr_html_(self) -> str:
        vehicles = [
            (name, _motion(vehicle), self.when(self.epoch_s(name)))
            for name, vehicle in self.vehicles.items()
        ]
        tracks = [
            (
                *(t.label, t.kind_name, t.vehicle, t.observer or ""),
                f"{len(t.times):,}" + (" (no readings)" if t.values is None else ""),
                *(self.when(t.times.min()), self.when(t.times.max())),
            )
            for t in self.tracks
        ]
        error = "is taken as exact" if self.exact_model else "may be in error"
        parts = [
            notebook.paragraph(f"About the {self.gravity.body.title()}. The model {error}."),
            notebook.table(("vehicle", "motion", "epoch"), vehicles),
            notebook.table(
                ("track", "kind", "vehicle", "observer", "rows", "first", "last"), tracks
            ),
        ]
        return notebook.output("Problem", self.title, self.simulated, parts)

    @property
    def tolerance_m(self) -> float:
        return self.tolerance or (
            _SOLAR_TOLERANCE_M if self.gravity.body == "sun" else _TOLERANCE_M
        )

    @property
    def propagates(self) -> bool:
        orbits = any(observer.orbit for observer in self.observers.values())
        return orbits or not all(vehicle.ephemeris for vehicle in self.vehicles.values())

    @property
    def launched(self) -> str | None:
        """The vehicle that has a `launch`, which is then the only one."""
        return next((name for name, vehicle in self.vehicles.items() if vehicle.launch), None)

    @property
    def has_drag(self) -> bool:
        return any(vehicle.drag for vehicle in self.vehicles.values())

    @property
    def as_of_mjd(self) -> float:
        """Infinite if nothing is withheld."""
        return math.inf if self.as_of is None else modified_julian(self.as_of, [0.0]).item()

    def weather(self) -> space_weather.SpaceWeather:
        """The space weather that drag uses."""
        record = self.gravity.space_weather or space_weather.installed()
        return space_weather.known(record, self.as_of_mjd)

    def refuse_launch(self, what: str) -> None:
        if self.launched:
            raise InputError(
                f"{what} cannot take a `launch`, which {self.launched} has; for a stretch of its "
                "flight above the air, give it `thrust = {}` in its place"
            )

    def station_of(self, body: str | None) -> Station | None:
        return self.observers[body].station if body in self.observers else None

    def orbit_of(self, body: str | None) -> Orbit | None:
        return self.observers[body].orbit if body in self.observers else None

    def as_vehicle(self, body: str) -> Vehicle:
        """An observer in orbit is one that has no force of its own."""
        orbit = self.orbit_of(body)
        return Vehicle(unmodelled=orbit.unmodelled) if orbit else self.vehicles[body]

    def ephemeris_of(self, body: str | None) -> Ephemeris | None:
        part = self.vehicles.get(str(body)) or self.observers.get(str(body))
        return None if part is None else part.ephemeris

    @cached_property
    def _free_clocks(self) -> set[str]:
        """By default a receiver's clock is free if it mostly hears several satellites at once."""
        free = set()
        for name, vehicle in self.vehicles.items():
            for kind in RECEIVED_RANGES:
                times = [t.times for t in self.tracks if t.vehicle == name and t.kind == kind]
                heard = np.concatenate([*times, []]).round(6)
                many = len(heard) > 3 * len({*heard})
                if vehicle.clock == "free" or (not vehicle.clock and many):
                    free.add(name)
        return free

    def has_free_clock(self, track: Track) -> bool:
        return track.kind_name in RECEIVED_RANGES and track.vehicle in self._free_clocks

    def tracks_of(self, body: str) -> list[Track]:
        """The tracks of a vehicle, or from an observer."""
        return [track for track in self.tracks if body in (track.vehicle, track.observer)]

    def times_s(self, body: str) -> np.ndarray:
        """Every time at which a vehicle is seen, or an observer sees."""
        return np.concatenate([self.body_times_s(body, track) for track in self.tracks_of(body)])

    def body_times_s(self, body: str, track: Track) -> np.ndarray:
        """When a track finds the body. From the Earth, one at the Moon is a light time away."""
        far = self.gravity.body == "moon" and self.station_of(track.observer)
        if not far or body != track.vehicle or track.tag == "vehicle" or track.light_time is False:
            return track.times
        delay_s = _lunar_light_time_s(self.origin, track.times.min(), track.times.max())
        return track.times + (delay_s if track.tag == "transmit" else -delay_s)

    def when(self, t_s: float) -> str:
        """A time in words: a date, if there is a calendar."""
        if self.origin is None:
            return f"{t_s:g} s"
        return f"{format_dates(self.origin, t_s, digits=0)[0].replace('T', ' ')} UTC"

    def span_s(self) -> tuple[float, float]:
        """The first and last of all the epochs and observations."""
        orbits = [
            o.orbit.epoch for name, o in self.observers.items() if o.orbit and self.tracks_of(name)
        ]
        ends = [end(track.times) for track in self.tracks for end in (np.min, np.max)]
        times = [*orbits, *map(self.epoch_s, self.vehicles), *ends]
        return float(min(times)), float(max(times))

    def epoch_s(self, vehicle: str) -> float:
        """The time of the vehicle's state parameters, or of an observer's orbit."""
        if orbit := self.orbit_of(vehicle):
            return orbit.epoch
        stated = self.vehicles[vehicle].epoch
        return float(math.floor(self.times_s(vehicle).min())) if stated is None else stated

    def ignition_s(self, vehicle: str, index: int) -> float:
        """t0 of one of the vehicle's burns; its prior's median if it is uncertain."""
        start = self.vehicles[vehicle].thrust[index].start
        return self.epoch_s(vehicle) if start is None else median(start)

    def burn_duration_s(self, vehicle: str, index: int) -> float:
        """From a burn's t0 to its end, or to the last observation if it has none.

        With uncertain times it is on the short side, so that it rules out no likely mass flow.
        """
        start, end = (getattr(self.vehicles[vehicle].thrust[index], k) for k in ("start", "end"))
        times = self.times_s(vehicle)
        t0 = self.ignition_s(vehicle, index)
        if start is None and end is None and t0 >= times.max():
            return float(t0 - times.min())  # the epoch follows the data: their span sets the scale
        last = float(times.max() if end is None else median(end))
        late = start.at(_SHORT_BURN_SDS) if isinstance(start, Prior) else t0
        early = end.at(-_SHORT_BURN_SDS) if isinstance(end, Prior) else last
        return max(early - late, _SHORTEST_BURN_SHARE * (last - t0))
