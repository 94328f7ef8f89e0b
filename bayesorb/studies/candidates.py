"""What each candidate observer would record of a vehicle."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesorb.errors import InputError
from bayesorb.problem.layout import Layout, bind
from bayesorb.problem.paths import body_states
from bayesorb.problem.priors import median
from bayesorb.problem.problem import Problem
from bayesorb.problem.variations import vary
from bayesorb.sensors.visibility import visible


@dataclass(frozen=True)
class Candidate:
    visible_share: float  # of its scheduled times
    range_m: float  # the least, while it sees; 0 if it never does


def with_candidates(
    layout: Layout, vehicle: str, nominal: Mapping[str, float], half_angle_rad: float | None
) -> tuple[Problem, dict[str, Candidate]]:
    """The vehicle's problem with a track, of known noise, from every observer that can see it.

    An observer with no track of the vehicle takes the schedule and noise of the first that has.
    """
    problem = layout.problem
    patterns = [track for track in problem.tracks_of(vehicle) if track.observer in layout.flights]
    if not patterns:
        raise InputError(f"no observer in orbit tracks {vehicle!r}; add one track as a pattern")

    def noise(track: Any) -> Any:
        stated = bind(layout.sensors[track.label].noise, nominal)
        dof = {} if stated.dof is None else {"dof": stated.dof}
        return track.replace(values=None, sigma=stated.sigma, **dof)

    schedules = []
    for name, observer in problem.observers.items():
        if (
            observer.orbit
            and np.linalg.norm([median(x) for x in observer.orbit.state[:3]])
            > problem.gravity.radius
        ):
            own = [noise(track) for track in patterns if track.observer == name]
            schedules += own or [noise(patterns[0]).replace(observer=name, name=None)]
    others = [track for track in problem.tracks if all(track is not p for p in patterns)]
    everyone = Layout(problem.replace(tracks=[*others, *schedules]))
    values = everyone.medians() | dict(nominal)
    tracks, found = list(others), {}
    for track in schedules:
        name = str(track.observer)
        here, there = (
            body_states(everyone, b, values, track.times)[0, :, :3] for b in (name, vehicle)
        )
        field = half_angle_rad or problem.observers[name].field_of_view or np.pi / 2
        seen = visible(here, there, problem.gravity.radius, field)
        ranges = np.linalg.norm(there - here, axis=1)[seen]
        found[name] = Candidate(float(seen.mean()), float(ranges.min()) if seen.any() else 0.0)
        tracks += [track.keeping(seen)] if seen.any() else []
    if len(tracks) == len(others):
        raise InputError(
            f"no observer can see {vehicle!r}; add observers, or widen the field of view"
        )
    vehicles = {
        **problem.vehicles,
        vehicle: problem.vehicles[vehicle].replace(epoch=problem.epoch_s(vehicle)),
    }
    return vary(problem.replace(tracks=tracks, vehicles=vehicles), vehicles=[vehicle]), found
