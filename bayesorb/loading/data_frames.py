"""pandas objects that are given in the place of arrays, read as the tables that they are.

This is the `Reader` of `bayesorb.tabular`. Labels that say nothing leave an object to be taken as
an array is: by position, and in SI units.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import caution
from bayesorb.formats.tables.cells import Sheet
from bayesorb.formats.tables.data_frame import (
    Cells,
    as_data_frame,
    cells_of,
    columns_of,
    heading_text,
    index_of,
    read_data_frame,
    sheet_of,
)
from bayesorb.formats.tables.frame_words import named_frame
from bayesorb.formats.tables.headings import Heading, heading_of
from bayesorb.formats.tables.readings import Wanted, check_alike, read_column
from bayesorb.formats.tables.table import Table
from bayesorb.formats.tables.times.columns import completed, find_time
from bayesorb.formats.tables.times.counts import LEAST_EPOCH_COUNT_S
from bayesorb.formats.tables.times.reader import read_times
from bayesorb.formats.tables.times.source import TimeKeys
from bayesorb.formats.tables.unit_words import SI, spelt_unit
from bayesorb.formats.tables.values import is_unit_word
from bayesorb.loading.track_table import TrackTable
from bayesorb.problem.custom import Custom
from bayesorb.problem.kinds import Kind, describe
from bayesorb.problem.schema import KeyedError, as_array, as_part, keyed
from bayesorb.problem.timing import as_dated_times
from bayesorb.reference.time_scales import Date
from bayesorb.tabular import Columns, is_pandas

_VALUES, _FRAME = Path("values"), Path("DataFrame")  # what messages call them
_ROW_NUMBERS = "t_s"  # a heading under which numbers are left as they are
_ENTRY_KEYS = ("kind", "vehicle", "observer", "name", "origin", "frame", "height_above")
_FILE_ADVICE = ("`columns`", "time_format", "time_scale", "skip-bad-rows")  # `Track` has none
_EXTRAS_UNITS = ("m", "K", "share")  # those that have units of a single sign
_ORBIT_RADII_M = (6e6, 5e7)  # from the ground to beyond geostationary orbit


def track_keys(keys: Mapping[str, Any]) -> dict[str, object]:
    """A `Track`'s keys with plain SI arrays for its pandas objects, and with `unit` spent."""
    keys = dict(keys)
    unit, values, kind = keys.pop("unit", None), keys.get("values"), keys.get("kind")
    if unit is not None and values is None:
        raise KeyedError(("unit",), "it is the unit of `values`; give those, or remove it")
    if kind is None or (keys.get("times") is None and not is_pandas(values)):
        return keys  # for `Track` to refuse
    description = keyed("kind", describe, Custom(**kind) if isinstance(kind, dict) else kind)
    if values is None:  # a schedule, of which only the extras are to be read
        shape = len(keyed("times", as_dated_times, keys["times"])[1]), len(description.components)
        return track_keys(keys | {"values": np.zeros(shape)}) | {"values": None}
    plain = not is_pandas(values, "DataFrame", "Series")
    if plain:
        array = keyed("values", as_array, values)
        if (array.shape[1:] or (1,)) != (len(description.components),):
            return keys  # for `Track` to refuse
        values = pandas.DataFrame(array)
    frame, extras = as_data_frame(values), _extras(keys, len(values))
    if plain and unit is None and any(text != key for key, (text, _) in extras.items()):
        unit = description.unit or None  # an array is in SI, whatever the extras are in
    if keys.get("times") is None:
        return keys | _read_track(keys, unit, [*index_of(frame), *columns_of(frame)], extras)
    return keys | _beside_times(keys, unit, frame, extras, description)


def _extras(keys: Mapping[str, Any], count: int) -> dict[str, Cells]:
    """Each under its own name if that has a unit, and else under its key."""
    found, given = {}, keys.get("extras")
    for key, own in given.items() if isinstance(given, dict) else ():
        column = own if is_pandas(own, "Series") else keyed("extras", as_array, own)
        if column.shape != (count,):
            raise KeyedError(("extras",), f"give {key} a number for each time")
        text = heading_text(getattr(column, "name", None))
        found[key] = (
            text if _states_a_unit(text, _EXTRAS_UNITS) else key,
            cells_of(pandas.Series(column)),
        )
    return found


