"""A grid of sites for new ground stations."""

import math
from collections.abc import Callable, Mapping
from itertools import product
from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from bayesorb.errors import InputError, suggest
from bayesorb.problem.parts.station import Station, as_latitude, as_longitude
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import KeyedError, Name, Part, as_list, as_part, has_length, value_in
from bayesorb.reference import geodesy
from bayesorb.studies.candidates import copied, patterns_of

MOST_SITES = 1024  # each may have four biases, within the limit on a problem's parameters
_USUAL_GRID = 10
_FORM = 'give "SOUTH,NORTH,WEST,EAST" in degrees, and then if you wish ",GRID" and ",LIKE"'


def _bounds(convert: Callable[[object], float], what: str) -> PlainValidator:
    return PlainValidator(lambda given: tuple(map(convert, as_list(given, 2, what))))


def _as_grid(given: object) -> tuple[int, ...]:
    counts = as_list(given, 2, "latitudes and longitudes") if has_length(given) else [given] * 2
    whole = [int(n) for n in counts if isinstance(n, int | np.integer) and n > 0]
    if len(whole) != 2 or math.prod(whole) > MOST_SITES:
        raise InputError(
            f"give whole numbers of sites along each side, up to {MOST_SITES:,} in all"
        )
    return tuple(whole)


class Region(Part):
    """`grid` sites along each side, its edges included. They copy the station `like`.

    Longitudes run east from the first to the second. `height` is by default that station's.
    """

    latitude: Annotated[tuple[float, ...], _bounds(as_latitude, "the south and north edges")]
    longitude: Annotated[tuple[float, ...], _bounds(as_longitude, "the west and east edges")]
    grid: Annotated[tuple[int, ...], PlainValidator(_as_grid)] = (_USUAL_GRID, _USUAL_GRID)
    like: Name | None = None
    height: Annotated[float, value_in("m")] | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.latitude[0] > self.latitude[1]:
            raise KeyedError(("latitude",), "give the south edge first")
        return self

    def places(self) -> list[tuple[float, float]]:
        west, east = self.longitude
        ends = self.latitude, (west, east + 2 * math.pi * (east < west))
        sides = [
            np.unique(np.linspace(first, last, count) if count > 1 else (first + last) / 2)
            for (first, last), count in zip(ends, self.grid, strict=True)
        ]
        return [(float(lat), math.remainder(lon, 2 * math.pi)) for lat, lon in product(*sides)]


def as_region(given: object) -> Region:
    """From its keys, or from the text of `--place`."""
    if isinstance(given, Mapping):
        return as_part(Region, dict(given))
    words = [word.strip() for word in given.split(",", 5)] if isinstance(given, str) else []
    try:
        south, north, west, east = (f"{float(word.removesuffix('deg'))} deg" for word in words[:4])
        counts = [int(count) for word in words[4:5] for count in word.split("x")]
    except ValueError:
        raise InputError(f"{_FORM}; or a table of {', '.join(Region.model_fields)}") from None
    keys: dict[str, object] = {"latitude": (south, north), "longitude": (west, east)}
    if counts:
        keys["grid"] = counts if counts[1:] else counts[0]
    return as_part(Region, keys | {"like": next(iter(words[5:]), None)})


def with_sites(problem: Problem, region: Region) -> tuple[Problem, list[str]]:
    """With an observer and its tracks at each site; and their names."""
    patterns = [track for track in patterns_of(problem) if problem.station_of(track.observer)]
    stations = list(dict.fromkeys(str(track.observer) for track in patterns))
    if not stations:
        raise InputError("new stations copy one that has a track; add a `station` and its track")
    like = region.like or stations[0]
    if like not in stations or (station := problem.station_of(like)) is None:
        raise KeyedError(("like",), f"no station {like!r} has a track; {suggest(like, stations)}")
    own_m = float(geodesy.geodetic(station.place_m())[2])
    height_m = own_m if region.height is None else region.height
    places, stem = region.places(), "site"
    while any(name.startswith(stem) for name in (*problem.observers, *problem.vehicles)):
        stem = f"new_{stem}"
    sites = {
        f"{stem}{number:0{len(str(len(places)))}}": problem.observers[like].replace(
            station=Station(latitude=latitude, longitude=longitude, height=height_m, tides=False)
        )
        for number, (latitude, longitude) in enumerate(places, 1)
    }
    tracks = [track for name in sites for track in copied(patterns, like, name)]
    everyone = problem.replace(
        observers=problem.observers | sites, tracks=[*problem.tracks, *tracks]
    )
    return everyone, list(sites)
