"""The CSV that AltOS exports, from Altus Metrum's flight computers."""

import re
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.loggers.rows import (
    TrackKeys,
    cells_of,
    fixes,
    new_fixes,
    numbered_rows,
    numbers,
    track,
)
from bayesorb.formats.reading_log import left_out, understood
from bayesorb.formats.tables.cells import split
from bayesorb.reference.constants import STANDARD_GRAVITY_M_S2
from bayesorb.reference.standard_atmosphere import pressure_at

_HEADER = re.compile(
    r'^[# "]*version[ "]*([,;\t])[ "]*serial\b.*\bstate_name\b.*\baltitude\b.*$', re.I | re.M
)
_DESCENT = ("drogue", "main", "landed")
_FEWEST_SATELLITES = 4


def is_altos(head: str) -> bool:
    return bool(_HEADER.search(head))


def read_altos(path: Path, text: str) -> list[TrackKeys]:
    """Its first `altitude` is the barometer's, which is in metres in every version."""
    text = _as_exported(path, text)
    header = _HEADER.search(text)
    assert header is not None
    names, rows = cells_of(header[0]), list(numbered_rows(path, text, header[0]))
    if "time" not in names:
        raise InputError(f"{path}: this AltOS file has no column `time`; export it again")
    time, state = names.index("time"), names.index("state_name")
    opened = next((i for i, (_, cells) in enumerate(rows) if cells[state] in _DESCENT), len(rows))
    left_out(path, "the parachute was out", [line for line, _ in rows[opened:]])
    rows, found = rows[:opened], []
    words = {"time": "'time', s", "pressure": "the first 'altitude', m of pressure altitude"}
    if "acceleration" in names:
        values = numbers(path, rows, [time, names.index("acceleration")])[1]
        if len(values):
            felt = values[:, 1] + STANDARD_GRAVITY_M_S2
            found.append(track(path, "acceleration", values[:, 0], felt))
            words["acceleration"] = "'acceleration', m/s2, with its 1 g put back"
    if len(values := numbers(path, rows, [time, names.index("altitude")])[1]):
        found.append(track(path, "pressure", values[:, 0], pressure_at(values[:, 1])))
    if {"latitude", "longitude", "nsat"} <= {*names} and (gps := _gps(path, names, rows)):
        found.append(gps)
        words["position"] = "'latitude', 'longitude' and the GPS's 'altitude', above sea level"
    understood(path, "AltOS CSV", columns=words)
    return found


def _as_exported(path: Path, text: str) -> str:
    """A spreadsheet may have changed the delimiter, the decimal sign, the quotes and the case."""
    header = _HEADER.search(text)
    assert header is not None
    delimiter, lines = header[1], text.lower().split("\n")
    if len(split(header[0], delimiter)) == 1:  # each line was taken for one cell, and quoted
        lines = [line.strip('"') for line in lines]
    rows = [split(line, delimiter) for line in lines]
    cells = " ".join(" ".join(row) for row in rows if row and not row[0].startswith("#"))
    if re.search(r"\d,\d", cells) and re.search(r"\d\.\d", cells):
        raise InputError(
            f"{path}: this AltOS file has both commas and points in its numbers, as a spreadsheet "
            "may save it; give the file that AltOS exported"
        )
    return "\n".join(
        ",".join(cell.replace(",", ".") for cell in row) if any(row) else "" for row in rows
    )


def _gps(path: Path, names: list[str], rows: list[tuple[int, list[str]]]) -> TrackKeys | None:
    longitude = names.index("longitude")
    places = [names.index("time"), names.index("nsat"), names.index("latitude"), longitude]
    places += [longitude + 1, names.index("second") if "second" in names else longitude]
    lines, values = numbers(path, rows, places)
    values = values[new_fixes(path, lines, values[:, 2:], values[:, 1] >= _FEWEST_SATELLITES)]
    return fixes(path, values[:, 0], np.array(values[:, 2:5]), "sea level") if len(values) else None
