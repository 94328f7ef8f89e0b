"""Tables of numbers in text: CSV and its relatives, as people and spreadsheets save them."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.formats.text import read_text

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?|[-+]?(nan|inf|infinity)", re.I)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_HASH = r"#(?!N/A|NAME\?|[A-Z/0]+!|#+[,;\t]\s*[-+\d])"  # a spreadsheet's error is no comment
_COMMENT = re.compile(rf"^\s*({_HASH}|%|//|!|sep=.$)|\s{_HASH}")
_DELIMITERS = (",", ";", "\t", "|", None)  # None: runs of white space
_LOOKALIKES = str.maketrans({"\u2212": "-", "\xa0": " "})
_SAMPLE_LINES = 200


class Table:
    """The rows of a text table. Titles, a header, comments and blank rows are set aside."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = list(_content(read_text(path)))
        self._delimiter = max(_DELIMITERS, key=lambda d: _numbers_per(d, lines[:_SAMPLE_LINES]))
        rows = [(number, _split(line, self._delimiter)) for number, line in lines]
        rows = [row for row in rows if any(row[1])]
        first = next((i for i, (_, cells) in enumerate(rows) if _is_data(cells)), None)
        if first is None:
            raise InputError(f"{path}: there is no row of numbers; check that it is the right file")
        self._rows = rows[first:]
        self._width = Counter(_filled(cells) for _, cells in self._rows).most_common(1)[0][0]
        headers = [cells for _, cells in rows[:first] if _filled(cells) >= self._width]
        self._headers = [[cell.lower() for cell in cells] for cells in headers]

    def columns(self, wanted: Sequence[str | int]) -> np.ndarray:
        """The columns with these names, or these numbers counted from 1."""
        names = [key.strip().lower() for key in wanted if isinstance(key, str)]
        header = max(reversed(self._headers), key=lambda h: len({*h} & {*names}), default=[])
        indices = [self._index(key, header) for key in wanted]
        for line, cells in self._rows:
            # Only a delimiter can show that a cell is empty, so only then may a row end early.
            short = len(cells) <= max(indices) or (not self._delimiter and len(cells) < self._width)
            if short or _filled(cells) > max(self._width, len(header)):
                raise self._width_error(line, cells, max(self._width, max(indices) + 1), "")
        return self._numbers(indices)

    def all_columns(self, names: Sequence[str]) -> np.ndarray:
        """These columns as a header names them; without one, the whole table in this order."""
        for header in reversed(self._headers):
            stems = [re.split(r"[\s_(\[]", cell)[0] for cell in header]
            stems = ["t" if stem == "time" else stem for stem in stems]
            named = {name: stems.index(name) + 1 for name in names if stems.count(name) == 1}
            spare = set(range(1, self._width + 1)) - set(named.values())
            if len(named) == len(names) or (len(named) == len(names) - 1 and len(spare) == 1):
                return self.columns([named.get(name) or min(spare) for name in names])
        for line, cells in self._rows:
            if _filled(cells) != len(names):
                raise self._width_error(line, cells, len(names), f" ({' '.join(names)})")
        return self._numbers(list(range(len(names))))

    def _index(self, key: str | int, header: list[str]) -> int:
        if isinstance(key, int):
            if key < 1:
                raise InputError(f"{self.path}: there is no column {key}; count columns from 1")
            return key - 1
        name = key.strip().lower()
        if header.count(name) == 1:
            return header.index(name)
        if name in header:
            raise InputError(f"{self.path}: two columns are named {key!r}; rename one")
        cure = suggest(name, header) if header else "add a header line, or give column numbers"
        raise InputError(f"{self.path}: there is no column {key!r}; {cure}")

    def _width_error(self, line: int, cells: list[str], count: int, names: str) -> InputError:
        return InputError(
            f"{self.path}, line {line}: found {_filled(cells)} values where {count} are "
            f"needed{names}; correct or remove the row"
        )

    def _numbers(self, indices: list[int]) -> np.ndarray:
        self._check_commas([(line, cells[i]) for line, cells in self._rows for i in indices])
        return np.array(
            [[self._number(line, cells[i]) for i in indices] for line, cells in self._rows]
        )

    def _check_commas(self, cells: list[tuple[int, str]]) -> None:
        """A comma in a number is a decimal comma, unless it might separate thousands."""
        commas = [(line, cell) for line, cell in cells if "," in cell]
        if commas and (
            any("." in cell for _, cell in cells)
            or all(_THOUSANDS.fullmatch(cell) for _, cell in commas)
        ):
            line, cell = commas[0]
            raise InputError(
                f"{self.path}, line {line}: the comma in {cell!r:.40} may mark decimals or "
                "thousands; write all numbers with a decimal point and nothing else"
            )

    def _number(self, line: int, cell: str) -> float:
        if _NUMBER.fullmatch(cell):
            value = float(cell.replace(",", ".").replace("D", "e").replace("d", "e"))
            if math.isfinite(value):
                return value
        what = f"{cell!r:.40} is not a finite number" if cell else "a value is missing"
        raise InputError(f"{self.path}, line {line}: {what}; correct or remove the row")


def _content(text: str) -> Iterable[tuple[int, str]]:
    for number, line in enumerate(text.translate(_LOOKALIKES).split("\n"), 1):
        comment = _COMMENT.search(line)
        line = line[: comment.start()] if comment else line
        if line.strip():
            yield number, line


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in line.split()]
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _numbers_per(delimiter: str | None, lines: list[tuple[int, str]]) -> int:
    """How well a delimiter fits: numbers count for it, and cells with stray digits against."""
    cells = [cell for _, line in lines for cell in _split(line, delimiter)]
    return sum(
        1 if _NUMBER.fullmatch(cell) else -2 * bool(re.match(r"[-+]?\d", cell)) for cell in cells
    )


def _filled(cells: list[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return next((i + 1 for i in reversed(range(len(cells))) if cells[i]), 0)


def _is_data(cells: list[str]) -> bool:
    """Whether a leading line is a row, perhaps a faulty one, rather than a title or a header."""
    numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells if cell]
    if numeric[0]:
        return sum(numeric) > 1 or len(numeric) == 1 or not cells[0].isdigit()
    return 2 * sum(numeric) > len(numeric)


def as_csv(columns: Mapping[str, Any], comment: str = "") -> str:
    """CSV in which floats keep every bit, and no text is a formula to a spreadsheet."""
    text = io.StringIO()
    if comment:
        text.write(f"# {comment}\n")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_as_text, columns))
    writer.writerows(zip(*map(_cells, columns.values()), strict=True))
    return text.getvalue()


def write_table(path: Path, columns: Mapping[str, Any], comment: str = "") -> None:
    path.write_bytes(as_csv(columns, comment).encode())


def _cells(column: Any) -> list[Any]:
    array = np.asarray(column)
    cells: list[Any] = array.tolist()
    return list(map(_as_text, cells)) if array.dtype.kind in "UO" else cells


def _as_text(text: str) -> str:
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "'")) else text
