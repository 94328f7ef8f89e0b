"""Operators' ephemerides in Space-Track's Modified ITC format, as Starlink publishes them."""

import re
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.exports.states import States, check_any
from bayesorb.formats.reading_log import caution, skippable_row, understood
from bayesorb.formats.text.decoding import at_line, number
from bayesorb.reference.time_scales import checked_stamp, day_and_second, elapsed

# The header's last line names the axes of the covariance, and not those of the states.
_AXES = re.compile(
    r"^ *(UVW|RTN|RSW|RIC|EME2000|J2000|ITRF) *\n(?=\s*\d{13}\.\d*( +\S+){6} *$)", re.I | re.M
)
_EPOCH = re.compile(r"(\d{4})(\d{3})(\d\d)(\d\d)(\d\d(?:\.\d*)?)")
_DATED = re.compile(r"\d{7}")  # no number of a covariance begins so
_FRAMES = {"MEME": "EME2000", "TEME": "TEME", "ITRF": "ITRF"}
_FILE_NAME = re.compile(rf"({'|'.join(_FRAMES)})_(?:0*(\d+)_)?")


def is_modified_itc(head: str) -> bool:
    return bool(_AXES.search(head))


def read_modified_itc(path: Path, text: str) -> States:
    """The file's name gives the frame and the catalogue number. Covariances are passed over."""
    header = _AXES.search(text)
    assert header is not None
    first = text.count("\n", 0, header.end()) + 1
    lines, stamps, values = [], [], []
    for line, row in enumerate(text[header.end() :].split("\n"), first):
        if _DATED.match(row.lstrip()):
            with skippable_row(path, line):
                stamp, state = _state(row)
                lines.append(line)
                stamps.append(stamp)
                values.append(state)
    with at_line(path):
        check_any(values)
        origin, t_s = elapsed(stamps, "UTC")
    named = _FILE_NAME.match(path.name)
    if named is None:
        caution(path, "EME2000 is assumed; if that is right, begin the file's name with MEME_")
    frame, name = (_FRAMES[named[1]], named[2]) if named else ("EME2000", None)
    columns = {"position": "km", "velocity": "km/s"}
    understood(path, "Modified ITC ephemeris", columns=columns, time_scale="UTC", frame=frame)
    return States(name, lines, origin, t_s, 1e3 * np.array(values), frame, "earth")


def _state(row: str) -> tuple[tuple[int, float], list[float]]:
    when, *cells = row.split()
    epoch = _EPOCH.fullmatch(when)
    if epoch is None or len(cells) != 6:
        raise InputError("give a time as YYYYDDDHHMMSS and 6 numbers; correct or remove the row")
    stamp = day_and_second(epoch.expand(r"\1-\2T\3:\4:\5"))
    return checked_stamp(stamp, "UTC"), [number(cell) for cell in cells]
