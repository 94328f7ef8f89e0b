"""What the loggers' readers share: rows of numbers under headings, and tracks made of them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import left_out, skippable_row, understood
from bayesorb.formats.text.decoding import at_line, number
from bayesorb.reference import geodesy
from bayesorb.reference.time_scales import elapsed

TrackKeys = dict[str, object]
_ABSENT = ("", "nan")
_MISSING = 2147483647  # as AltOS writes it


def cells_of(line: str) -> list[str]:
    return [cell.strip(' \t"') for cell in line.lstrip("#").split(",")]


def numbered_rows(path: Path, text: str, header: str) -> Iterator[tuple[int, list[str]]]:
    """Each line below the header, with its number. Comments and repeated headers are passed by."""
    width, lines = len(cells_of(header)), text.split("\n")
    for line, row in list(enumerate(lines, 1))[lines.index(header) + 1 :]:
        if row.strip() and not row.startswith("#") and row != header:
            with skippable_row(path, line):
                if len(cells := cells_of(row)) < width:
                    raise InputError(
                        f"found {len(cells)} values where {width} are needed; correct or remove "
                        "the row"
                    )
                yield line, cells


def numbers(
    path: Path, rows: Sequence[tuple[int, list[str]]], places: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """The lines that have all these columns, and their numbers (rows, columns)."""
    lines, values, absent = [], [], []
    for line, cells in rows:
        with skippable_row(path, line):
            own = [np.nan if cells[i].lower() in _ABSENT else number(cells[i]) for i in places]
            if np.isnan(own).any() or _MISSING in own:
                absent.append(line)
            else:
                lines.append(line)
                values.append(own)
    left_out(path, "a value is missing", absent)
    return np.array(lines, int), np.reshape(values, (-1, len(places)))


def track(path: Path, kind: str, times: object, values: np.ndarray, **keys: object) -> TrackKeys:
    """Named after its file, so that two computers' tracks can be told apart."""
    name = f"{path.name.split('.')[0]:.80}_{kind}"
    return {"kind": kind, "name": name, "times": times, "values": values, **keys}


def fixes(path: Path, times: object, places: np.ndarray, height_above: str) -> TrackKeys:
    """From degrees of latitude and longitude. With a column of heights, they are positions."""
    if np.abs(places[:, 0]).max() > 90 or np.abs(places[:, 1]).max() > 360:
        raise InputError(f"{path}: a latitude or longitude is not in degrees; correct its row")
    angles = np.radians(places[:, :2])
    if places.shape[1] == 2:
        return track(path, "ground_position", times, angles)
    fixed_m = geodesy.cartesian(angles[:, 0], angles[:, 1], places[:, 2])
    return track(path, "position", times, fixed_m, frame="ITRF", height_above=height_above)


def new_fixes(path: Path, lines: np.ndarray, values: np.ndarray, locked: np.ndarray) -> np.ndarray:
    """The `locked` rows whose fix is not that of the one before. The first is of unknown age."""
    left_out(path, "the GPS had no fix", lines[~locked].tolist())
    rows = np.flatnonzero(locked)
    new = np.append(True, np.diff(values[rows], axis=0).any(axis=1))[: len(rows)]
    left_out(path, "their GPS fix repeats the last, and counts once", lines[rows[~new]].tolist())
    return rows[new]


def dated_fixes(
    path: Path, format: str, lines: list[int], stamps: list[tuple[int, float]], rows: np.ndarray
) -> TrackKeys:
    """Rows hold degrees, a height above sea level and the geoid's. The heights may be NaN."""
    with at_line(path):
        origin, t_s = elapsed(stamps, "UTC")
    kept, datum = ~np.isnan(rows[:, 2]), "sea level"
    if not kept.any():
        understood(path, format, columns={"latitude and longitude": "deg"}, time_scale="UTC")
        return fixes(path, t_s, rows[:, :2], datum) | {"origin": origin}
    left_out(path, "the fix has no height", np.array(lines)[~kept].tolist())
    places, geoid_m = rows[kept, :3], rows[kept, 3]
    if not np.isnan(geoid_m).any():
        places[:, 2], datum = places[:, 2] + geoid_m, "ellipsoid"
    words = {"position": f"latitude, longitude and height above the {datum}"}
    understood(path, format, columns=words, time_scale="UTC", frame="ITRF")
    return fixes(path, t_s[kept], places, datum) | {"origin": origin}
