"""The Minor Planet Center's 80-column format."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from bayesorb.errors import InputError
from bayesorb.formats.astrometry.designations import names_in_record
from bayesorb.formats.astrometry.magnitudes import visual
from bayesorb.formats.astrometry.radar import Echo, echoes_in_record
from bayesorb.formats.astrometry.sighting import (
    OFFSET,
    WITHDRAWN,
    Rounding,
    Sighting,
    unused_lines,
)
from bayesorb.formats.reading_log import skippable_row, understood
from bayesorb.formats.text.decoding import number
from bayesorb.reference.catalogues import UNKNOWN
from bayesorb.reference.constants import AU_M, DAY_S
from bayesorb.reference.time_scales import calendar_day

_WIDTH = 80
_KIND = 14  # the index of "note 2"
_RECORD = re.compile(r".{15}\d{4} \d\d \d\d[.,]\d", re.A)
_WHOLE_RECORD = re.compile(r"^.{15}\d{4} \d\d \d\d[.,]\d.{50}[0-9A-Z]\d\d", re.M | re.A)
# A date and then a position, however they are spaced. Other formats have only one, or more between.
_RESPACED_RECORD = re.compile(
    r"\d{4}[ \t]+\d\d[ \t]+\d\d[.,]\d+[ \t]*\d\d([ \t]+\d\d){1,2}([.,]\d*)?[ \t]*[-+]\d\d[ \t]+\d\d"
)
_LIKE_A_RECORD = re.compile(r"\d{4}\s+\d\d\s+\d\d[.,]\d|\d\d\s\d\d\s\d\d[.,]\d+\s*[-+]\d\d\s\d\d")
_HEADER = re.compile(r"#|(COD|CON|OBS|MEA|TEL|NET|BND|COM|NUM|ACK|AC2) ")
_UNUSED = dict.fromkeys("Xx", WITHDRAWN) | {"O": OFFSET}
# Kinds of second lines. Their first lines have the capital, but a lone T is a transit circle's.
_IN_SPACE, _ROVING, _OF_RADAR = "st", "vw", "rq"
_NEVER_ALONE = "SVW"
_COLUMNS = {"time": "columns 16 to 32", "ra": "33 to 44, hours", "dec": "45 to 56, degrees"}


def is_mpc(text: str) -> bool:
    head = _plain(text[:50_000])
    return bool(_WHOLE_RECORD.search(head) or _RESPACED_RECORD.search(head))


def read_mpc(path: Path, text: str) -> list[Sighting | Echo]:
    """Optical and radar rows. Headers and titles are passed over; all else is reported."""
    understood(path, "MPC 80-column", columns=_COLUMNS, time_scale="UTC", frame="ICRF")
    found: list[Sighting | Echo] = []
    with unused_lines(path) as unused:
        for line, row, second in _paired(_rows(text, unused["not an observation record"])):
            with skippable_row(path, line):
                _check_width(row)
                if reason := _UNUSED.get(row[_KIND]):
                    unused[reason].append(line)
                elif row[_KIND].lower() in _OF_RADAR:
                    with skippable_row(path, line, "radar"):
                        found += list(echoes_in_record(path, line, row, second))
                else:
                    found.append(_placed(_optical(path, line, row), row[_KIND], second))
    return found


def _plain(text: str) -> str:
    return text.replace("\xa0", " ").replace("\u2212", "-")


def _rows(text: str, strays: list[int]) -> Iterator[tuple[int, str]]:
    """What is or was meant as a record. Lines of figures among those go to `strays`."""
    begun = False
    for line, row in enumerate(_plain(text).split("\n"), 1):
        row = row.rstrip()
        if _HEADER.match(row):
            continue
        if not (_RECORD.match(row) or _LIKE_A_RECORD.search(row)):
            if (begun or len(row) == _WIDTH) and sum(map(str.isdigit, row)) > len(row) / 4:
                strays.append(line)
            continue
        begun = True
        # The MPC's services give both lines of a record as one, at most a character apart.
        if len(row) in (2 * _WIDTH, 2 * _WIDTH + 1) and _RECORD.match(row[-_WIDTH:]):
            yield line, row[:_WIDTH]
            yield line, row[-_WIDTH:]
        else:
            yield line, row


def _paired(rows: Iterator[tuple[int, str]]) -> list[tuple[int, str, str | None]]:
    """Each record's line number, its first line, and its second if it has one."""
    records: list[tuple[int, str, str | None]] = []
    for line, row in rows:
        if records and records[-1][2] is None and _continues(records[-1][1], row):
            records[-1] = (*records[-1][:2], row)
        else:
            records.append((line, row, None))
    return records


