"""A pandas DataFrame as rows of cells under its headings, with its dates in ISO form."""

from collections.abc import Hashable
from numbers import Number
from typing import Any

import numpy as np

from bayesorb import tabular
from bayesorb.errors import InputError
from bayesorb.formats.tables.cells import Sheet
from bayesorb.formats.tables.headings import heading_of
from bayesorb.problem.limits import MAX_ROWS
from bayesorb.reference.arguments import duration_s, is_date, is_duration

Cells = tuple[str, list[str]]  # a column's heading, and its cells


def heading_text(label: Hashable) -> str:
    """A number is no heading. A second level is bracketed if it is a unit, as in ("x", "km")."""
    levels = label if isinstance(label, tuple) else (label,)
    texts = [str(one).strip() for one in levels if one is not None and not isinstance(one, Number)]
    texts = [text for text in texts if text and not text.startswith("Unnamed: ")]
    if texts[1:] and all(word.role == "unit" for word in heading_of(texts[-1]).words):
        texts[-1] = f"({texts[-1].strip('()[]')})"
    return " ".join(texts)


def cells_of(column: Any) -> list[str]:
    """Of a Series or an Index. No digit is lost, and what is missing is empty."""
    if getattr(column.dtype, "tz", None) is not None:
        utc = column.to_numpy(f"datetime64[{column.dtype.unit}]")
        texts = np.datetime_as_string(utc, timezone="UTC").tolist()
    elif column.dtype.kind == "M":
        texts = np.datetime_as_string(column.to_numpy()).tolist()
    else:
        texts = [f"{duration_s(x)!r} s" if is_duration(x) else str(x) for x in column.tolist()]
    return ["" if gap else text.strip() for text, gap in zip(texts, column.isna(), strict=True)]


def as_data_frame(given: Any) -> Any:
    return given.to_frame() if tabular.is_pandas(given, "Series") else given


def columns_of(frame: Any) -> list[Cells]:
    return [(_heading(label, column), cells_of(column)) for label, column in frame.items()]


def _heading(label: Hashable, column: Any) -> str:
    """Dates and durations need no name. `reset_index` calls them "index"."""
    text, first = heading_text(label), next(iter(column.dropna()), None)
    timed = is_date(first) or is_duration(first) or tabular.is_pandas(first, "Period")
    return "time" if timed and text in ("", "index") else text


def index_of(frame: Any) -> list[Cells]:
    """The levels of the index that are data, and not row numbers. Unnamed floats are seconds."""
    found, texts = [], [_heading(*one) for one in frame.items()]
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        text = _heading(level.name, level)
        if level.dtype.kind == "f" and not text and not any(heading_of(t).is_time for t in texts):
            text = "time"
        if text and text not in texts:  # `set_index(drop=False)` leaves the same column twice
            found.append((text, cells_of(level)))
    return found


def sheet_of(columns: list[Cells]) -> Sheet:
    """A row's number, from 1, stands for its line."""
    count = len(columns[0][1]) if columns else 0
    if not 0 < count <= MAX_ROWS:
        raise InputError(f"this DataFrame has {count:,} rows; give from 1 to {MAX_ROWS:,}")
    rows = zip(*(cells for _, cells in columns), strict=True)
    numbered = [(line, list(cells)) for line, cells in enumerate(rows, 1)]
    return Sheet("DataFrame", numbered, headings=[text for text, _ in columns])


def read_data_frame(given: Any) -> Sheet:
    """A DataFrame or a Series, with its index first."""
    frame = as_data_frame(given)
    return sheet_of([*index_of(frame), *columns_of(frame)])
