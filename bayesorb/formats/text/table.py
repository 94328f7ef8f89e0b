"""Writing a table as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike


def as_csv(columns: Mapping[str, ArrayLike], comment: str = "") -> str:
    """CSV in which floats keep every bit, and no text is a formula to a spreadsheet."""
    text = io.StringIO()
    if comment:
        text.write(f"# {comment}\n")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_as_text, columns))
    writer.writerows(zip(*map(_cells, columns.values()), strict=True))
    return text.getvalue()


def write_table(path: Path, columns: Mapping[str, ArrayLike], comment: str = "") -> None:
    path.write_bytes(as_csv(columns, comment).encode())


def _cells(column: ArrayLike) -> Sequence[object]:
    array = np.asarray(column)
    cells = array.tolist()
    return (
        [_as_text(x) if isinstance(x, str) else x for x in cells]
        if array.dtype.kind in "UO"
        else cells
    )


def _as_text(text: str) -> str:
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "'")) else text
