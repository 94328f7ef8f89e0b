"""A table's rows under its headings, and the choice of columns from them."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.formats.reading_log import left_out, skippable_row
from bayesorb.formats.tables.cells import SAMPLE_ROWS, Sheet, filled, read_cells, split
from bayesorb.formats.tables.header import (
    find_header,
    first_row,
    is_plain_header,
    layouts,
    lines_above,
)
from bayesorb.formats.tables.headings import Heading, headings_of
from bayesorb.formats.tables.notes import Notes
from bayesorb.formats.tables.values import MISSING
from bayesorb.formats.tables.workbook import is_workbook, read_workbook
from bayesorb.formats.text.decoding import read_text

Column = str | int  # a heading, or a number from 1
T = TypeVar("T")
_FOOTER = re.compile(r"(grand )?(totals?|sum|mean|average|end|end of \w+|eof):?", re.I)


class Table:
    """The rows of a text table, a workbook's sheet, a JSON list of records or a DataFrame.

    A column is known by the index of its first cell: a date or an angle may fill several. `where`
    keeps the rows with a given text in one column. `wanted` are headings to expect. `ragged` rows
    may have words to spare. If the rows are `counted`, none may be left out.
    """

    def __init__(
        self,
        path: Path,
        text: str | Sheet | None = None,
        *,
        sheet: str | int | None = None,
        where: tuple[Column, str] | None = None,
        wanted: Collection[Column] = (),
        ragged: bool = False,
        counted: bool = False,
    ) -> None:
        self.path, self._ragged, self._counted = path, ragged, counted
        if text is None and is_workbook(path):
            source = read_workbook(path, sheet)
        elif sheet is not None:
            raise InputError(f"{path}: `sheet` is for workbooks, and this is none; remove it")
        elif isinstance(text, Sheet):
            source = text
        else:
            source = read_cells(path, read_text(path) if text is None else text)
        self.format, self._delimiter = source.format, source.delimiter
        self._names = {key.strip().lower() for key in wanted if isinstance(key, str)}
        self._missing, self._bad = set[int](), set[int]()
        if source.headings is None:
            self._find_rows(source, where)
            return
        self._rows, self._width, self.notes = source.rows, len(source.headings), Notes([])
        self._headings, self._layout = headings_of(source.headings), list(range(self._width))
        if where is not None:
            self._keep_where(*where)

    def _find_rows(self, source: Sheet, where: tuple[Column, str] | None) -> None:
        """Tell the rows of data from titles, headers and footers."""
        first = first_row(source.rows)
        if first is None:
            raise InputError(
                f"{self.path}: there is no row of numbers; check that it is the right file"
            )
        start = source.rows[first][0]
        self._above = lines_above(source, source.rows[:first], start)
        self._rows = source.rows[first:]
        self._find_header()
        if where is not None:
            self._keep_where(*where)
            if not self._headings or self._delimiter is not None:  # these rows have their own width
                self._find_header()
        later = [(line, text) for line, text in source.comments if line >= start]
        self._drop_repeated_headers(later)
        self._drop_footer()
        # A header that names no time may be a title with as many words as there are columns.
        sure = any(one.is_time or one.quantity == "latitude" for one in self._headings)
        titles = [one[:2] for one in self._above if not (sure and one in self._header_lines)]
        self.notes = Notes([*titles, *later])

    def _find_header(self) -> None:
        counts = Counter(filled(cells) for _, cells in self._rows[: 50 * SAMPLE_ROWS])
        self._width = counts.most_common(1)[0][0]
        if (
            self._delimiter is not None
            and len({len(cells) for _, cells in self._rows[:SAMPLE_ROWS]}) == 1
        ):
            # The rows are even, and the last column is empty in some or most of them.
            self._width = max(filled(cells) for _, cells in self._rows[:SAMPLE_ROWS])
        sample = [cells for _, cells in self._rows[:SAMPLE_ROWS]]
        header = find_header(
            self._above, sample, self._width, self._delimiter, self._names, self._ragged
        )
        self._layouts = [header.layout] if header else layouts(sample, self._width)
        self._layout = header.layout if header else self._layouts[2]
        self._header_lines = header.lines if header else []
        self._headings = headings_of(header.texts) if header else []

    def _keep_where(self, column: Column, text: str) -> None:
        index = self._index(column)
        self._rows = [
            row for row in self._rows if "".join(row[1][index : index + 1]).lower() == text.lower()
        ]
        if not self._rows:
            raise InputError(
                f"{self.path}: no row has {text!r} in column {column!r}; correct `where`"
            )

    def _drop_repeated_headers(self, comments: list[tuple[int, str]]) -> None:
        """Files that were joined repeat their header. Another one may bring other units."""
        own = [one.cells for one in (self._above if self._header_lines else ())]
        wordy = [
            row for row in self._rows if not row[1][0][:1].isdigit() and not _has_figures(row[1])
        ]
        remarks = [(line, split(text, self._delimiter)) for line, text in comments[:SAMPLE_ROWS]]
        for line, cells in (*wordy[:SAMPLE_ROWS], *remarks):
            if cells not in own and filled(cells) == len(self._layout) and is_plain_header(cells):
                raise InputError(
                    f"{self.path}, line {line}: another header begins here; put each table in "
                    "a file of its own"
                )
        if repeats := {line for line, cells in wordy if cells in own}:
            self._rows = [row for row in self._rows if row[0] not in repeats]

    def _drop_footer(self) -> None:
        lines = []
        while len(self._rows) > 1 and _FOOTER.fullmatch(self._rows[-1][1][0]):
            lines.append(self._rows.pop()[0])
        left_out(self.path, "they sum up the table", lines[::-1])

    @property
    def lines(self) -> list[int]:
        return [line for line, _ in self._rows]

    @property
    def columns(self) -> list[int]:
        """Those that have a heading or cells."""
        return [i for i in self._layout if i < self._width or self.heading(i).text]

    def heading(self, index: int) -> Heading:
        return self._headings[index] if index < len(self._headings) else Heading()

    def label(self, index: int) -> str:
        return str(self.heading(index)) if self.heading(index).text else f"column {index + 1}"

    def column_headed(self, pattern: str) -> int | None:
        found = (i for i in self.columns if re.fullmatch(pattern, self.heading(i).text, re.I))
        return next(found, None)

    def find(self, wanted: Sequence[Column]) -> list[int]:
        """The columns with these headings, or these numbers counted from 1."""
        indices = [self._index(key) for key in wanted]
        # A cell that is asked for is a column, whatever it seemed to belong to.
        self._layout = sorted({*self._layout, *indices})
        return indices

    def _index(self, key: Column) -> int:
        if isinstance(key, int):
            if key < 1:
                raise InputError(f"{self.path}: there is no column {key}; count columns from 1")
            return key - 1
        name, texts = key.strip().lower(), [heading.text.lower() for heading in self._headings]
        places = [i for i, text in enumerate(texts) if text == name]
        if len(places) > 1:
            places = [i for i in places if self._headings[i].text == key] or places
        places = places or [
            i for i, text in enumerate(texts) if re.match(rf"{re.escape(name)}\s*[(\[]", text)
        ]
        if len(places) == 1:
            return places[0]
        if places:
            raise InputError(f"{self.path}: two columns are named {key!r}; rename one")
        cure = suggest(name, texts) if texts else "add a header line, or give column numbers"
        raise InputError(f"{self.path}: there is no column {key!r}; {cure}")

    def match(self, names: Sequence[str], taken: Collection[int]) -> dict[str, int]:
        """A column for each name: by the meaning of its heading, or else the next that is spare.

        `taken` has the columns that are already spoken for.
        """
        busy = {*taken}
        if not self._headings:
            return self._match_in_order(names, busy)
        found: dict[str, int] = {}
        fits = sorted(
            (fit, index, name)
            for index in self.columns
            for name in names
            if index not in busy and (fit := self.heading(index).fit(name))
        )
        for fit, index, name in fits:
            if name not in found and index not in found.values():
                rivals = [
                    i for f, i, n in fits if (f, n) == (fit, name) and i not in found.values()
                ]
                if len(rivals) > 1:
                    raise InputError(
                        f"{self.path}: both {self.label(rivals[0])} and {self.label(rivals[1])} "
                        f"may hold {name}; say which in `columns`"
                    )
                found[name] = index
        unnamed = [name for name in names if name not in found]
        spare = [index for index in self.columns if index not in {*busy, *found.values()}]
        if unnamed and len(spare) > len(unnamed):
            spare = [i for i in spare if not self.heading(i).is_known]
        if unnamed and len(spare) != len(unnamed):
            texts = ", ".join(str(one) for one in self._headings[:12] if one.text)
            texts = texts or f"its {self._width}, by number"
            raise InputError(
                f"{self.path}: no heading plainly names {', '.join(unnamed)}; check the `kind`, "
                f"or give `columns` from {texts}"
            )
        for name, index in zip(unnamed, spare, strict=False):
            self.check_holds(index, name)
            found[name] = index
        return found

    def _match_in_order(self, names: Sequence[str], busy: set[int]) -> dict[str, int]:
        if line := self.notes.disorder(tuple(name for name in names if name != "t")):
            raise InputError(
                f"{self.path}, line {line}: this names {', '.join(names)} in another order; say "
                "where each is in `columns`"
            )
        for layout in self._layouts[1:]:
            spare = [index for index in layout if index not in busy]
            if len(spare) == len(names):
                self._layout = sorted({*layout, *busy})
                return dict(zip(names, spare, strict=True))
        line = next(line for line, cells in self._rows if filled(cells) == self._width)
        raise InputError(
            f"{self.path}, line {line}: found {len(self._layouts[2]) - len(busy)} values where "
            f"{len(names)} are needed ({' '.join(names)}); give `columns`, or add a header line"
        )

    def check_holds(self, index: int, name: str) -> None:
        """Refuse a column whose heading says that it holds something else."""
        heading = self.heading(index)
        if heading.contradicts(name) or (
            name != "t" and heading.is_time and heading.having("time", "count")
        ):
            held = heading.aside or heading.quantity or "something else"
            raise InputError(
                f"{self.path}: {heading} holds {held}, "
                f"not {name}; check the `kind`, name the right headings in `columns`, "
                f"or change that heading to {name}"
            )

    def check_widths(self, indices: Sequence[int]) -> None:
        """Refuse or skip the rows that are too short for these columns, or that are uneven."""
        needed = max(self._end(index) for index in indices)
        width, most = self._width, max(self._width, len(self._headings))
        if needed > most:
            raise InputError(
                f"{self.path}, line {self._rows[0][0]}: found {most} values where {needed} are "
                "needed; correct `columns`"
            )
        # Only a delimiter can show that a cell is empty, so only then may a row end early.
        least = needed if self._delimiter or self._ragged else max(needed, width)
        for row, (_, cells) in enumerate(self._rows):
            if len(cells) < least or (
                len(cells) > most and filled(cells) > most and not self._ragged
            ):
                self.refuse_row(
                    row,
                    f"found {filled(cells)} values where {max(width, needed)} are needed; "
                    "correct or remove the row",
                )
        if self._bad:
            self._rows = [one for row, one in enumerate(self._rows) if row not in self._bad]
        self._bad = set()
        self.kept()

    def _end(self, index: int) -> int:
        return next((i for i in self._layout if i > index), max(self._width, index + 1))

    def texts(self, index: int) -> list[str]:
        end = self._end(index)
        if end == index + 1:
            return [cells[index] for _, cells in self._rows]
        return [" ".join(cells[index:end]).strip() for _, cells in self._rows]

    def names(self, index: int) -> list[str]:
        """Texts, of which only an empty one is missing: a station may be called NA."""
        texts = self.texts(index)
        for row, text in enumerate(texts):
            if not text:
                self.leave_out(row)
        return texts

    def first_text(self, index: int) -> str:
        """The first that is not missing."""
        end = self._end(index)
        texts = (" ".join(cells[index:end]).strip() for _, cells in self._rows)
        return next((text for text in texts if text.lower() not in MISSING), "")

    def all_cells(self) -> list[str]:
        return [cell for _, cells in self._rows for cell in cells]

    def parse(self, texts: Sequence[str], read: Callable[[str], T], absent: T) -> list[T]:
        """Each row's value. It is `absent` in a row that is to be left out."""
        values = []
        for row, text in enumerate(texts):
            value = absent
            if text.lower() in MISSING:
                self.leave_out(row)
            else:
                try:
                    value = read(text)
                except InputError as error:
                    self.refuse_row(row, str(error))
            values.append(value)
        return values

    def leave_out(self, row: int) -> None:
        """For a value that is missing."""
        if self._counted:
            self.refuse_row(row, "a value is missing; fill it in")
        self._missing.add(row)

    def refuse_row(self, row: int, reason: str) -> None:
        """Refuse the file for this row, unless bad rows are being skipped."""
        line = self._rows[row][0]
        if self._counted:
            raise InputError(f"{self.path}, line {line}: {reason}")
        if row not in self._bad:
            with skippable_row(self.path, line):
                raise InputError(reason)
        self._bad.add(row)

    def kept(self) -> np.ndarray:
        """Whether each row has had all its values so far."""
        kept = np.ones(len(self._rows), bool)
        kept[[*self._missing, *self._bad]] = False
        if not kept.any():
            raise InputError(
                f"{self.path}: no row has all its values; check the file and `columns`"
            )
        return kept

    def report_missing(self) -> None:
        lines = [self._rows[row][0] for row in sorted(self._missing - self._bad)]
        left_out(self.path, "a value is missing", lines)


def _has_figures(cells: list[str]) -> bool:
    return any(cell.lstrip("+-.")[:1].isdigit() for cell in cells)