def _continues(first: str, row: str) -> bool:
    kind, kind_before = row[_KIND : _KIND + 1], first[_KIND : _KIND + 1]
    return (
        kind in _IN_SPACE + _ROVING + _OF_RADAR
        and kind_before in (kind.upper(), "X", "x")
        and row[15:32] == first[15:32]
    )


def _check_width(row: str) -> None:
    if not _RECORD.match(row) or len(row) != _WIDTH:
        raise InputError("this record does not keep to the 80 columns; restore its spacing")


def _sexagesimal(text: str) -> tuple[float, float]:
    """The value, and the step of its last digit."""
    words = text.split() or [""]
    parts = [number(word) for word in words]
    if len(parts) > 3 or min(parts) < 0 or max(parts[1:], default=0) > 60:
        raise InputError(f"{text.strip()!r} is not an angle in sixtieths; correct it")
    value = float(sum(part / 60**place for place, part in enumerate(parts)))
    return value, _step(words[-1]) / 60 ** (len(parts) - 1)


def _step(figure: str) -> float:
    return 10.0 ** -len(figure.strip().replace(",", ".").partition(".")[2])


def _signed(text: str) -> float:
    """A number whose sign may stand apart from it."""
    return number(text.replace(" ", ""))


def _optical(path: Path, line: int, row: str) -> Sighting:
    if row[_KIND] in _IN_SPACE + _ROVING:
        raise InputError("this second line has no first line before it; restore that")
    if row[44] not in "+-":
        raise InputError("the declination has no sign in column 45; add it")
    day, fraction = divmod(number(row[23:32]), 1)
    (ra_h, ra_step_h), (dec_deg, dec_step_deg) = _sexagesimal(row[32:44]), _sexagesimal(row[45:56])
    return Sighting(
        path,
        line,
        names_in_record(row[:12]),
        row[77:80],
        (calendar_day(int(row[15:19]), int(row[20:22]), int(day)), round(fraction * DAY_S, 6)),
        15 * ra_h,
        dec_deg * (-1 if row[44] == "-" else 1),
        Rounding(DAY_S * _step(row[23:32]), 15 * 3600 * ra_step_h, 3600 * dec_step_deg),
        technique=row[_KIND].strip(),
        catalogue=row[71] if row[71].isascii() and row[71].isalpha() else UNKNOWN,
        magnitude=visual(row[65:70], row[70]),
    )


def _placed(first: Sighting, kind: str, row: str | None) -> Sighting:
    """With the observer's position from the second line, if there is one."""
    if row is None:
        if kind in _NEVER_ALONE:
            raise InputError("its second line is missing; add it")
        return first
    _check_width(row)
    if row[_KIND] in _ROVING:
        return replace(
            first, roving=(_signed(row[34:44]), _signed(row[45:55]), _signed(row[56:61]))
        )
    if row[32] not in "12":
        raise InputError("column 33 of its second line names no unit; put 1 for km or 2 for au")
    x, y, z = (_signed(row[i : i + 12]) * (1e3 if row[32] == "1" else AU_M) for i in (34, 46, 58))
    return replace(first, geocentric_m=(x, y, z))
