"""SP3 precise orbits and clocks, versions a to d."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import caution, skippable_row, understood
from bayesorb.formats.text.decoding import at_line, number, whole
from bayesorb.problem.parts.ephemeris import Ephemeris
from bayesorb.problem.schema import as_part
from bayesorb.reference.constants import DAY_S
from bayesorb.reference.time_scales import calendar_day, checked_scale, elapsed

_POINTS = 10  # of the Lagrange interpolation, as is usual for GNSS orbits
_ABSENT = 999_999.0  # a clock of this or more, and in some files a coordinate
_GAP = 1.5  # epoch intervals: more than a leap second adds, and less than a missing epoch
_FIRST_LINE = re.compile(r"^[ \t]*#[a-d][PV ]\d{4}", re.I | re.M)
_UNUSED = ("V", "EP", "EV", "+", "%", "/*", "#")  # velocities, correlations and header lines
_EARTH_FIXED = re.compile(r"IG[SBCR]|ITR|IER|SLR|DPO|DTR|JTR|ECE?F|WGS|PZ|GTR|CGC|BDC|JGS|UNDEF")
# The standard has only Earth-fixed frames, but some programs write these.
_CELESTIAL = {"GCRF": "GCRF", "GCRS": "GCRF", "ICRF": "GCRF", "TEME": "TEME"}
_CELESTIAL |= dict.fromkeys(("EME2K", "EME00", "EME20", "J2000", "J2K"), "EME2000")
_CELESTIAL |= {"TOD": "TOD", "MOD": "MOD"}
_VAGUE = re.compile(r"ECI|INERT|EME|[GI]CR|CRF|1950")


class Satellite(NamedTuple):
    """Its good rows, if it has any, and the lines on which its position is marked as bad."""

    ephemeris: Ephemeris | None
    bad_lines: list[int]


class _Record(NamedTuple):
    line: int
    epoch: int  # its place among the file's
    position_km: tuple[float, ...]
    clock_us: float
    clock_jumped: bool  # these two since the epoch before
    manoeuvred: bool
    clock_predicted: bool
    orbit_predicted: bool

    @property
    def placed(self) -> bool:
        return any(self.position_km) and int(max(map(abs, self.position_km))) != _ABSENT


def is_sp3(text: str) -> bool:
    return bool(_FIRST_LINE.search(text[:2000]))


def read_sp3(path: Path, text: str) -> dict[str, Satellite]:
    """Each satellite by its name, such as G16. Files may follow one another, headers and all."""
    file = _File(path)
    for line, content in enumerate(text.upper().split("\n"), 1):
        file.read(line, content.strip())
    if not file.records:
        raise InputError(f"{path}: there is no position in it; check that it is the right file")
    scale, frame = file.stated.get("time system"), file.stated.get("frame")
    understood(
        path,
        "SP3",
        columns={"position": "km", "clock": "microseconds"},
        time_scale=scale or "GPS (assumed)",
        frame=frame or "ITRF (assumed)",
    )
    with at_line(path):
        origin, t_s = elapsed(file.stamps, scale or "GPS")
        # A file that was thinned may have kept its old header.
        steps_s = np.diff(np.unique(t_s))
        usual_s = np.quantile(steps_s, 0.5, method="lower") if len(steps_s) else 0.0
        longest_s = _GAP * np.maximum(file.intervals_s, usual_s)
        shared = {"origin": origin, "frame": frame or "ITRF", "centre": "earth"}
        found = {}
        for name, records in file.records.items():
            keys = _keys(records, t_s, longest_s)
            bad_lines = [one.line for one in records if not one.placed]
            found[name] = Satellite(as_part(Ephemeris, shared | keys) if keys else None, bad_lines)
    every = [one for records in file.records.values() for one in records]
    for what, epochs in (
        ("positions", [one.epoch for one in every if one.orbit_predicted]),
        ("clocks", [one.epoch for one in every if one.clock_predicted]),
    ):
        if epochs:
            caution(
                path,
                f"{len(epochs)} of its {what}, the first at {origin + float(t_s[epochs].min())}, "
                "are predictions, whose larger error is not allowed for; if your data reach that "
                "time, use a rapid or final product",
            )
    return found


class _File:
    """What the lines so far have said."""

    def __init__(self, path: Path) -> None:
        self.stated: dict[str, str] = {}
        self.stamps: list[tuple[int, float]] = []
        self.intervals_s: list[float] = []  # the header's, for each epoch
        self.records: dict[str, list[_Record]] = defaultdict(list)
        self._path, self._interval_s, self._part = path, 0.0, "outside"

    def read(self, line: int, content: str) -> None:
        if _FIRST_LINE.match(content):
            self._part = "header"
            with at_line(self._path, line):
                self._read_frame(content)
        elif not content or self._part == "outside":
            return
        elif content.startswith("*"):
            self._part = "body"
            with at_line(self._path, line):
                self._read_epoch(content)
        elif content.startswith("EOF"):
            self._part = "ended"
        elif self._part == "header":
            with at_line(self._path, line):
                self._read_header(content)
        elif not content.startswith(_UNUSED) and (self._part == "body" or content[0] == "P"):
            with skippable_row(self._path, line):
                name, record = _position(line, len(self.stamps) - 1, content)
                self.records[name].append(record)

    def _state(self, what: str, value: str) -> None:
        if self.stated.setdefault(what, value) != value:
            raise InputError(f"the {what} changes to {value}; put each part in its own file")

    def _read_frame(self, content: str) -> None:
        words, name = content[39:].split(), content[46:51].strip()
        if celestial := [_CELESTIAL[word] for word in (name, *words[:2]) if word in _CELESTIAL]:
            self._state("frame", celestial[0])
        elif _EARTH_FIXED.search(content[45:52]):
            self._state("frame", "ITRF")
        elif _VAGUE.search(content[45:52]):
            raise InputError(f"the frame {name!r} is not supported; use ITRF, GCRF or EME2K")
        elif name:
            caution(self._path, f"its frame {name!r} is not known, and is taken as Earth-fixed")

    def _read_header(self, content: str) -> None:
        cells = content.split()
        if content.startswith("##") and len(cells) > 3:
            self._interval_s = number(cells[3])
        elif content.startswith("%C") and len(cells) > 3 and cells[3].strip("C"):
            self._state("time system", checked_scale(cells[3]))

    def _read_epoch(self, content: str) -> None:
        cells = [*content[1:].split(), *[""] * 6]
        day, hour, minute = calendar_day(*map(whole, cells[:3])), whole(cells[3]), whole(cells[4])
        second = number(cells[5])
        if not (0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second < 61):
            raise InputError("this is not a time of day; correct it")
        second += 3600 * hour + 60 * minute
        leap = (hour, minute) == (23, 59) and self.stated.get("time system") == "UTC"
        if second >= DAY_S and not leap:  # midnight, written as the end of the day before
            day, second = day + 1, second - DAY_S
        self.stamps.append((day, second))
        self.intervals_s.append(self._interval_s)


def _position(line: int, epoch: int, content: str) -> tuple[str, _Record]:
    if not re.match(r"P[A-Z ][ \d]\d", content):
        raise InputError("this is no record of SP3; correct or remove the row")
    if len(content) < 46:
        raise InputError("this position is cut short; correct or remove the row")
    cells = [content[start : start + 14].ljust(14) for start in (4, 18, 32, 46)]
    if any(cell[-1] == " " for cell in cells[:3]):
        raise InputError("its numbers are not in their columns; restore the row's spacing")
    clock_us = number(cells[3]) if cells[3].strip() else _ABSENT
    name = (content[1].strip() or "G") + content[2:4].replace(" ", "0")
    flags = content[74:75] == "E", content[78:79] == "M"
    predicted = content[75:76] == "P", content[79:80] == "P"
    return name, _Record(line, epoch, tuple(map(number, cells[:3])), clock_us, *flags, *predicted)


def _keys(records: list[_Record], t_s: np.ndarray, longest_s: np.ndarray) -> dict[str, object]:
    """Those of a satellite's ephemeris; none if it has no position."""

    def in_order(good: list[_Record], events: list[_Record]) -> tuple[list[_Record], list[int]]:
        """Each epoch's last record, and the rows that follow a gap or one of the `events`."""
        by_time = {t_s[one.epoch]: one for one in good}
        kept = [by_time[time] for time in sorted(by_time)]
        epochs = [one.epoch for one in kept]
        gaps = np.diff(t_s[epochs]) > np.maximum(longest_s[epochs][1:], longest_s[epochs][:-1])
        after = np.searchsorted(t_s[epochs], t_s[[one.epoch for one in events]])
        return kept, np.union1d(np.flatnonzero(gaps) + 1, after[after < len(kept)]).tolist()

    placed, breaks = in_order(
        [one for one in records if one.placed], [one for one in records if one.manoeuvred]
    )
    timed, clock_breaks = in_order(
        [one for one in records if abs(one.clock_us) < _ABSENT],
        [one for one in records if one.clock_jumped],
    )
    if not placed:
        return {}
    return {
        "times": t_s[[one.epoch for one in placed]],
        "states": 1e3 * np.array([one.position_km for one in placed]),
        "degree": _POINTS - 1,
        "breaks": [row for row in breaks if row],
        "clock": [(t_s[one.epoch], 1e-6 * one.clock_us) for one in timed] or None,
        "clock_breaks": clock_breaks,  # a 0 tells of a jump since the file before
    }
