"""Tracks from a file of any format."""

from collections.abc import Iterator, Mapping
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.formats.ccsds.keywords import message_kind
from bayesorb.formats.ccsds.tdm import TDM_KEYS, read_tdm
from bayesorb.formats.exports.detection import is_meant_as_table, read_export, refuse_foreign_format
from bayesorb.formats.geodesy.cpf import is_cpf
from bayesorb.formats.geodesy.crd import is_crd, read_crd
from bayesorb.formats.geodesy.rinex.header import is_rinex
from bayesorb.formats.geodesy.rinex.signals import read_rinex
from bayesorb.formats.iod import is_iod, read_iod
from bayesorb.formats.loggers.detection import read_log
from bayesorb.formats.reading_log import caution, gave, recording
from bayesorb.formats.tables.cells import Sheet
from bayesorb.formats.tables.data_frame import read_data_frame
from bayesorb.formats.tables.workbook import is_workbook
from bayesorb.formats.text.decoding import at_line, read_text
from bayesorb.loading.duplicates import without_duplicates
from bayesorb.loading.ephemeris_file import as_pieces, fixes, read_standard_ephemerides
from bayesorb.loading.provenance import provenance, warn_of
from bayesorb.loading.track_table import TrackTable
from bayesorb.problem.kinds import RECEIVED
from bayesorb.problem.schema import as_list, as_part, as_time, keyed, refuse_unknown_keys
from bayesorb.problem.timing import as_cadence, thinned
from bayesorb.problem.track import Track
from bayesorb.reference.time_scales import Date
from bayesorb.tabular import is_pandas

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_FILE_KEYS = (*TrackTable.model_fields, *TDM_KEYS, "span", "object")
KEYS = (*Track.model_fields, *_FILE_KEYS, "file")
_ONLY_ONCE = {"delay", "centre_of_mass", "origin"}  # stated by both file and model, they clash


class _FileTrack(NamedTuple):
    """The keys that a file gives one track."""

    path: Path
    fields: dict[str, object]


def read_tracks(
    paths: list[Path], entry: Mapping[str, object], cells: Sheet | None = None
) -> list[Track]:
    """The tracks in some files, with the keys of a `[[tracks]]` entry but for `file`.

    The `cells` of a DataFrame stand for a file, whose one path is then only a name for messages.
    """
    if entry.keys() & {"times", "values"}:
        raise InputError("give the rows either in a `file` or as `times`, not both")
    own = {k: v for k, v in entry.items() if k not in (*_FILE_KEYS, "cadence")}
    found = [_FileTrack(path, fields) for path in paths for fields in _fields(path, entry, cells)]
    found = [one for one in found if entry.get("kind", one.fields["kind"]) == one.fields["kind"]]
    if not found:
        raise InputError(
            f"{paths[0]}: it holds no {entry.get('kind', 'tracking')} data; check the file"
        )
    found = _named(found, "vehicle", entry.get("object"), entry.get("vehicle"))
    found = _named(found, "observer", None, entry.get("observer"))
    tracks = []
    for path, fields in found:
        if twice := own.keys() & fields.keys() & _ONLY_ONCE:
            raise InputError(f"{path}: the file already gives the `{min(twice)}`; remove that key")
        with at_line(path):
            tracks.append(as_part(Track, fields | own | _own_name(fields, own, len(found))))
        gave(path, tracks[-1:], fields.get("vehicle"))
        if (theirs := fields.get("frame")) not in (None, ours := tracks[-1].frame):
            caution(path, f"the file's frame is {theirs}, but the track's `frame` makes it {ours}")
    tracks = _merged(tracks)
    if "span" in entry:
        tracks = [cut for track in tracks if (cut := keyed("span", _within, track, entry["span"]))]
    if not tracks:
        raise InputError(f"{paths[0]}: no row lies in `span`; choose other times")
    return _thinned(tracks, entry["cadence"]) if "cadence" in entry else tracks


def _own_name(
    fields: Mapping[str, object], own: Mapping[str, object], count: int
) -> dict[str, str]:
    """A name that is given to a whole log goes before each of its kinds."""
    whole_log = count > 1 and "name" in fields and "name" in own
    return {"name": f"{own['name']}_{fields['kind']}"} if whole_log else {}


def _thinned(tracks: list[Track], cadence: object) -> list[Track]:
    """What one receiver heard is thinned to the same epochs, which share its clock."""
    heard = [track for track in tracks if track.kind_name in RECEIVED]
    kept = [track.replace(cadence=cadence) for track in tracks if track.kind_name not in RECEIVED]
    if not heard:
        return kept
    first = heard[0].origin
    times = [(t.times + (t.origin - first if t.origin and first else 0)).round(6) for t in heard]
    epochs = np.unique(np.concatenate(times))
    epochs = epochs[thinned(epochs, keyed("cadence", as_cadence, cadence))]
    rows = [np.isin(own, epochs) for own in times]
    return kept + [track.keeping(own) for track, own in zip(heard, rows, strict=True) if own.any()]