def _read_track(
    keys: Mapping[str, Any], unit: str | None, columns: list[Cells], extras: Mapping[str, Cells]
) -> dict[str, Any]:
    places = {key: number for number, key in enumerate(extras, len(columns) + 1)}
    reader = as_part(TrackTable, {"unit": unit, "extras": places})
    entry = {key: keys[key] for key in _ENTRY_KEYS if keys.get(key) is not None}
    try:
        return next(reader.read(_VALUES, sheet_of([*columns, *extras.values()]), entry))
    except InputError as error:
        if not any(key in str(error) for key in _FILE_ADVICE):
            raise
        raise InputError(f"{error}. For that, give the DataFrame to `read_track`") from None


def _beside_times(
    keys: Mapping[str, Any], unit: str | None, frame: Any, extras: Mapping[str, Cells], kind: Kind
) -> dict[str, object]:
    """The keys that `values` change. The table's times are its row numbers, to show which stay."""
    units = dict.fromkeys(kind.components, kind.unit)
    texts = _telling_headings(frame.columns, units)
    gaps = frame.isna().to_numpy().any()
    timed = is_pandas(keys["times"], "Series", "Index") and len(keys["times"]) == len(frame)
    present = ~np.asarray(keys["times"].isna()) if timed else np.ones(len(frame), bool)
    own_extras = any(text != key or "" in cells for key, (text, cells) in extras.items())
    if not (any(texts) or unit is not None or gaps or own_extras or not present.all()):
        return {}
    origin, t_s = keyed("times", as_dated_times, keys["times"][present] if timed else keys["times"])
    if len(t_s) != present.sum():
        reason = f"there are {len(frame)} rows and {len(t_s)} times; give a row for each time"
        raise KeyedError(("values",), reason)
    numbers = np.where(present, (np.cumsum(present) - 1).astype(str), "").tolist()
    columns = [(text, cells) for text, (_, cells) in zip(texts, columns_of(frame), strict=True)]
    if len(columns) > len(units):
        columns = [one for one in columns if not heading_of(one[0]).is_time]
    keys = {**keys, "origin": str(origin) if origin else keys.get("origin")}
    try:
        found = _read_track(keys, unit, [(_ROW_NUMBERS, numbers), *columns], extras)
    except InputError:
        if len(texts) != len(units) or not _harmless(texts, units):
            raise
        columns = [("", cells) for _, cells in columns]
        found = _read_track(keys, unit, [(_ROW_NUMBERS, numbers), *columns], extras)
        _warn_of_position(_VALUES, texts, units)
    if _any_unit(texts, units.values()):
        _warn_if_converted_twice(keys["kind"], frame, found["values"])
    return (
        found | {"times": t_s[found["times"].astype(int)]} | ({"origin": origin} if origin else {})
    )


def _warn_if_converted_twice(kind: object, frame: Any, values: np.ndarray) -> None:
    """pandas keeps a heading through arithmetic, so `np.radians(frame)` is still headed "deg"."""
    low, high = _ORBIT_RADII_M
    radii = np.linalg.norm(values, axis=1) / 1e3
    in_metres = kind == "position" and low < radii.min() and radii.max() < high
    bounds = np.radians([2 * np.pi, np.pi / 2])
    in_radians = kind in ("az_el", "ra_dec") and np.all(np.abs(values) <= bounds)
    if in_metres or in_radians:
        caution(
            _VALUES,
            f"these are read in the units of their headings, {', '.join(map(str, frame.columns))}, "
            "but look as if they were in SI units already; if so, give `.to_numpy()` of them",
        )


def _states_a_unit(text: str, si_units: Collection[str]) -> bool:
    """The first word is a name, as "bar" is. So is a letter that is no unit of these quantities."""
    return any(
        word.bracketed
        or any(spelt_unit(word.text, si) for si in si_units)
        or word.role == "suspect"
        or (len(word.text) > 1 and (word.role == "unit" or is_unit_word(word.text)))
        for word in heading_of(text).words[1:]
    )


def _any_unit(texts: Iterable[str], si_units: Collection[str]) -> bool:
    return any(_states_a_unit(text, si_units) for text in texts)


def _telling_headings(labels: Collection[Any], units: Mapping[str, str]) -> list[str]:
    """Each label as a heading, which is empty if it names no quantity, unit or frame."""
    texts, si_units = [heading_text(label) for label in labels], {*units.values()}

    def tells(text: str) -> bool:
        heading = heading_of(text)
        fits = any(heading.fit(name) or heading.contradicts(name) for name in units)
        in_unit = _states_a_unit(text, si_units) or any(spelt_unit(text, si) for si in si_units)
        surplus_time = heading.is_time and len(texts) > len(units)
        return bool(fits or in_unit or heading.having("frame") or surplus_time)

    return [text if text and tells(text) else "" for text in texts]


