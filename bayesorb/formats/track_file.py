"""One track from a table of times and readings."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bayesorb.errors import InputError
from bayesorb.formats.table import Table, write_table
from bayesorb.problem.custom import Custom
from bayesorb.problem.kinds import describe
from bayesorb.problem.schema import Part, Seconds
from bayesorb.problem.track import Track
from bayesorb.reference.units import unit_size

SIMULATED = "SIMULATED data: no real vehicle was tracked"


class TrackFile(Part):
    """Where a track's rows are."""

    file: str
    columns: Sequence[str | int] | None = None
    unit: str | None = None
    span: tuple[Seconds, Seconds] | None = None

    def read(self, folder: Path, kind: Any) -> tuple[np.ndarray, np.ndarray]:
        """Times in seconds and readings in SI units."""
        description = describe(Custom(**kind) if isinstance(kind, dict) else kind)
        names = ("t", *description.components)
        size = 1.0 if self.unit is None else unit_size(self.unit, description.unit)[1]
        if self.columns is not None and len(self.columns) != len(names):
            raise InputError(f"give {len(names)} `columns`, for {', '.join(names)}")
        table = Table(folder / self.file)
        rows = table.all_columns(names) if self.columns is None else table.columns(self.columns)
        if self.span is not None:
            first, last = rows[:, 0].min(), rows[:, 0].max()
            rows = rows[(self.span[0] <= rows[:, 0]) & (rows[:, 0] <= self.span[1])]
            if not len(rows):
                raise InputError(
                    f"{table.path}: no row lies in `span`; choose times from {first:g} to {last:g}"
                )
        return rows[:, 0], rows[:, 1:] * size


def read_track(
    file: str | PathLike[str],
    *,
    kind: Any,
    columns: Sequence[str | int] | None = None,
    unit: str | None = None,
    span: tuple[float, float] | None = None,
    **fields: Any,
) -> Track:
    """A `Track` from a table whose rows are a time in seconds and a reading in `unit`.

    `columns` picks those by name or by number from 1; `span` keeps the rows between two times,
    both included. Other keywords (`vehicle`, `observer`, `sigma` ...) go to `Track`.
    """
    source = TrackFile(file=str(file), columns=columns, unit=unit, span=span)
    times, values = source.read(Path(), kind)
    return Track(kind=kind, times=times, values=values, **fields)


def write_track(path: Path, track: Track, simulated: bool) -> None:
    """Write a track's rows in SI units."""
    columns = dict(zip(track.description.components, track.readings.T, strict=True))
    write_table(path, {"t_s": track.times, **columns}, SIMULATED if simulated else "")
