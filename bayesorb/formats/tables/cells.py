"""A file of text as rows of cells: CSV and its relatives, or a JSON list of records."""

import csv
import json
import re
from dataclasses import dataclass, field
from pathlib import Path

from bayesorb.errors import InputError
from bayesorb.formats.tables.values import COMPASS, MISSING, is_value

Row = tuple[int, list[str]]  # a line's number, and its cells

_TIME = r"\d\d?:\d\d(:\d\d([.,]\d*)?)?"
_SPLIT_STAMP = re.compile(rf"\b(\d{{4}}-\d\d-\d\d) +(?={_TIME})")
_HASH = r"#(?!N/A|NAME\?|[A-Z/0]+!|#+[,;\t]\s*[-+\d])"  # a spreadsheet's error is no comment
COMMENT = re.compile(rf'^\s*"?({_HASH}|%|//|!|sep=.$)|\s{_HASH}(?!\s*[,;\t])')
_COMMENT_SIGN = re.compile(r"[#%!=]|//")
_RULE = re.compile(r"[-=_+|:*~ \t]*[-=_*~]{3}[-=_+|:*~ \t]*|```\w*")
# A quoted cell with a line break in it, which CSV allows.
_BROKEN_CELL = re.compile(
    r'(?:^|(?<=[,;\t]))"[^"\n]{0,500}(?:\n[^"\n]{0,500}){1,5}"(?=[,;\t]|$)', re.M
)
_QUOTED_OR_BARE = re.compile(r'"[^"]*"(?!\S)|\S+')
DELIMITERS = (",", ";", "\t", "|", None)  # None: runs of white space
_LOOKALIKES = {"\u2212": "-", "\xa0": " "}
_LOOKALIKES |= {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789+-.,:()"}  # of full width
SAMPLE_ROWS = 200


@dataclass
class Sheet:
    """The rows that are not blank, from the first title on. `source` has every line of a text.

    If the `headings` are known, as a DataFrame's are, then every row is one of data.
    """

    format: str
    rows: list[Row]
    delimiter: str | None = ","
    comments: list[tuple[int, str]] = field(default_factory=list)
    source: list[str] = field(default_factory=list)
    headings: list[str] | None = None


def read_cells(path: Path, text: str) -> Sheet:
    if re.match(r"\s*\[\s*\{", text):
        return Sheet("JSON records", _records(path, text))
    for sign, plain in _LOOKALIKES.items():
        text = text.replace(sign, plain)
    source, lines, comments = _lines(text), [], []
    for place, line in enumerate(source, 1):
        if _COMMENT_SIGN.search(line) and (comment := COMMENT.search(line)):
            comments.append((place, line[comment.end() :].lstrip("#%/! ")))
            line = line[: comment.start()]
        if line.strip() and (line[-1].isdigit() or not _RULE.fullmatch(line[:300])):
            lines.append((place, line))
    delimiter = _delimiter([line[:2000] for _, line in lines[:SAMPLE_ROWS]])
    rows = [(place, cells) for place, line in lines if any(cells := split(line, delimiter))]
    return Sheet("table", rows, delimiter, comments, source)


def _lines(text: str) -> list[str]:
    """A row that is broken inside a cell is whole on its first line, and blank on the others."""
    lines = text.split("\n")
    line, start, joins = 0, 0, list[int]()
    for cell in _BROKEN_CELL.finditer(text) if '"' in text else ():
        line += text.count("\n", start, cell.start())
        start = cell.start()
        if lines[line].count('"') % 2 or (joins and joins[-1] == line - 1):
            joins += range(line, line + cell[0].count("\n"))
    for line in reversed(joins):
        lines[line], lines[line + 1] = f"{lines[line]} {lines[line + 1]}", ""
    return lines


def split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        line = _SPLIT_STAMP.sub(r"\1T", line) if ":" in line else line
        if '"' not in line:
            return line.split()
        return [
            cell.strip('"') if cell[0] == '"' else cell for cell in _QUOTED_OR_BARE.findall(line)
        ]
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def filled(cells: list[str]) -> int:
    """The number of cells up to the last that is not empty."""
    if cells and cells[-1]:
        return len(cells)
    return next((i + 1 for i in reversed(range(len(cells))) if cells[i]), 0)


def is_data(cells: list[str]) -> bool:
    """Whether a leading line is a row, perhaps a faulty one, rather than a title or a header."""
    given = [cell for cell in cells if cell.lower() not in MISSING and cell not in COMPASS]
    numeric = [is_value(cell) for cell in given]
    if not any(numeric):
        return False
    if numeric[0]:
        figures = sum(bool(re.match(r"[-+]?\.?\d", cell)) for cell in given)
        return max(sum(numeric), figures) > 1 or len(given) == 1 or not given[0].isdigit()
    dated = any(":" in cell and "-" in cell and is_value(cell) for cell in given)
    return 2 * sum(numeric) + dated > len(numeric)


def _delimiter(lines: list[str]) -> str | None:
    scores = {delimiter: _score(delimiter, lines) for delimiter in DELIMITERS}
    best = max(scores, key=lambda delimiter: scores[delimiter])
    # White space also cuts up dates and angles, and hides empty cells, so it yields to a sign
    # that parts the header too.
    for sign in DELIMITERS[:-1] if best is None else ():
        rows = [split(line, sign) for line in lines if sign in line]
        data = [cells for cells in rows if sum(map(is_value, cells)) > 1]
        headed = any(len(cells) == len(data[0]) and not is_data(cells) for cells in rows if data)
        gaps = any("" in cells[1 : filled(cells)] for cells in data)
        if (headed or (gaps and len({*map(len, data)}) == 1)) and scores[sign][0] > 0:
            return sign
    return best


def _score(delimiter: str | None, lines: list[str]) -> tuple[int, int]:
    """How well a delimiter fits: the characters in values less those with stray digits, and then
    the number of values."""
    size, count = 0, 0
    for cells in (split(line, delimiter) for line in lines):
        for cell in cells:
            if is_value(cell) and cell[-1] != ",":
                size += len(cell.replace(" ", "")) * (len(cells) > 1)
                count += 1
            elif worded := re.fullmatch(r"([-+]?[\d.]+) [^\W\d]+", cell):  # an unknown unit
                size += len(worded[1]) * (len(cells) > 1)
            elif re.match(r"[-+]?\d", cell):
                size -= len(cell.split()[0])
    return size, count


def _records(path: Path, text: str) -> list[Row]:
    """A header and rows, in which a record's number stands for its line."""
    try:
        records = json.loads(text)
        names = list(records[0])
        return [
            (0, names),
            *((n, [str(one.get(k, "")) for k in names]) for n, one in enumerate(records, 1)),
        ]
    except (ValueError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: this is no JSON list of records ({error}); correct it") from None