def _harmless(texts: Sequence[str], units: Mapping[str, str]) -> bool:
    """Whether headings that are not understood may be passed over, as "y" for a range may.

    They may not if they have a unit, a component out of its place, or several other quantities.
    """
    headings = [heading_of(text) for text in texts]
    pairs = list(zip(headings, units, strict=True))
    misplaced = any(not one.fit(own) and any(map(one.fit, units)) for one, own in pairs)
    others = {one.quantity for one, own in pairs if one.quantity and one.contradicts(own)}
    return not (_any_unit(texts, units.values()) or misplaced or len(others) > 1)


def _warn_of_position(path: Path, texts: Sequence[str], units: Mapping[str, str]) -> None:
    caution(
        path,
        f"the headings ({', '.join(filter(None, texts))}) are not understood, so the columns are "
        f"taken in order as {', '.join(units)}; rename them so, or give `.to_numpy()` of them",
    )


def columns(given: Any, units: Mapping[str, str], frame: str | None) -> Columns | None:
    """The components of a DataFrame, or of a Series as one row; None if its labels say nothing.

    `frame` is the one that they are stated to be in. No row may lack a value.
    """
    labels = given.index if given.ndim == 1 else given.columns
    texts = _telling_headings(labels, units)
    if not any(texts) or [heading_text(label) for label in labels] == list(units):
        return None
    cells = [[cell] for cell in cells_of(given)] if given.ndim == 1 else None
    cells = cells or [own for _, own in columns_of(given)]
    table = _whole(sheet_of(list(zip(texts, cells, strict=True))))
    try:
        found = table.match(list(units), [])
        wanted = [Wanted(name, si, key=None) for name, si in units.items()]
        readings = [read_column(table, found[one.component], one) for one in wanted]
        check_alike(table, readings, wanted[0])
        named = named_frame(table, list(found.values()), frame, on_sky=False)
    except InputError:
        framed = frame is not None and any(heading_of(text).having("frame") for text in texts)
        if len(texts) != len(units) or framed or not _harmless(texts, units):
            raise
        _warn_of_position(_FRAME, texts, units)
        return None
    return Columns(np.column_stack([one.values for one in readings]), named)


def _whole(sheet: Sheet) -> Table:
    return Table(_FRAME, sheet, counted=True)


def times(given: Any) -> tuple[Date | None, np.ndarray] | None:
    """A DataFrame's times; or those of a Series or an Index, if its name has a unit or a scale."""
    if is_pandas(given, "DataFrame"):
        table = _whole(read_data_frame(given))
        if not (indices := completed(table, find_time(table, []), [])):
            raise InputError("no heading names the time; give the DataFrame an index of times")
    elif _name_matters(given):
        table, indices = _whole(sheet_of([(heading_text(given.name), cells_of(given))])), [0]
    else:
        return None
    heading = table.heading(indices[0])
    elapsed = len(indices) == 1 and heading.meanings("time") in ([], ["time"], ["elapsed"])
    elapsed = elapsed and not heading.having("count", "clock", "since", "frame")
    step = _time_unit(heading) if elapsed else None  # stated, so that no day number is suspected
    origin, t_s, *_ = read_times(table, indices, TimeKeys(step))
    return (origin + float(t_s.min()), np.round(t_s - t_s.min(), 9)) if origin else (None, t_s)


def _name_matters(given: Any) -> bool:
    heading = heading_of(heading_text(given.name))
    if not len(given) or given.dtype.kind == "m" or getattr(given.dtype, "tz", None):
        return False
    if given.dtype.kind not in "fiu":
        return bool(heading.having("clock", "pattern"))
    if heading.having("count", "clock") and not heading.having("since"):
        # A count from which its start was taken keeps its name, but has become elapsed time.
        least = given.max() - given.min() if heading.having("count") else LEAST_EPOCH_COUNT_S
        if given.min() > least:
            return True
        if heading.having("count"):
            return False
    return bool(heading.having("since") or (_time_unit(heading) and len(heading.text) > 1))


def _time_unit(heading: Heading) -> str | None:
    """Other than seconds."""
    units = (text for text in heading.meanings("unit") if spelt_unit(text, "s") not in (None, SI))
    return next(units, None)
