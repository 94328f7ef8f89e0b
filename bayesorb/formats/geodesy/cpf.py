"""Predictions in the ILRS's Consolidated Prediction Format, versions 1 and 2."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import caution, left_out, skippable_row, understood
from bayesorb.formats.text.decoding import at_line, number, whole
from bayesorb.problem.parts.ephemeris import Ephemeris
from bayesorb.reference.time_scales import checked_stamp, elapsed

_FRAMES = {0: "ITRF", 1: "TOD", 2: "EME2000"}  # by H2's code
_FRAME_CELL, _REFLECTOR_CELL = 19, 21
_ANY_RECORD = re.compile(r"h[1-59]|00|[1-7]0|99")
_POINTS = 10  # of the Lagrange interpolation that the format is made for


def is_cpf(text: str) -> bool:
    return bool(re.search(r"^\s*h1\s+cpf\s", text[:5000], re.I | re.M))


def read_cpf(path: Path, text: str) -> dict[str, Ephemeris]:
    """Each target's path, by its name. Where predictions overlap, the later in the file holds."""
    targets: dict[tuple[str, str], dict[tuple[int, float], list[float]]] = defaultdict(dict)
    name, frame, legs = "", None, []
    for line, content in enumerate(text.split("\n"), 1):
        record, cells = content.strip()[:2].lower(), content.split()
        if record == "h1":
            with at_line(path, line):
                name, frame = _target(cells), None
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
                targets[name, frame][stamp] = [number(cell) for cell in cells[5:]]
    if not targets:
        what = "only the legs of a light path, as for the Moon" if legs else "no position"
        raise InputError(f"{path}: it holds {what}; give the prediction of a satellite")
    left_out(path, "they are legs of a light path, and not positions at one instant", legs)
    found = {}
    for (name, frame), rows in targets.items():
        if name in found:
            raise InputError(f"{path}: the frame of {name} changes; put each part in its own file")
        understood(path, "CPF", columns={"position": "m"}, time_scale="UTC", frame=frame)
        with at_line(path):
            origin, t_s = elapsed(sorted(rows), "UTC")
            states = np.array([rows[stamp] for stamp in sorted(rows)])
            found[name] = Ephemeris(
                origin=origin,
                times=t_s,
                states=states,
                frame=frame,
                centre="earth",
                degree=_POINTS - 1,
            )
    return found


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
