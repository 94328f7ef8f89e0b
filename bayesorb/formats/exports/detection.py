"""Which program wrote a file."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from bayesorb.errors import InputError
from bayesorb.formats.exports.foreign import foreign_format
from bayesorb.formats.exports.gmat_measurements import is_gmat_measurements, read_gmat_measurements
from bayesorb.formats.exports.gmat_report import is_gmat_report, read_gmat_report
from bayesorb.formats.exports.horizons_angles import read_horizons_angles
from bayesorb.formats.exports.horizons_table import HorizonsTable, horizons_tables, is_horizons
from bayesorb.formats.exports.horizons_vectors import read_horizons_vectors
from bayesorb.formats.exports.modified_itc import is_modified_itc, read_modified_itc
from bayesorb.formats.exports.rtklib import is_rtklib, read_rtklib
from bayesorb.formats.exports.states import States, as_fixes, as_path, joined
from bayesorb.formats.exports.stk_ephemeris import is_stk_ephemeris, read_stk_ephemeris
from bayesorb.formats.exports.stk_report import (
    is_stk_report,
    is_untitled_stk_report,
    read_stk_report,
)
from bayesorb.formats.reading_log import caution
from bayesorb.formats.text.decoding import at_line
from bayesorb.problem.parts.ephemeris import Ephemeris
from bayesorb.reference.frames import checked_frame

_HEAD_CHARACTERS = 20_000  # within which a file shows what it is
_CHOOSING_KEYS = ("columns", "where")  # with these, a user takes any file for a table
_TABLE_KEYS = ("unit", "time_format", "time_scale", "observer_column", "extras", "sheet")


class Export(NamedTuple):
    """What an export gives a track's entry: the keys of tracks, or else paths by object, which
    loading brings to the problem's body before it takes their rows as fixes."""

    tracks: list[dict[str, object]]
    paths: dict[str, Ephemeris]


def read_exported_paths(path: Path, text: str) -> dict[str, Ephemeris] | None:
    """The paths in a program's export, by object; None if the file is no such export."""
    found = _read_states(path, text, None)
    return None if found is None else _paths(path, found)


def read_export(path: Path, text: str, wanted: Mapping[str, object]) -> Export | None:
    """None if it is no export, or is to be read as a table. `wanted` is the model's entry."""
    head = text[:_HEAD_CHARACTERS]
    if is_untitled_stk_report(head) and not is_stk_report(head) and "frame" not in wanted:
        caution(path, "STK's CSV names no frame, so the problem's is assumed; give the `frame`")
    if is_meant_as_table(head, wanted):
        return None
    export = _read(path, text, wanted)
    if export is not None and (needless := [key for key in _TABLE_KEYS if key in wanted]):
        raise InputError(f"{path}: this file speaks for itself; remove `{needless[0]}`")
    return export


def is_meant_as_table(text: str, wanted: Mapping[str, object]) -> bool:
    """Whether the model's entry takes the file for a plain table, whatever program wrote it."""
    if any(key in wanted for key in _CHOOSING_KEYS):
        return True
    head = text[:_HEAD_CHARACTERS]
    other_kind = wanted.get("kind", "position") not in ("position", "velocity")
    described = other_kind or any(key in wanted for key in _TABLE_KEYS)
    return described and (is_gmat_report(head) or is_stk_report(head))


def _read(path: Path, text: str, wanted: Mapping[str, object]) -> Export | None:
    if is_gmat_measurements(text[:_HEAD_CHARACTERS]):
        return Export(read_gmat_measurements(path, text, wanted.get("kind")), {})
    tables = _horizons_tables(path, text)
    if tables and all(table.is_observer_table for table in tables):
        return Export([read_horizons_angles(path, one, wanted.get("kind")) for one in tables], {})
    frame = checked_frame(wanted["frame"]) if "frame" in wanted else None
    found = _read_states(path, text, frame)
    if found is None:
        return None
    # A path has no room for each row's noise, and cannot be moved without dates and a centre.
    if all(one.origin and one.centre and one.sigmas is None for one in found):
        return Export([], _paths(path, found))
    return Export([keys for one in found for keys in as_fixes(path, one, wanted)], {})


def _horizons_tables(path: Path, text: str) -> list[HorizonsTable]:
    with at_line(path):
        return list(horizons_tables(text)) if is_horizons(text) else []


def _read_states(path: Path, text: str, stated_frame: str | None) -> list[States] | None:
    head = text[:_HEAD_CHARACTERS]
    if tables := _horizons_tables(path, text):
        if any(table.is_observer_table for table in tables):
            raise InputError(
                f"{path}: a Horizons observer table holds directions, not a path; give it alone "
                "as a track's `file`, or ask for EPHEM_TYPE='VECTORS'"
            )
        return [read_horizons_vectors(path, table) for table in tables]
    if is_stk_ephemeris(head):
        return [read_stk_ephemeris(path, text)]
    if is_modified_itc(head):
        return [read_modified_itc(path, text)]
    if is_stk_report(head):
        return read_stk_report(path, text)
    if is_gmat_report(head):
        return read_gmat_report(path, text, stated_frame)
    return [read_rtklib(path, text)] if is_rtklib(head) else None


def _paths(path: Path, found: list[States]) -> dict[str, Ephemeris]:
    """An object that the file does not name is called as the file is, up to its first dot."""
    groups: dict[str, list[States]] = {}
    for one in found:
        groups.setdefault(one.name or path.name.split(".")[0] or path.name, []).append(one)
    with at_line(path):
        return {name: as_path(path, joined(group)) for name, group in groups.items()}


def refuse_foreign_format(path: Path, text: str) -> None:
    """Refuse, by its name, a format that is known and not read."""
    if found := foreign_format(text[:_HEAD_CHARACTERS]):
        raise InputError(f"{path}: this is {found.what}, which is not read here; {found.cure}")
