"""Known paths from files, and their rows taken as fixes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.formats.ccsds.keywords import message_kind
from bayesorb.formats.ccsds.odm import read_oem
from bayesorb.formats.ccsds.omm import is_omm, read_omm
from bayesorb.formats.exports.detection import read_exported_paths, refuse_foreign_format
from bayesorb.formats.geodesy.cpf import is_cpf, read_cpf
from bayesorb.formats.geodesy.sp3 import is_sp3, read_sp3
from bayesorb.formats.reading_log import caution, left_out
from bayesorb.formats.text.decoding import read_text
from bayesorb.formats.tle import is_tle, read_tles
from bayesorb.loading.central_body import current_body
from bayesorb.problem.parts.ephemeris import Ephemeris
from bayesorb.problem.schema import Part

_SAME_S = 1e-6  # a row that is this near the end of a useable span is inside it


class Piece(NamedTuple):
    """What a file has of one object: a table, or one element set. None if every row is bad."""

    path: Path
    ephemeris: Ephemeris | None
    bad_lines: Sequence[int] = ()

    @property
    def is_element_set(self) -> bool:
        return self.ephemeris is not None and self.ephemeris.states is None

    @property
    def is_undated(self) -> bool:
        """Whether it is a table in the problem's own seconds, as some programs export."""
        return bool(self.ephemeris and not self.is_element_set and self.ephemeris.origin is None)


def read_ephemerides(path: Path, text: str) -> dict[str, list[Piece]] | None:
    """By object, or None if the file is of no such format."""
    if (found := read_standard_ephemerides(path, text)) is not None:
        return found
    tables = read_exported_paths(path, text)
    return None if tables is None else as_pieces(path, tables)


def as_pieces(path: Path, tables: Mapping[str, Ephemeris]) -> dict[str, list[Piece]]:
    return {name: [Piece(path, one)] for name, one in tables.items()}


def read_standard_ephemerides(path: Path, text: str) -> dict[str, list[Piece]] | None:
    """Those of SP3, CPF, OEM, TLE and OMM."""
    if is_cpf(text):
        return as_pieces(path, read_cpf(path, text))
    if is_sp3(text):
        return {name: [Piece(path, *one)] for name, one in read_sp3(path, text).items()}
    if is_omm(text) or is_tle(text):
        histories = (read_omm if is_omm(text) else read_tles)(path, text)
        return {name: [Piece(path, one) for one in sets] for name, sets in histories.items()}
    return as_pieces(path, read_oem(path, text)) if message_kind(text) == "OEM" else None


def read_objects(texts: Mapping[Path, str], formats: str) -> dict[str, list[Piece]]:
    """All that some files have of each object. `formats` names those that would do."""
    objects: dict[str, list[Piece]] = defaultdict(list)
    for path, text in texts.items():
        found = read_ephemerides(path, text)
        if not found:
            refuse_foreign_format(path, text)
            raise InputError(f"{path}: this is no {formats} file; give one of those")
        for name, pieces in found.items():
            objects[name] += pieces
    return dict(objects)


class EphemerisFile(Part):
    file: str
    object: str | int | None = None

    def read(self, paths: list[Path]) -> tuple[str, list[Piece]]:
        """The object that is meant, and what the files have of it."""
        found = read_objects({path: read_text(path) for path in paths}, "OEM, SP3, CPF, TLE or OMM")
        name = next(iter(found)) if self.object is None and len(found) == 1 else str(self.object)
        if name not in found:
            raise InputError(f"{paths[0]}: say which `object` is meant; {suggest(name, found)}")
        return name, found[name]


def fixes(
    path: Path, objects: Mapping[str, list[Piece]], kind: object, wanted: object = None
) -> Iterator[dict[str, object]]:
    """The rows of each table, taken as measurements; only the `wanted` object's if it is there."""
    for name in [str(wanted)] if str(wanted) in objects else objects:
        (_, one, bad_lines), body = objects[name][0], current_body()
        left_out(path, f"the position of {name} is marked as bad", bad_lines)
        if one is None:
            continue
        if one.states is None or one.times is None:
            raise InputError(
                f"{path}: an element set is no measurement; use it as the vehicle's `near`"
            )
        states, frame, rows = one.states, one.frame, _useable_rows(one)
        left_out(path, f"outside the useable span of {name}", count=int(np.sum(~rows)))
        if body is not None and one.body not in (None, body.name):
            states, frame = body.rows(one, "GCRF"), "GCRF"
        elif body is None and one.centre not in (None, "earth"):
            caution(path, f'these fixes suit only a problem whose gravity body is "{one.centre}"')
        values = states[rows, 3:] if kind == "velocity" else states[rows, :3]
        if values.size:
            own = {"times": one.times[rows], "origin": one.origin, "values": values, "frame": frame}
            yield own | {"kind": "velocity" if kind == "velocity" else "position", "vehicle": name}


def _useable_rows(one: Ephemeris) -> np.ndarray:
    """The others may be fictitious, there only to support interpolation."""
    return np.concatenate(
        [
            (first_s - _SAME_S <= table.times) & (table.times <= last_s + _SAME_S)
            for table, first_s, last_s in one.segments()
        ]
    )
