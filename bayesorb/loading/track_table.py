"""Tracks from a table of times and readings."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import caution, understood
from bayesorb.formats.tables.cells import Sheet
from bayesorb.formats.tables.frame_words import named_frame
from bayesorb.formats.tables.headings import Heading
from bayesorb.formats.tables.readings import Reading, Wanted, check_alike, read_column
from bayesorb.formats.tables.table import Column, Table
from bayesorb.formats.tables.times.columns import completed, find_time
from bayesorb.formats.tables.times.reader import read_times
from bayesorb.formats.tables.times.source import TimeKeys
from bayesorb.loading import heights
from bayesorb.problem.custom import Custom
from bayesorb.problem.kinds import Kind, describe
from bayesorb.problem.schema import Part, as_date, keyed
from bayesorb.problem.track import OBSERVER_POSITION, SIGMA_TIME, UNITLESS_EXTRAS
from bayesorb.reference.frames import INERTIAL, checked_frame
from bayesorb.reference.time_scales import day_and_second

_WEATHER_UNITS = {"pressure": "Pa", "temperature": "K", "humidity": "share"}


class Where(Part):
    column: Column
    equals: str | int


class _Columns(NamedTuple):
    times: list[int]
    readings: list[int]
    extras: list[int]
    observer: list[int]  # one, or none


class TrackTable(Part):
    """Which rows and columns of a table hold a track. The time may span several columns."""

    columns: Sequence[Column | Sequence[Column]] | None = None
    unit: str | None = None
    where: Where | None = None
    observer_column: Column | None = None
    extras: Mapping[str, Column] = {}
    time_format: str | None = None
    time_scale: str | None = None
    sheet: str | int | None = None

    def read(
        self, path: Path, text: str | Sheet | None, entry: Mapping[str, object]
    ) -> Iterator[dict[str, object]]:
        """The keys of a track, or of one for each observer. A workbook has no `text`."""
        if (kind := entry.get("kind")) is None:
            raise InputError(
                f"{path}: a table does not say what it measures; give the track a `kind`"
            )
        description = describe(Custom(**kind) if isinstance(kind, dict) else kind)
        table = self._table(path, text, description)
        written = heights.components_as_written(kind, self._candidates(table), self.unit)
        components = written or description.components
        found = self._find(table, components)
        names = [str(entry[key]) for key in ("observer", "vehicle", "name") if key in entry]
        wanted = [
            heights.wanted_as_written(c, self.unit, names)
            if written
            else Wanted(c, description.unit, self.unit, names=names)
            for c in components
        ]
        readings = [read_column(table, *pair) for pair in zip(found.readings, wanted, strict=True)]
        if components[:2] == heights.ANGLES and isinstance(kind, str):
            readings = heights.in_radians(table, readings)
        else:
            check_alike(table, readings, wanted[0])
        extras = self._extras(table, found.extras, wanted[0], readings)
        observers = np.array(table.names(found.observer[0])) if found.observer else None
        keys = self._time_keys(entry, names)
        times = read_times(table, found.times, keys)
        dated, geodetic = bool(times.origin or keys.origin), written == heights.GEODETIC
        frame = "ITRF" if geodetic else _frame(table, found.readings, description, entry, dated)
        _mind_the_words(table, found, entry, description)

        table.report_missing()
        words = dict(zip(components, readings, strict=True)) | extras
        understood(
            path,
            table.format,
            columns={"time": times.words} | {name: one.words for name, one in words.items()},
            time_scale=times.scale,
            frame=frame,
        )
        shared: dict[str, object] = {"kind": kind} | ({"frame": frame} if frame else {})
        if written or kind == "altitude":
            stated = entry.get("height_above")
            if above := heights.datum(table, found.readings[-1], stated, must_say=geodetic):
                shared["height_above"] = above
        t_s, kept = times.t_s, table.kept()
        if times.origin and keys.origin:
            t_s = t_s + (times.origin - keys.origin)
        elif times.origin:
            shared["origin"] = times.origin
        values = heights.as_measured(written, np.column_stack([one.values for one in readings]))
        for name in [None] if observers is None else dict.fromkeys(observers[kept].tolist()):
            rows = kept if name is None else kept & (observers == name)
            fields = shared | {"times": t_s[rows], "values": values[rows]}
            if extras:
                fields["extras"] = {key: one.values[rows] for key, one in extras.items()}
            yield fields if name is None else fields | {"observer": name}

    def _table(self, path: Path, text: str | Sheet | None, description: Kind) -> Table:
        named = [column for column in self.columns or () if isinstance(column, str)]
        where = (self.where.column, str(self.where.equals)) if self.where else None
        wanted = [*(named or ("t_s", *description.components)), *self.extras.values()]
        return Table(path, text, sheet=self.sheet, where=where, wanted=wanted)

    def _candidates(self, table: Table) -> list[Heading]:
        """The headings that the readings may be under."""
        named = [column for column in (self.columns or ())[1:] if isinstance(column, str | int)]
        return [table.heading(index) for index in (table.find(named) if named else table.columns)]

    def _find(self, table: Table, components: tuple[str, ...]) -> _Columns:
        extras = table.find(list(self.extras.values()))
        observer = table.find([] if self.observer_column is None else [self.observer_column])
        taken = [*extras, *observer, *table.find([self.where.column] if self.where else [])]
        if self.columns is None:
            own = [i for i in table.columns if table.heading(i).text in components]
            times = find_time(table, [*taken, *own])
            matched = table.match(components if times else ("t", *components), [*taken, *times])
            times, readings = times or [matched["t"]], [matched[name] for name in components]
        else:
            times, readings = self._given_columns(table, self.columns, components)
        found = _Columns(completed(table, times, [*taken, *readings]), readings, extras, observer)
        table.check_widths([index for indices in found for index in indices])
        return found

    def _given_columns(
        self,
        table: Table,
        columns: Sequence[Column | Sequence[Column]],
        components: tuple[str, ...],
    ) -> tuple[list[int], list[int]]:
        named = [column for column in columns[1:] if isinstance(column, str | int)]
        if len(columns) != 1 + len(components) or len(named) != len(components):
            raise InputError(
                f"give {1 + len(components)} `columns`, for t, {', '.join(components)}"
            )
        first = columns[0]
        times = table.find([first] if isinstance(first, str | int) else first)
        if not times:
            raise InputError("name the column of the time first in `columns`")
        readings = table.find(named)
        for column, index, component in zip(named, readings, components, strict=True):
            if isinstance(column, int):
                table.check_holds(index, component)
            elif table.heading(index).contradicts(component):
                caution(table.path, f"{table.label(index)} is read as {component}, by `columns`")
        return times, readings

    def _extras(
        self, table: Table, indices: list[int], like: Wanted, readings: list[Reading]
    ) -> dict[str, Reading]:
        extras = {}
        for name, index in zip(self.extras, indices, strict=True):
            if name == SIGMA_TIME:
                extras[name] = read_column(table, index, Wanted(name, "s", key=None))
            elif name.startswith("sigma_"):
                if table.heading(index).aside == "variance":
                    raise InputError(
                        f"{table.path}: {table.label(index)} holds no standard deviation; give "
                        f"{name} a column that does"
                    )
                wanted = replace(like, component=name.removeprefix("sigma_"), is_sigma=True)
                extras[name] = read_column(table, index, wanted)
                check_alike(table, [*readings, extras[name]], wanted)
            else:
                si = "" if name in UNITLESS_EXTRAS else _WEATHER_UNITS.get(name, "m")
                wanted = Wanted(name.removeprefix("observer_"), si, key=None, names=like.names)
                extras[name] = read_column(table, index, wanted)
        if place := [one for name, one in extras.items() if name in OBSERVER_POSITION]:
            check_alike(table, place, Wanted("x", "m", key=None))
            for word in (w for one in place for w in table.heading(one.column).having("frame")):
                if word.meaning not in (*INERTIAL, "inertial"):
                    raise InputError(
                        f"{table.path}: the observer's position is in {word.text}; convert it to "
                        "the GCRF, or give the observer a `station` or an `ephemeris`"
                    )
        return extras

    def _time_keys(self, entry: Mapping[str, object], names: list[str]) -> TimeKeys:
        keys = TimeKeys(self.time_format, self.time_scale, names=names)
        if "origin" not in entry:
            return keys
        origin = keyed("origin", as_date, entry["origin"])
        written = re.match(r"\d{4}-\d\d-\d\d", str(entry["origin"]))
        day = day_and_second(written[0] if written else str(origin)[:10])[0]
        return replace(keys, origin=origin, origin_day=day)


def _frame(
    table: Table, indices: list[int], kind: Kind, entry: Mapping[str, object], dated: bool
) -> str | None:
    if "frame" not in kind.options:
        return None
    stated = keyed("frame", checked_frame, entry["frame"]) if "frame" in entry else None
    on_sky = kind.unit == "rad"
    frame = named_frame(table, indices, stated, on_sky)
    # Astronomers mean the ICRF by J2000; and without dates, all inertial axes are the problem's.
    return None if frame in INERTIAL and stated is None and (on_sky or not dated) else frame


def _mind_the_words(table: Table, found: _Columns, entry: Mapping[str, object], kind: Kind) -> None:
    """Headings that speak of what only a key, or the user, can see to."""
    time, reading = table.heading(found.times[-1]), table.heading(found.readings[0])
    sent = time.says("transmit", "transmitted", "transmission", "tx", "bounce")
    if sent and "tag" in kind.options and "tag" not in entry:
        raise InputError(f"{table.path}: {time} may not be the time of reception; give `tag`")
    if reading.says("trip") and "way" in kind.options:
        caution(
            table.path, f"{reading} is read as half the round trip; halve it if it is the whole"
        )
