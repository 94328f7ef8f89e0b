"""Stations from a table of names and places."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.reading_log import caution, understood
from bayesorb.formats.tables.cells import Sheet
from bayesorb.formats.tables.readings import Wanted, check_alike, read_column
from bayesorb.formats.tables.table import Column, Table
from bayesorb.formats.text.decoding import at_line
from bayesorb.problem.parts.station import Station
from bayesorb.problem.schema import Name

_STATION = ("name", "latitude", "longitude", "height")


def read_stations(
    path: Path,
    columns: Sequence[Column] | None,
    unit: str | None,
    tides: bool,
    sheet: str | int | None = None,
    cells: Sheet | None = None,
) -> dict[Name, Station]:
    if columns is not None and len(columns) != len(_STATION):
        raise InputError(f"give {len(_STATION)} `columns`, for {', '.join(_STATION)}")
    table = Table(path, cells, sheet=sheet, wanted=columns or (), ragged=True)
    name, *indices = _columns(table, columns)
    wanted = [Wanted(key, "rad", unit) for key in _STATION[1:3]] + [Wanted("height", "m", key=None)]
    readings = [read_column(table, *pair) for pair in zip(indices, wanted, strict=True)]
    check_alike(table, readings[:2], wanted[0])
    if table.heading(indices[0]).says("geocentric"):
        raise InputError(f"{path}: {table.label(indices[0])} is not geodetic; convert it to that")
    if table.heading(indices[2]).says("msl", "sea", "asl", "amsl", "orthometric"):
        caution(path, "heights above the sea are taken as above the ellipsoid, up to 100 m away")
    labels, lines = table.names(name), table.lines
    stations = {}
    for row in np.flatnonzero(table.kept()).tolist():
        with at_line(path, lines[row]):
            if labels[row] in stations:
                raise InputError(f"{labels[row]!r:.40} is listed twice; keep one")
            latitude, longitude, height = (float(one.values[row]) for one in readings)
            stations[labels[row]] = Station(
                latitude=latitude, longitude=longitude, height=height, tides=tides
            )
    table.report_missing()
    words = [table.label(name), *(one.words for one in readings)]
    understood(path, f"{table.format} of stations", columns=dict(zip(_STATION, words, strict=True)))
    return stations


def _columns(table: Table, columns: Sequence[Column] | None) -> list[int]:
    if columns is None:
        found = table.match(_STATION, ())
        indices = [found[key] for key in _STATION]
    else:
        indices = table.find(columns)
        for column, index, key in list(zip(columns, indices, _STATION, strict=True))[1:]:
            if isinstance(column, int):
                table.check_holds(index, key)
    table.check_widths(indices)
    return indices
