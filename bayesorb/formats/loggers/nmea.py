"""NMEA 0183: the fixes of GGA sentences, on the dates that RMC or ZDA sentences give."""

import re
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.loggers.rows import TrackKeys, dated_fixes
from bayesorb.formats.reading_log import left_out, skippable_row
from bayesorb.formats.text.decoding import number, whole
from bayesorb.reference.constants import DAY_S
from bayesorb.reference.time_scales import Date, calendar_day, checked_stamp, format_dates

_SENTENCE = re.compile(r"\$((?:G[PNLABQI]|BD)(GGA|RMC|ZDA),[^*$]*)(?:\*([0-9A-Fa-f]{2}))?")
_ANY_SENTENCE = re.compile(r"\$(G[PNLABQI]|BD)(GGA|RMC|GLL|GNS|GSA|GSV|VTG|ZDA),")
_FIELDS = {"GGA": 13, "RMC": 10, "ZDA": 5}
_MEASURED = ("1", "2", "3", "4", "5", "9")  # GGA's qualities; the others are no fix, or a guess
_FIRST_GPS_YEAR = 1980


def is_nmea(head: str) -> bool:
    return bool(_ANY_SENTENCE.search(head))


def read_nmea(path: Path, text: str, origin: Date | None) -> list[TrackKeys]:
    """A log with no date is put on the day of `origin`."""
    fixes: dict[float, tuple[int, list[float]]] = {}  # by the seconds since the first midnight
    first_day, latest_s, damaged, unfixed = None, 0.0, [], []
    for line, row in enumerate(text.split("\n"), 1):
        if not (found := _SENTENCE.search(row)):
            continue
        kind, cells = found[2], found[1].split(",")
        garbled = found[3] and reduce(xor, found[1].encode()) != int(found[3], 16)
        if garbled or len(cells) < _FIELDS[kind]:
            damaged.append(line)
        elif not cells[1] or (kind == "GGA" and cells[6] not in _MEASURED):
            unfixed += [line] * (kind == "GGA")
        else:
            with skippable_row(path, line):
                t_s = _seconds(cells[1])
                latest_s = t_s + DAY_S * max(round((latest_s - t_s) / DAY_S), 0)
                if kind == "GGA":
                    fixes.setdefault(latest_s, (line, _place(cells)))
                elif first_day is None and (day := _day(kind, cells)) is not None:
                    first_day = day - int(latest_s // DAY_S)
    left_out(path, "the sentence is cut short, or fails its checksum", damaged)
    left_out(path, "the GPS had no fix", unfixed)
    if not fixes:
        raise InputError(f"{path}: this NMEA log has no GGA sentence with a fix; log those")
    if first_day is None and origin is None:
        raise InputError(
            f"{path}: no RMC or ZDA sentence gives the date; give the track an `origin` on that day"
        )
    if first_day is None:
        assert origin is not None
        first_day = calendar_day(*map(int, format_dates(origin, [0.0])[0][:10].split("-")))
    stamps = [checked_stamp((first_day + int(t // DAY_S), t % DAY_S), "UTC") for t in fixes]
    lines, rows = zip(*fixes.values(), strict=True)
    return [dated_fixes(path, "NMEA 0183", list(lines), stamps, np.array(rows))]


def _seconds(text: str) -> float:
    if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d[0-5]\d(\.\d*)?", text):
        raise InputError(f"{text!r:.40} is no time as hhmmss; correct or remove the sentence")
    return 3600 * int(text[:2]) + 60 * int(text[2:4]) + float(text[4:])


def _day(kind: str, cells: list[str]) -> int | None:
    if kind == "ZDA":
        return calendar_day(*map(whole, cells[4:1:-1])) if cells[4] else None
    if cells[2] != "A" or len(cells[9]) != 6:
        return None
    year = _FIRST_GPS_YEAR + (whole(cells[9][4:]) - _FIRST_GPS_YEAR) % 100
    return calendar_day(year, whole(cells[9][2:4]), whole(cells[9][:2]))


def _place(cells: list[str]) -> list[float]:
    """Angles are written as degrees and minutes, run together."""
    place = []
    for text, side, sides in ((*cells[2:4], "NS"), (*cells[4:6], "EW")):
        degrees, minutes = divmod(number(text), 100)
        if len(side) != 1 or side not in sides or minutes >= 60 or degrees < 0:
            raise InputError(f"{text + side!r:.40} is no angle; correct or remove the sentence")
        place.append((degrees + minutes / 60) * (1 if side == sides[0] else -1))
    if {cells[10], cells[12]} - {"M", ""}:
        raise InputError("its heights are not in metres; correct or remove the sentence")
    return place + [number(cells[i]) if cells[i] else np.nan for i in (9, 11)]
