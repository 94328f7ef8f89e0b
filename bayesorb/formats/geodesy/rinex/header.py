"""What a RINEX header says, and the records that follow it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from bayesorb.errors import InputError
from bayesorb.formats.text.decoding import at_line, number, whole
from bayesorb.reference.time_scales import calendar_day, checked_scale

Lines = Iterator[tuple[int, str]]  # with their numbers
EVERY_SYSTEM = "*"  # RINEX 2 has one list of types for all
_EVERY_TYPE = "*"  # for a scale factor that comes before the list of types
POWER_FAILURE, SLIP_RECORDS = 1, 6  # epoch flags; those between them begin header lines
_SCALES = {"G": "GPS", "R": "UTC", "E": "GAL", "C": "BDT", "J": "QZS", "I": "IRN", "S": "GPS"}
_FIRST_LINE = re.compile(r"^ *[234](\.\d+)? +O.*RINEX VERSION / TYPE", re.M)


class Epoch(NamedTuple):
    stamp: tuple[int, float] | None  # a day and its second; an event may have none
    flag: int
    count: int  # type: ignore[assignment]  # of satellites, or of header lines


class CutShortError(InputError):
    """The file ends inside an epoch. Those before it are whole."""


class Record(NamedTuple):
    """One satellite at one epoch. By type: the value, whether lock was lost before it, and whether
    it may be off by half a cycle."""

    line: int
    stamp: tuple[int, float]
    satellite: str
    values: dict[str, tuple[float, bool, bool]]


def is_rinex(text: str) -> bool:
    return bool(_FIRST_LINE.search(text[:2000]))


@dataclass
class Header:
    version: float = 0.0
    compact: bool = False
    marker: str = ""
    scale: str | None = None
    types: dict[str, list[str]] = field(default_factory=dict)  # by system
    factors: dict[tuple[str, str], int] = field(default_factory=dict)  # by system and type
    channels: dict[str, int] = field(default_factory=dict)  # of GLONASS satellites
    _system: str = ""  # of a list that goes on in the next line
    _factor: int = 1

    @classmethod
    def of(cls, path: Path, lines: Lines) -> "Header":
        header = cls()
        for line, content in lines:
            if "END OF HEADER" in content:
                break
            with at_line(path, line):
                header.read(content)
        else:
            raise InputError(f"{path}: its header has no end; get the whole file")
        if not header.types:
            raise InputError(f"{path}: its header lists no types of observation; restore them")
        return header

    def read(self, content: str) -> None:
        body, label = content[:60], content[60:].strip()
        if label.startswith("CRINEX VERS"):
            self.compact = True
        elif label == "RINEX VERSION / TYPE":
            self.version, self.scale = number(body[:9]), _SCALES.get(body[40].strip() or "G")
        elif label == "MARKER NAME":
            self.marker = body.strip()
        elif label == "TIME OF FIRST OBS" and body[48:51].strip():
            self.scale = checked_scale(body[48:51])
        elif label in ("# / TYPES OF OBSERV", "SYS / # / OBS TYPES"):
            if body[:6].strip():
                self._system = EVERY_SYSTEM if label[0] == "#" else body[0]
                self.types[self._system] = []
            self.types.setdefault(self._system, []).extend(body[6:].split())
        elif label == "SYS / SCALE FACTOR":
            if body[0] != " ":
                self._system, self._factor = body[0], max(whole(body[1:6]), 1)
            for kind in body[10:].split() or self.types.get(self._system, []):
                self.factors[self._system, kind] = self._factor
        elif label == "OBS SCALE FACTOR":  # of RINEX 2.20
            if body[:6].strip():
                self._factor = max(whole(body[:6]), 1)
            for kind in body[12:].split() or self.types.get(EVERY_SYSTEM, [_EVERY_TYPE]):
                self.factors[EVERY_SYSTEM, kind] = self._factor
        elif label == "GLONASS SLOT / FRQ #":
            for slot, channel in re.findall(r"R([ \d]\d) +(-?\d+)", body):
                self.channels[f"R{int(slot):02}"] = int(channel)

    def types_of(self, satellite: str) -> list[str]:
        if (types := self.types.get(satellite[0], self.types.get(EVERY_SYSTEM))) is None:
            raise InputError(f"the header lists no types for {satellite}; restore them")
        return types

    def epoch(self, content: str) -> Epoch:
        """From an epoch's first line."""
        old = self.version < 3
        end = 26 if old else 29
        cells, flag = content[1:end].split(), content[end + 2 : end + 3]
        if not flag.isdigit() or len(cells) not in (0, 6) or not (old or content[0] == ">"):
            raise InputError("an epoch should begin here; restore the lines that were lost")
        count = whole(content[end + 3 : end + 6].strip() or "0")
        if POWER_FAILURE < int(flag) < SLIP_RECORDS:
            return Epoch(None, int(flag), count)
        year, month, day, hour, minute = map(whole, (cells or [""] * 5)[:5])
        year += (1900 if year >= 80 else 2000) if old else 0
        if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= (second := number(cells[5])) < 61):
            raise InputError("this is not a time of day; correct it")
        stamp = calendar_day(year, month, day), 3600 * hour + 60 * minute + second
        return Epoch(stamp, int(flag), count)

    def record(
        self, line: int, epoch: Epoch, satellite: str, cells: list[tuple[float, str]]
    ) -> Record:
        """From each type's value, which is 0 if it is missing, and its loss-of-lock indicator."""
        assert epoch.stamp is not None
        system = EVERY_SYSTEM if self.version < 3 else satellite[0]
        usual_factor = self.factors.get((system, _EVERY_TYPE), 1)
        values = {
            kind: (
                value / self.factors.get((system, kind), usual_factor),
                epoch.flag == POWER_FAILURE or indicator in ("1", "3", "5", "7"),  # bit 0
                indicator in ("2", "3", "6", "7"),  # bit 1
            )
            for kind, (value, indicator) in zip(self.types_of(satellite), cells, strict=True)
            if value
        }
        return Record(line, epoch.stamp, satellite, values)


def satellites_in(text: str, count: int) -> list[str]:
    names = [text[start : start + 3] for start in range(0, 3 * count, 3)]
    for name in names:
        if not re.fullmatch(r"[A-Z ][ \d]\d", name):
            raise InputError(f"{name!r} names no satellite; restore the line's spacing")
    return [(name[0].strip() or "G") + name[1:].replace(" ", "0") for name in names]


def epoch_at(path: Path, header: Header, lines: Lines, line: int, content: str) -> Epoch:
    """From an epoch's first line. If the file ends in that line, it was cut there."""
    try:
        with at_line(path, line):
            return header.epoch(content)
    except InputError:
        following(lines, 1)
        raise


def following(lines: Lines, count: int) -> list[tuple[int, str]]:
    found = [one for _, one in zip(range(count), lines, strict=False)]
    if len(found) < count:
        raise CutShortError("the file ends in the middle of an epoch; get the whole file")
    return found
