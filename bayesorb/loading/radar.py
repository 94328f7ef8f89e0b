"""A minor planet's radar echoes, as tracks of range and range rate."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from bayesorb.errors import InputError
from bayesorb.formats.astrometry.radar import Echo
from bayesorb.formats.astrometry.sighting import Sighting
from bayesorb.formats.reading_log import gave, left_out, skippable_row
from bayesorb.formats.text.decoding import at_line
from bayesorb.problem.parts.station import Station
from bayesorb.problem.priors import LogNormal
from bayesorb.problem.schema import as_part
from bayesorb.problem.track import Track
from bayesorb.reference.observatories import observatory_m
from bayesorb.reference.time_scales import elapsed

_RADIUS_M = LogNormal(math.log(500.0), 2.0)  # by which a surface is nearer than the centre


def echoes_by_object(
    echoes: Sequence[Echo], objects: Mapping[str, Sequence[Sighting]]
) -> dict[str, list[Echo]]:
    """Each measurement once, under the object whose optical rows share a designation with it."""
    owners = {own: name for name, rows in objects.items() for one in rows for own in one.names}
    found: dict[str, dict[object, Echo]] = defaultdict(dict)
    unused: dict[tuple[Path, str], list[int]] = defaultdict(list)
    for one in echoes:
        owner = next((owners[name] for name in one.names if name in owners), None)
        key = one.kind, one.receiver, one.stamp[0], round(one.stamp[1])
        if owner is None:
            unused[one.path, "radar of an object that has no optical row"].append(one.line)
        elif found[owner].setdefault(key, one) is not one:
            unused[one.path, "the same echo is given twice, and counts once"].append(one.line)
    if echoes and not found:
        raise InputError(
            f"{echoes[0].path}: its radar is of {echoes[0].names[0]!r:.40}, and the optical rows "
            f"are of {', '.join(list(objects)[:3])}; give both the same designation"
        )
    for (path, reason), lines in unused.items():
        left_out(path, reason, lines)
    return {name: list(own.values()) for name, own in found.items()}


def radar_parts(
    objects: Mapping[str, list[Echo]], several: bool
) -> tuple[list[Track], dict[str, Station]]:
    """Tracks whose stated uncertainties are taken at their word, and their stations."""
    groups, stations = defaultdict(list), {}
    for vehicle, echoes in objects.items():
        for one in echoes:
            with skippable_row(one.path, one.line, "radar"):
                for code in (one.transmitter, one.receiver):
                    stations[code] = Station(position=observatory_m(code), tides=False)
                surface = one.kind == "range" and not one.at_centre
                groups[vehicle, one.kind, one.transmitter, one.receiver, surface].append(one)
    tracks = []
    for (vehicle, kind, transmitter, receiver, surface), own in groups.items():
        words = {vehicle: several, "delay": kind == "range", "Doppler": kind != "range"}
        words |= {f"from {transmitter}": transmitter != receiver, "of the surface": surface}
        keys: dict[str, object] = {"name": " ".join([receiver, *filter(words.get, words)])}
        keys |= {"vehicle": vehicle, "observer": receiver, "kind": kind, "bias": "none"}
        keys |= {"transmitter": transmitter} if transmitter != receiver else {}
        keys |= {"centre_of_mass": _RADIUS_M} if surface else {}
        with at_line(own[0].path):
            keys["origin"], keys["times"] = elapsed([one.stamp for one in own], "UTC")
            keys["values"] = [one.value for one in own]
            keys["extras"] = {f"sigma_{kind}": [one.sigma for one in own]}
            tracks.append(as_part(Track, keys | {"correlated": "none"}))
        for path in {one.path for one in own}:
            gave(path, tracks[-1:])
    return tracks, stations
