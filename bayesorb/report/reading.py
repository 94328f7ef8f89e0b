"""What was read, in words, so that a misreading is seen at a glance."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.problem.problem import Problem
from bayesorb.problem.provenance import FileReading
from bayesorb.problem.track import SIGMA_TIME, Track
from bayesorb.reference.time_scales import format_dates
from bayesorb.report.units import Scale, scale_for

_MOST_FILES = 4  # that are named for one track
_WRITTEN_UNITS = ("deg", "km", "m", "km/s", "m/s", "m/s²", "MHz", "kHz", "Hz", "s")
_EXTRA_UNITS = {"pressure": "Pa", "temperature": "K", "observer": "m"}


class Account(NamedTuple):
    """A track or a file, and what is known of it, as pairs of a heading and a text."""

    name: str
    facts: list[tuple[str, str]]


def accounts(problem: Problem) -> list[Account]:
    """Of each track, of each file that gives none, such as an ephemeris; and of idle observers."""
    labels = {track.label for track in problem.tracks}
    found = [Account(track.label, _track_facts(problem, track)) for track in problem.tracks]
    for one in problem.provenance:
        if labels.isdisjoint(one.tracks) and (facts := _file_facts([one]) + _remarks([one])):
            found.append(Account(one.file, facts))
    used = {name for track in problem.tracks for name in (track.observer, track.transmitter)}
    planned = any(track.values is None for track in problem.tracks)
    if planned and (idle := [name for name in problem.observers if name not in used]):
        words = f"{', '.join(idle)}: `plan` tries each with the first observer's tracks"
        found.append(Account("Observers with no track", [("candidates", words)]))
    return found


def in_brief(problem: Problem, track: Track) -> str:
    """One line for a track that was read from a file."""
    own = _readings_of(problem, track)
    scales = _each(one.time_scale for one in own)
    taken = f", times in {scales}" if scales else ""
    count = len(track.times)
    return (
        f"{track.label}: {count:,} {track.kind_name} row{'s' * (count > 1)} of {_files(own)}"
        f"{taken}; first {_first_row(problem, track)}"
    )


def _readings_of(problem: Problem, track: Track) -> list[FileReading]:
    return [one for one in problem.provenance if track.label in one.tracks]


def _track_facts(problem: Problem, track: Track) -> list[tuple[str, str]]:
    own = _readings_of(problem, track)
    seen = f" from {track.observer}" if track.observer else ""
    facts = [("measures", f"{track.kind_name} of {track.vehicle}{seen}")]
    facts += [("file", _files(own))] if own else []
    if called := _each(one.objects.get(track.vehicle) for one in own):
        facts.append(("object", f"{called}, in the file"))
    facts += [fact for fact in _file_facts(own) if fact[0] != "frame"]
    if frame := _frame(problem, track, _each(one.frame for one in own)):
        facts.append(("frame", frame))
    ends = " to ".join(_when(problem, t_s) for t_s in (track.times.min(), track.times.max()))
    facts += [("rows", f"{len(track.times):,}"), ("span", ends)]
    if track.values is None:
        return [*facts, ("readings", "none: these times are a schedule to simulate")]
    facts.append(("first row", _first_row(problem, track, extras=True)))
    # What a file leaves out is said once, under its first track.
    labels = {one.label for one in problem.tracks}
    led = [one for one in own if track.label == next(x for x in one.tracks if x in labels)]
    whole = not any(one.left_out for one in problem.provenance if one.file in {x.file for x in own})
    none = "none in reading; a fit takes only the ascent" if problem.launched else "none"
    return facts + _remarks(led) + ([("left out", none)] if own and whole else [])


def _file_facts(readings: list[FileReading]) -> list[tuple[str, str]]:
    columns = [f"{name}: {words}" for one in readings for name, words in one.columns.items()]
    facts = [
        ("format", _each(one.format for one in readings)),
        ("columns", "; ".join(dict.fromkeys(columns))),
        ("time scale", _each(one.time_scale for one in readings)),
        ("frame", _each(one.frame for one in readings)),
    ]
    return [(heading, text) for heading, text in facts if text]


def _remarks(readings: list[FileReading]) -> list[tuple[str, str]]:
    facts = [("left out", f"{one.file}: {rows}") for one in readings for rows in one.left_out]
    return facts + [("warning", f"{one.file}: {text}") for one in readings for text in one.cautions]


def _each(words: Iterable[str | None]) -> str:
    return ", ".join(dict.fromkeys(filter(None, words)))


def _files(readings: list[FileReading]) -> str:
    names = list(dict.fromkeys(one.file for one in readings))
    if len(names) > _MOST_FILES:
        return f"{len(names):,} files, {names[0]} to {names[-1]}"
    return ", ".join(names)


def _frame(problem: Problem, track: Track, in_files: str) -> str | None:
    if "frame" not in track.description.options:
        return None
    if track.frame is not None and in_files and track.frame not in in_files:
        return f"{track.frame}; in the file, {in_files}"
    if in_files or track.frame:
        return in_files or track.frame
    if problem.origin is None:
        return "the problem's inertial frame"
    return f"{problem.frame} (assumed: the problem's)"


def _when(problem: Problem, t_s: float) -> str:
    if problem.origin is None:
        return f"{t_s:.10g} s"
    return f"{format_dates(problem.origin, t_s, digits=3)[0].removesuffix('.000')} UTC"


def _first_row(problem: Problem, track: Track, extras: bool = False) -> str:
    row, kind = int(np.argmin(track.times)), track.description
    cells = _plain(dict(zip(kind.components, track.readings[row], strict=True)), kind.unit)
    for name, column in track.extras.items() if extras else ():
        stem = name.split("_")[0]
        unit = kind.unit if stem == "sigma" else _EXTRA_UNITS.get(stem, "")
        unit = "s" if name == SIGMA_TIME else unit
        cells += _plain({name: column[row]}, unit, digits=6 if stem == "sigma" else 10)
    return f"{_when(problem, track.times[row])}: {', '.join(cells)}"


def as_written(unit: str, values: ArrayLike) -> Scale:
    """The one unit that a file would most likely have these SI values in."""
    return scale_for(unit, values, among=_WRITTEN_UNITS)


def _plain(values: dict[str, float], unit: str, digits: int = 10) -> list[str]:
    scale = as_written(unit, list(values.values()))
    return [
        f"{name} {x / scale.size:.{digits}g} {scale.unit}".rstrip() for name, x in values.items()
    ]