def _fields(
    path: Path, entry: Mapping[str, object], cells: Sheet | None
) -> Iterator[dict[str, object]]:
    table = {k: entry[k] for k in entry.keys() & TrackTable.model_fields}
    if cells is not None or is_workbook(path):
        return as_part(TrackTable, table).read(path, cells, entry)
    text = read_text(path)
    message = message_kind(text)
    as_table = "columns" in table and (is_cpf(text) or is_rinex(text))
    kind, wanted = entry.get("kind", "position"), entry.get("object", entry.get("vehicle"))
    if message != "TDM" and (needless := entry.keys() & TDM_KEYS):
        raise InputError(f"{path}: `{min(needless)}` is for a TDM, and this is none; remove it")
    if message == "TDM" or is_crd(text):
        found = read_tdm(path, text, entry) if message else read_crd(path, text)
    elif is_rinex(text) and not as_table:
        found = read_rinex(path, text, entry.get("kind"))
    elif is_iod(text) and "columns" not in table:
        found = iter(read_iod(path, text))
    elif (log := read_log(path, text, entry)) is not None:
        found = iter(log)
    elif (export := read_export(path, text, entry)) is not None:
        found = chain(export.tracks, fixes(path, as_pieces(path, export.paths), kind, wanted))
    elif not as_table and (paths := read_standard_ephemerides(path, text)) is not None:
        found = fixes(path, paths, kind, wanted)
    elif message is not None:
        raise InputError(f"{path}: a CCSDS {message} holds no tracking data; give a TDM or an OEM")
    else:
        if not is_meant_as_table(text, entry):
            refuse_foreign_format(path, text)
        return as_part(TrackTable, table).read(path, text, entry)
    if table:
        raise InputError(f"{path}: `{min(table)}` is for tables, and this is none; remove it")
    return found


def _named(found: list[_FileTrack], key: str, theirs: object, ours: object) -> list[_FileTrack]:
    """The tracks of the body that is meant. A file's only body is meant, whatever it is called."""
    names = list(dict.fromkeys(str(fields[key]) for _, fields in found if key in fields))
    if not names or (theirs is None and (ours is None or len(names) == 1)):
        return found
    name = str(ours if theirs is None else theirs)
    if name not in names:
        cure = "say which `object` is meant; " if key == "vehicle" else ""
        raise InputError(
            f"{found[0].path}: there is no {key} {name!r}; {cure}{suggest(name, names)}"
        )
    return [one for one in found if one.fields.get(key) == name]


def _merged(tracks: list[Track]) -> list[Track]:
    """One track from those, such as the passes of a station, that differ only in their rows."""
    groups: dict[str, list[Track]] = {}
    for track in tracks:
        keys = sorted(track.model_fields_set - {"times", "values", "origin", "extras"})
        setup = [(key, getattr(track, key)) for key in keys], [*track.extras], not track.origin
        groups.setdefault(repr(setup), []).append(track)
    return [_joined(group) for group in groups.values()]


def _joined(group: list[Track]) -> Track:
    first = group[0]
    if len(group) == 1:
        return first
    times = [t.times + (t.origin - first.origin if t.origin and first.origin else 0) for t in group]
    return first.replace(
        times=np.concatenate(times),
        values=np.concatenate([track.readings for track in group]),
        extras={name: np.concatenate([t.extras[name] for t in group]) for name in first.extras},
    )


def _within(track: Track, span: object) -> Track | None:
    ends = [as_time(end) for end in as_list(span, 2, "the first and last times")]
    if any(isinstance(end, Date) != bool(track.origin) for end in ends):
        raise InputError("give dates for dated rows, and seconds for others")
    first, last = (
        end - track.origin if isinstance(end, Date) and track.origin else end for end in ends
    )
    rows = (first <= track.times) & (track.times <= last)
    return track.keeping(rows) if rows.any() else None


def read_track(file: "str | PathLike[str] | DataFrame | Series", **keys: object) -> Track:
    """One `Track` from a table, a TDM or another file, with the keys of `[[tracks]]` in a model.

    A table, which may be a pandas DataFrame, needs `kind`, and may take `columns`, `unit` and
    `span`. For a file of several tracks, pick one with `kind`, `observer` and `object`, or give
    `load` a dictionary.
    `skip_bad_rows=True` goes on past rows that cannot be read. A warning tells of any row left out.
    """
    refuse_unknown_keys(sorted(keys), (*KEYS, "skip_bad_rows"))
    cells = read_data_frame(file) if is_pandas(file, "DataFrame", "Series") else None
    if cells is None and not isinstance(file, str | PathLike):
        raise InputError(f"file: give a path or a DataFrame, not {file!r:.40}")
    path = Path(file if cells is None else cells.format)
    with recording(bool(keys.pop("skip_bad_rows", False))) as log:
        tracks = read_tracks([path], {k: v for k, v in keys.items() if v is not None}, cells)
        if len(tracks) > 1:
            raise InputError(
                f"{path}: this holds {len(tracks)} tracks; pick one by `kind` or `observer`"
            )
        tracks = without_duplicates(log, tracks)
    if log.depth == 1:
        warn_of(provenance(log, tracks, path.parent))
    return tracks[0]
