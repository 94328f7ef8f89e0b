"""What each candidate observer would record of a vehicle."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from bayesorb.errors import InputError
from bayesorb.model.layout import Layout
from bayesorb.model.templates import bind
from bayesorb.problem.parts.station import Station
from bayesorb.problem.priors import median
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import CORRELATION, Track
from bayesorb.reference import geodesy
from bayesorb.studies.sight import Sight, View


@dataclass(frozen=True)
class Candidate:
    visible_share: float  # of its scheduled times
    range_m: float  # the least, while it sees; 0 if it never does
    median_range_m: float = 0.0  # likewise
    hidden_by: str = ""  # what rules out most of its other rows
    place_deg: tuple[float, float] | None = None  # a station's latitude and longitude


def with_known_noise(layout: Layout, values: Mapping[str, float], vehicle: str) -> list[Track]:
    """The vehicle's tracks as schedules."""
    found = []
    for track in (track for track in layout.problem.tracks if track.vehicle == vehicle):
        noise = bind(layout.sensors[track.label].noise, values)
        dof = {} if noise.dof is None else {"dof": noise.dof}
        found.append(track.replace(values=None, sigma=noise.sigma, **dof))
    return found


def patterns_of(problem: Problem) -> list[Track]:
    """The tracks that a candidate could copy."""
    return [
        t for t in problem.tracks if (o := problem.observers.get(str(t.observer))) and o.located
    ]


def copied(tracks: list[Track], source: str | None, observer: str) -> list[Track]:
    """The schedules and noise of the tracks from `source`, for another observer."""
    return [
        track.replace(observer=observer, name=None, extras=of_noise)
        for track in tracks
        if track.observer == source and track.partner != observer
        for of_noise in [
            {k: own for k, own in track.extras.items() if k.startswith(("sigma_", CORRELATION))}
        ]
    ]


def with_schedules(problem: Problem) -> Problem:
    """An observer with no track copies the first that has: on the ground or above it, as it is."""
    patterns, tracks = patterns_of(problem), list(problem.tracks)
    busy = {track.observer for track in tracks}
    for name, observer in problem.observers.items():
        state = observer.orbit.state[:3] if observer.orbit else [np.inf]
        buried = np.linalg.norm([median(x) for x in state]) < problem.gravity.radius
        like = [
            t for t in patterns if bool(problem.station_of(t.observer)) == bool(observer.station)
        ]
        if observer.located and like and name not in busy and not buried:
            tracks += copied(like, like[0].observer, name)
    return problem.replace(tracks=tracks)


def with_candidates(
    problem: Problem,
    values: Mapping[str, float],
    positions: Callable[[np.ndarray], np.ndarray],
    half_angle_rad: float | None,
) -> tuple[Problem, dict[str, Candidate]]:
    """The problem with only the rows that its observers could take of a vehicle at `positions`."""
    sight, patterns = Sight(problem, values, positions, half_angle_rad), patterns_of(problem)
    views = {track.label: sight.of(track) for track in patterns}
    found = {
        name: _candidate(own, observer.station)
        for name, observer in problem.observers.items()
        if (own := [views[track.label] for track in patterns if track.observer == name])
    }
    if not any(candidate.visible_share for candidate in found.values()):
        causes = " or ".join(sorted({candidate.hidden_by for candidate in found.values()}))
        raise InputError(
            f"no observer can see {problem.tracks[0].vehicle!r}, because of {causes}; "
            "add observers, choose other times, or widen the field of view"
        )
    seen = {label: view.hidden_by == "" for label, view in views.items()}
    return with_rows(problem, seen), found


def _candidate(views: list[View], station: Station | None) -> Candidate:
    hidden_by, ranges_m = (np.concatenate(parts) for parts in zip(*views, strict=True))
    seen_m = ranges_m[hidden_by == ""]
    causes, counts = np.unique(hidden_by[hidden_by != ""], return_counts=True)
    place = None if station is None else np.degrees(geodesy.geodetic(station.place_m())[:2])
    return Candidate(
        len(seen_m) / len(ranges_m),
        float(seen_m.min()) if len(seen_m) else 0.0,
        float(np.median(seen_m)) if len(seen_m) else 0.0,
        str(causes[counts.argmax()]) if len(causes) else "",
        None if place is None else (float(place[0]), float(place[1])),
    )


def with_rows(problem: Problem, kept: Mapping[str, np.ndarray]) -> Problem:
    """Of the tracks that are named, only those rows. A track with none goes."""
    return problem.replace(
        tracks=[
            track if rows.all() else track.keeping(rows)
            for track in problem.tracks
            if (rows := kept.get(track.label, np.ones(1, bool))).any()
        ]
    )
