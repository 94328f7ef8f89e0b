"""The problem: vehicles, observers and tracks, in which any number is a value or a prior."""

import math
from collections import Counter
from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator, field_validator, model_validator

from bayesorb.errors import InputError, suggest
from bayesorb.problem.bodies import Gravity, Observer, Vehicle
from bayesorb.problem.correlation import Correlation
from bayesorb.problem.fingerprint import refuse_counted_tracks
from bayesorb.problem.priors import median
from bayesorb.problem.schema import KeyedError, Name, Part, as_value
from bayesorb.problem.track import Track


class Problem(Part):
    """All that a fit needs, in one Earth-centred inertial frame and on one clock, in seconds.

    `tolerance` is the error allowed to the propagation, in metres; a fit tightens it when the
    data call for that. `simulated` labels the data as simulated in every output. `sources` maps
    the files that the problem was read from to their SHA-256. `carried` marks the tracks
    that are already in the priors; see `bayesorb.carry`.
    """

    vehicles: dict[Name, Vehicle]
    tracks: tuple[Track, ...]
    observers: dict[Name, Observer] = {}
    gravity: Gravity = Gravity()
    correlations: tuple[Correlation, ...] = ()
    carried: dict[str, str] = {}
    title: str = ""
    simulated: bool = False
    tolerance: Annotated[float, PlainValidator(lambda given: as_value(given, "m"))] = 5e-3
    sources: dict[str, str] = {}

    @field_validator("tracks")
    @classmethod
    def _named(cls, tracks: tuple[Track, ...]) -> tuple[Track, ...]:
        if not tracks:
            raise InputError("there is no track; add one under [[tracks]]")
        taken = Counter(track.name for track in tracks if track.name)
        for name, count in taken.items():
            if count > 1:
                raise InputError(f"{count} tracks are named {name!r}; give each its own name")
        named = []
        for track in tracks:
            if track.name is None:
                name, number = track.label, 1
                while name in taken:
                    number += 1
                    name = f"{track.label}_{number}"
                taken[name] = 1
                track = track.model_copy(update={"name": name})
            named.append(track)
        return tuple(named)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.tolerance <= 0:
            raise KeyedError(("tolerance",), "give a length above 0")
        for name in self.vehicles.keys() & self.observers.keys():
            raise InputError(f"{name!r} is both a vehicle and an observer; rename one")
        for index, track in enumerate(self.tracks):
            self._check_track(index, track)
        for name in self.vehicles:
            self._check_vehicle(name)
        for name, count in Counter(n for c in self.correlations for n in c.parameters).items():
            if count > 1:
                raise KeyedError(("correlations",), f"{name!r} is listed twice; use one matrix")
        refuse_counted_tracks(self.tracks, self.carried)
        return self

    def _check_track(self, index: int, track: Track) -> None:
        for key, name, known in (
            ("vehicle", track.vehicle, self.vehicles),
            ("observer", track.observer, self.observers),
        ):
            if name is not None and name not in known:
                reason = f"there is no {key} {name!r}; {suggest(name, known)}"
                raise KeyedError(("tracks", index, key), reason)
        if track.description.needs_observer and self.observers[str(track.observer)].orbit is None:
            reason = f"a {track.kind} track needs to know where it is; give it an `orbit`"
            raise KeyedError(("observers", str(track.observer)), reason)

    def _check_vehicle(self, name: str) -> None:
        if not self.tracks_of(name):
            raise KeyedError(("vehicles", name), "no track sees it; add one, or remove the vehicle")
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

    def tracks_of(self, body: str) -> list[Track]:
        """The tracks of a vehicle, or from an observer."""
        return [track for track in self.tracks if body in (track.vehicle, track.observer)]

    def times_s(self, body: str) -> np.ndarray:
        """Every time at which a vehicle is seen, or an observer sees."""
        return np.concatenate([track.times for track in self.tracks_of(body)])

    def epoch_s(self, vehicle: str) -> float:
        """The time of the vehicle's state parameters."""
        stated = self.vehicles[vehicle].epoch
        return float(math.floor(self.times_s(vehicle).min())) if stated is None else stated

    def ignition_s(self, vehicle: str, index: int) -> float:
        """t0 of one of the vehicle's burns."""
        start = self.vehicles[vehicle].thrust[index].start
        return self.epoch_s(vehicle) if start is None else start

    def burn_duration_s(self, vehicle: str, index: int) -> float:
        """From a burn's t0 to its end, or to the last observation if it has none."""
        end = self.vehicles[vehicle].thrust[index].end
        times = self.times_s(vehicle)
        t0 = self.ignition_s(vehicle, index)
        if self.vehicles[vehicle].thrust[index].start is None and end is None and t0 >= times.max():
            return float(t0 - times.min())  # the epoch follows the data: their span sets the scale
        return float((times.max() if end is None else end) - t0)
