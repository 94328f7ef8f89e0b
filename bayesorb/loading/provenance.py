"""From the readers' log to a problem's account of its files."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from bayesorb.errors import InputWarning
from bayesorb.formats.reading_log import Caution, Omission, ReadingLog, Understanding
from bayesorb.problem.provenance import FileReading, LeftOut, reading_warnings
from bayesorb.problem.track import Track

Link = tuple[str, str | None, str | None, str]  # a vehicle, its observers, and a kind


def link_of(track: Track) -> Link:
    return track.vehicle, track.observer, track.partner, track.kind_name


def origins(log: ReadingLog, tracks: Sequence[Track]) -> list[list[Understanding]]:
    """For each track, the readings of files that gave it rows.

    Tracks are joined, cut and named after they are read, so they are known again by their link,
    and where several share that, by their readings.
    """
    places = defaultdict(list)
    for place, track in enumerate(tracks):
        if track.values is not None:
            places[link_of(track)].append(place)
    found: list[list[Understanding]] = [[] for _ in tracks]
    for entry in log.entries:
        if not isinstance(entry, Understanding):
            continue
        given = set()
        for read in entry.tracks:
            alike = places[link_of(read)]
            given |= {i for i in alike if len(alike) == 1 or _share_rows(read, tracks[i])}
        for place in given:
            found[place].append(entry)
    return found


def _share_rows(one: Track, other: Track) -> bool:
    return bool(np.isin(one.readings[:, 0], other.readings[:, 0]).any())


def provenance(log: ReadingLog, tracks: Sequence[Track], folder: Path) -> tuple[FileReading, ...]:
    """Each distinct reading of each file, which is named from `folder`."""
    labels = defaultdict(list)
    for track, entries in zip(tracks, origins(log, tracks), strict=True):
        for entry in entries:
            labels[id(entry)].append(track.label)
    by_file = defaultdict(list)
    for logged in log.entries:
        by_file[logged.path].append(logged)
    readings = []
    for path, own in by_file.items():
        name = path.relative_to(folder).as_posix() if path.is_relative_to(folder) else str(path)
        ways: dict[str, FileReading] = {}
        for entry in (one for one in own if isinstance(one, Understanding)):
            way = FileReading(
                file=name,
                format=entry.format,
                columns=dict(entry.columns),
                time_scale=entry.time_scale,
                frame=entry.frame,
            )
            known = ways.get(repr(way), way)
            ways[repr(way)] = way.replace(
                tracks=[*dict.fromkeys([*known.tracks, *labels[id(entry)]])],
                objects=known.objects | entry.objects,
            )
        first, *others = ways.values() or [FileReading(file=name)]
        omissions = _by_reason(one for one in own if isinstance(one, Omission))
        cautions = dict.fromkeys(one.text for one in own if isinstance(one, Caution))
        readings += [first.replace(left_out=omissions, cautions=[*cautions]), *others]
    return tuple(readings)


def _by_reason(omissions: Iterable[Omission]) -> list[LeftOut]:
    """A file may be read once for each of its tracks, and each row counts once."""
    lines, unplaced = defaultdict[str, set[int]](set), defaultdict[str, int](int)
    for one in dict.fromkeys(omissions):
        lines[one.reason].update(one.lines)
        unplaced[one.reason] += max(one.count - len(one.lines), 0)
    return [
        LeftOut(reason=reason, count=len(own) + unplaced[reason], lines=tuple(sorted(own)))
        for reason, own in lines.items()
    ]


def warn_of(readings: Iterable[FileReading]) -> None:
    """Python's warnings, attributed to the caller of the public function that calls this."""
    for text in reading_warnings(readings):
        warnings.warn(text, InputWarning, stacklevel=3)
