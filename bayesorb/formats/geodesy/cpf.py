"""Predictions in the ILRS's Consolidated Prediction Format, versions 1 and 2."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import caution, left_out, skippable_row, understood
from bayesorb.formats.text.decoding import at_line, number, whole
from bayesorb.problem.parts.ephemeris import Ephemeris
from bayesorb.reference.constants import DAY_S
from bayesorb.reference.time_scales import checked_stamp, elapsed

_FRAMES = {0: "ITRF", 1: "TOD", 2: "EME2000"}  # by H2's code
_FRAME_CELL, _REFLECTOR_CELL = 19, 21
_ANY_RECORD = re.compile(r"h[1-59]|00|[1-7]0|99")
_POINTS = 10  # of the Lagrange interpolation that the format is made for

Stamp = tuple[int, float]  # a day and its second


class _Row(NamedTuple):
    flagged: bool  # as being after a leap second
    position_m: list[float]


def is_cpf(text: str) -> bool:
    return bool(re.search(r"^\s*h1\s+cpf\s", text[:5000], re.I | re.M))


def read_cpf(path: Path, text: str) -> dict[str, Ephemeris]:
    """Each target's path, by its name. Where predictions overlap, the later in the file holds."""
    # By target, frame and the line of the H1.
    predictions: dict[tuple[str, str, int], dict[Stamp, _Row]] = defaultdict(dict)
    name, frame, first_line, legs = "", None, 0, []
    for line, content in enumerate(text.split("\n"), 1):
        record, cells = content.strip()[:2].lower(), content.split()
        if record == "h1":
            with at_line(path, line):
                name, frame, first_line = _target(cells), None, line
        elif record == "h2":
            with at_line(path, line):
                frame = _frame(path, cells)
        elif record == "10" and cells[1:2] in (["1"], ["2"]):
            legs.append(line)
        elif record == "10" or (name and cells and not _ANY_RECORD.fullmatch(record)):
            if frame is None:
                raise InputError(f"{path}, line {line}: no H2 comes before this; restore it")
            with skippable_row(path, line):
                if record != "10" or len(cells) != 8:
                    raise InputError("this is no whole record of CPF; correct or remove the row")
                stamp = checked_stamp((whole(cells[2]), number(cells[3])), "UTC")
                row = _Row(bool(whole(cells[4])), [number(cell) for cell in cells[5:]])
                predictions[name, frame, first_line][stamp] = row
    if not predictions:
        what = "only the legs of a light path, as for the Moon" if legs else "no position"
        raise InputError(f"{path}: it holds {what}; give the prediction of a satellite")
    left_out(path, "they are legs of a light path, and not positions at one instant", legs)
    targets: dict[tuple[str, str], dict[Stamp, list[float]]] = defaultdict(dict)
    for (name, frame, _), prediction in predictions.items():
        with at_line(path):
            late_s = _late_s(path, prediction)
        targets[name, frame] |= {
            stamp: [late, *prediction[stamp].position_m]
            for stamp, late in zip(sorted(prediction), late_s, strict=True)
        }
    found = {}
    for (name, frame), rows in targets.items():
        if name in found:
            raise InputError(f"{path}: the frame of {name} changes; put each part in its own file")
        understood(path, "CPF", columns={"position": "m"}, time_scale="UTC", frame=frame)
        with at_line(path):
            origin, t_s = elapsed(sorted(rows), "UTC")
            table = np.array([rows[stamp] for stamp in sorted(rows)])
            found[name] = Ephemeris(
                origin=origin,
                times=t_s - table[:, 0],
                states=table[:, 1:],
                frame=frame,
                centre="earth",
                degree=_POINTS - 1,
            )
    return found


def _late_s(path: Path, rows: dict[Stamp, _Row]) -> np.ndarray:
    """By how much each of one prediction's times, in order, is late if it is taken as UTC.

    After a leap second the times may be UTC, or may run on as if there had been none. A second is
    kilometres of flight, so the positions show which. If they are too few, the flag decides.
    """
    stamps = sorted(rows)
    utc_s = elapsed(stamps, "UTC")[1]
    even_s = np.array([(day - stamps[0][0]) * DAY_S + second for day, second in stamps])
    leaps_s = (utc_s - even_s).round()
    flagged = np.array([rows[stamp].flagged for stamp in stamps])
    if flagged.all() and not leaps_s.any():
        caution(
            path,
            "every row has the leap-second flag. The times are taken as UTC, and are 1 s off if "
            "the maker left that second out; use a prediction without the flag",
        )
    if not leaps_s.any() or any(second >= DAY_S for _, second in stamps):
        return np.zeros(len(stamps))
    if len(stamps) < _POINTS:
        return np.asarray(leaps_s * flagged.any())
    start = np.clip(np.flatnonzero(leaps_s)[0] - _POINTS // 2, 0, len(stamps) - _POINTS)
    near = slice(start, start + _POINTS)
    positions_m = np.array([rows[stamp].position_m for stamp in stamps[near]])
    runs_on = _roughness(even_s[near], positions_m) < _roughness(utc_s[near], positions_m)
    if runs_on and not flagged.any():
        caution(path, "its times run on through a leap second with no flag, and are corrected")
    return np.asarray(leaps_s * runs_on)


def _roughness(t_s: np.ndarray, positions_m: np.ndarray) -> float:
    """The size of the highest divided difference."""
    weights = 1 / np.prod(t_s[:, None] - t_s + np.eye(len(t_s)), axis=1)
    return float(np.linalg.norm(weights @ positions_m))


def _target(cells: list[str]) -> str:
    """Version 2 has one more number before the name."""
    version = whole(cells[2]) if len(cells) > 2 else 0
    if version not in (1, 2) or len(cells) <= 8 + version:
        raise InputError("this is no H1 of CPF version 1 or 2; restore it")
    return cells[8 + version]


def _frame(path: Path, cells: list[str]) -> str:
    if len(cells) <= _REFLECTOR_CELL or whole(cells[_FRAME_CELL]) not in _FRAMES:
        raise InputError("this H2 names no frame that CPF has; restore it")
    if whole(cells[_REFLECTOR_CELL]):
        caution(path, "its positions are those of the reflector, and not of the centre of mass")
    return _FRAMES[whole(cells[_FRAME_CELL])]
