"""Which lines above a table's rows are its header, and which cells lie under each heading."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from bayesorb.formats.tables.cells import (
    DELIMITERS,
    SAMPLE_ROWS,
    Row,
    Sheet,
    filled,
    is_data,
    split,
)
from bayesorb.formats.tables.headings import heading_of
from bayesorb.formats.tables.timestamps import DAY, TIME_OF_DAY, is_stamp
from bayesorb.formats.tables.values import COMPASS, MISSING, is_unit_word, is_value
from bayesorb.formats.tables.vocabulary import FAMILIES, FOREIGN_CLOCKS, PROSE
from bayesorb.formats.tables.words import words_of
from bayesorb.formats.text.decoding import NUMBER

Layout = list[int]  # the first cell of each column; those up to the next belong to it

_LABEL = re.compile(r"^\W*(columns?|cols|fields|format|header|units?)\s*[:=]\s*", re.I)
_NUMBERED = re.compile(r"\s*(?:col(?:umn)?\.?\s*)?(\d\d?)\s*[-:.=)]?\s+([^\W\d].*)", re.I)
_BRACKETED_OR_BARE = re.compile(r'"[^"]*"|(?:[^\s(\[]|\s*[(\[][^)\]]*[)\]])+')
_BRACKETED = re.compile(r"[(\[][^)\]]*[)\]]|\S+")
_SUFFIX = re.compile(
    r"[AP]\.?M\.?|Z|[-+]\d\d:\d\d|[(\[]?(UTC?|GMT)[-+:\d]*[)\]]?|[A-Z]{1,3}(T|AI|DB|PS|T1)"
)
_SIXTIETHS = re.compile(r"[-+]?\d{1,3}[hd°]? [0-5]\d[m']? [0-6]\d([.,]\d*)?[s\"]?")
_CALENDAR = re.compile(r"(19|20)\d\d [01]?\d [0-3]?\d [0-2]?\d [0-5]?\d [0-6]?\d(\.\d*)?")
_UNIT_ROLES = ("unit", "clock", "pattern", "count", "since", "frame")
_LIKE_TIMES = (None, "name", "delay", "angle", "hour angle", "alpha", "delta", *FAMILIES["angle"])
_MOST_CANDIDATES = 60
_MOST_COLUMNS = 500


class Line(NamedTuple):
    number: int
    text: str
    cells: list[str]
    commented: bool


class Header(NamedTuple):
    """`texts` has a heading for each cell of a row. It is made of the lines `lines`."""

    texts: list[str]
    layout: Layout
    lines: list[Line]


def first_row(rows: list[Row]) -> int | None:
    """Where the data begin. Above a plain header, a line such as "height, 800" is a title."""
    first = next((i for i, (_, cells) in enumerate(rows) if is_data(cells)), None)
    if first is None or any(is_plain_header(cells) for _, cells in rows[:first][-SAMPLE_ROWS:]):
        return first
    for place in range(first + 1, min(first + _MOST_CANDIDATES, len(rows))):
        if is_plain_header(rows[place][1]):
            later = next((i for i in range(place, len(rows)) if is_data(rows[i][1])), None)
            above = [_shape(cells) for _, cells in rows[first:place]]
            return first if later is None or _shape(rows[later][1]) in above else later
    return first


def is_plain_header(cells: list[str]) -> bool:
    if any(map(is_value, cells[:_MOST_COLUMNS])) or PROSE & {cell.lower() for cell in cells}:
        return False
    headings = [heading_of(cell) for cell in cells[:_MOST_COLUMNS] if cell]
    anchored = any(one.is_time or one.quantity == "latitude" for one in headings)
    return anchored and any(one.quantity for one in headings)


def _shape(cells: list[str]) -> list[tuple[bool, bool]]:
    return [(is_value(cell), is_stamp(cell)) for cell in cells[: filled(cells)]]


def lines_above(sheet: Sheet, rows: list[Row], first_line: int) -> list[Line]:
    remarked = {line for line, _ in sheet.comments}
    lines = [
        Line(
            n, sheet.source[n - 1] if sheet.source and n not in remarked else "\t".join(c), c, False
        )
        for n, c in rows
    ]
    lines += [
        Line(n, text, split(text, sheet.delimiter if sheet.source else "\t"), True)
        for n, text in sheet.comments
        if n < first_line and text
    ]
    return sorted(lines, key=lambda line: line.number)


def layouts(sample: list[list[str]], width: int) -> list[Layout]:
    """The ways to group a row's cells into columns, each with fewer than the last.

    Cells stand alone; or dates and units are whole; or a date has its time of day too; or angles
    and dates that are written as several numbers are whole as well.
    """
    whole = [cells for cells in sample if len(cells) >= width][:20]
    columns = [[cells[place] for cells in whole] for place in range(min(width, _MOST_COLUMNS))]

    def mostly(test: "re.Pattern[str]", start: int, count: int = 1) -> bool:
        texts = [" ".join(cells) for cells in zip(*columns[start : start + count], strict=True)]
        texts = [text for text in texts if text.lower() not in MISSING]
        fitting = sum(bool(test.fullmatch(text)) for text in texts)
        return start + count <= len(columns) and 2 * fitting > len(texts)

    def reach(start: int, level: int) -> int:
        """The end of the column that begins at this cell."""
        dates = [count for count in (4, 3, 2, 1) if mostly(DAY, start, count)]
        end = start + [*dates, 1][0]
        if level > 1 and dates and mostly(TIME_OF_DAY, end):
            end += 1
        elif level > 2 and mostly(_CALENDAR, start, 6):
            end = start + 6
        elif level > 2 and start > 0 and mostly(_SIXTIETHS, start, 3):
            end = start + 3
        while end < len(columns) and _follows(columns[end - 1], columns[end]):
            end += 1
        return end

    found = [list(range(width))]
    for level in (1, 2, 3):
        starts = [0]
        while (end := reach(starts[-1], level)) < width:
            starts.append(end)
        found.append(starts)
    return found


def _follows(before: list[str], cells: list[str]) -> bool:
    """Whether these cells are the units or the clocks of those before them."""
    given = [cell for cell in cells if cell.lower() not in MISSING]
    if not given or not before:
        return False
    if "per" in (before[0], given[0]):
        return True
    if ":" in before[0] or before[0].upper() in ("AM", "PM"):
        return all(map(_SUFFIX.fullmatch, given)) or (
            ":" in before[0] and all(cell in COMPASS for cell in given)
        )
    return any(map(is_value, before)) and all(c in COMPASS or is_unit_word(c) for c in given)


def find_header(
    lines: list[Line],
    sample: list[list[str]],
    width: int,
    delimiter: str | None,
    wanted: Collection[str],
    ragged: bool,
) -> Header | None:
    """The line that best heads the rows, with any that add to it. `wanted` are names to expect."""
    ways, lines = layouts(sample, width), lines[-_MOST_CANDIDATES:]
    found = []
    for line in lines:
        aligned = _alignments(line, ways, sample, delimiter, ragged)
        texts, layout = next(
            (
                one
                for one in aligned
                if _suits(one[0], sample[0])
                or (delimiter and not line.commented and is_plain_header(line.cells))
            ),
            ([], []),
        )
        if (score := _score(line, texts, wanted, delimiter)) > 0:
            found.append((score, line.number, Header(texts, layout, [line])))
    if not found:
        return _numbered(lines, ways)
    header = max(found, key=lambda one: one[:2])[2]
    place = lines.index(header.lines[0])
    for line in (*lines[place + 1 :], *lines[max(place - 1, 0) : place]):
        header = _with_line(header, line, ways, delimiter)
    return header


def _splittings(line: Line, delimiter: str | None) -> Iterator[list[str]]:
    text = _LABEL.sub("", line.text)
    if delimiter is not None:
        yield [_LABEL.sub("", line.cells[0]), *line.cells[1:]]
    if delimiter is None or line.commented:
        yield from (split(text, sign) for sign in DELIMITERS[:-1] if sign and sign in text)
        yield [cell.strip('"') for cell in re.split(r"\s{2,}|\t", text.strip())]
        pieces = [piece.strip().strip('"') for piece in _BRACKETED_OR_BARE.findall(text[:2000])]
        yield _phrases(pieces)
        yield pieces


def _phrases(pieces: list[str]) -> list[str]:
    """Words put together as headings: "slant range km" is one."""
    headings: list[str] = []
    for piece in pieces:
        last = headings[-1] if headings else ""
        adds = all(word.role in _UNIT_ROLES for word in words_of(piece))
        joined = f"{last} {piece}"
        phrase = len(words_of(joined)) < len(words_of(last)) + len(words_of(piece))
        opens = all(word.role in ("harmless", "clock") for word in words_of(last))
        if last and (
            adds or phrase or (opens and heading_of(piece).is_time == (len(headings) == 1))
        ):
            headings[-1] = joined
        else:
            headings.append(piece)
    return headings


def _alignments(
    line: Line, ways: list[Layout], sample: list[list[str]], delimiter: str | None, ragged: bool
) -> Iterator[tuple[list[str], Layout]]:
    """Each way in which a line gives every column a heading."""
    width = len(ways[0])
    splittings = [texts for texts in _splittings(line, delimiter) if len(texts) <= _MOST_COLUMNS]
    if delimiter is not None and not line.commented:
        texts = [_LABEL.sub("", line.cells[0]), *line.cells[1:]]
        if len(texts) >= width or ragged:
            texts += [""] * (width - len(texts))
            yield texts, [i for i, text in enumerate(texts) if text or i in ways[2] or i >= width]
            return
    for texts in splittings:
        texts = _with_date_and_time_joined(texts[: filled(texts)], sample, width)
        if layout := next((way for way in ways if len(way) == len(texts)), None):
            yield _spread(texts, layout, width), layout
    if delimiter is None:
        # Without a delimiter, rows show no last column that is empty, or that has several words.
        phrases, pieces = [[], [], *splittings][-2:]
        sound = all(heading_of(text).is_known for text in pieces[:width]) or not line.commented
        if (len(pieces) > width and sound and pieces == phrases) or (
            ragged and 3 < len(pieces) < width
        ):
            yield pieces + [""] * (width - len(pieces)), list(range(max(width, len(pieces))))


def _with_date_and_time_joined(texts: list[str], sample: list[list[str]], width: int) -> list[str]:
    """Two headings as one, where a space between an ISO date and its time parts no cells."""
    for place, cell in enumerate(sample[0][: len(texts) - 1]):
        pair = [heading_of(text) for text in texts[place : place + 2]]
        both = re.match(r"\d{4}-\d\d-\d\dT", cell) and all(one.is_time for one in pair)
        after = "".join(sample[0][place + 1 : place + 2])
        if both and not is_stamp(after) and (len(texts) > width or not NUMBER.fullmatch(after)):
            return [*texts[:place], " ".join(texts[place : place + 2]), *texts[place + 2 :]]
    return texts


def _suits(texts: list[str], cells: list[str]) -> bool:
    """Whether no reading's heading stands over a date or a time of day."""
    return not any(
        is_stamp(cell) and heading_of(text).quantity not in _LIKE_TIMES
        for text, cell in zip(texts, cells, strict=False)
    )


def _spread(texts: list[str], layout: Layout, width: int) -> list[str]:
    by_cell = dict(zip(layout, texts, strict=False))
    return [by_cell.get(place, "") for place in range(width)]


def _score(line: Line, texts: list[str], wanted: Collection[str], delimiter: str | None) -> float:
    """How much a line looks like a header; 0 or less if it is none."""
    given = [text for text in texts if text]
    asked = sum(text.lower() in wanted for text in given)
    known = sum(heading_of(text).is_known for text in given if not _is_units(text))
    units = sum(map(_is_units, given))
    sentence = any(
        text.lower().split(" ")[0] in PROSE or len(words_of(text)) > 8 or re.search(r"\w: ", text)
        for text in given
    )
    if asked < 2 and (len(given) < 2 or (sentence and (line.commented or delimiter is None))):
        return 0
    # A logger's header is mostly of names that are not known, but it is delimited as its rows are.
    delimited = delimiter is not None and filled(line.cells) == len(given)
    plain = delimited and (asked > 1 or is_plain_header(given))
    mostly_known = 2 * max(known + units, asked) > len(given) - (len(given) > 2)
    if line.commented and not (mostly_known or plain):
        return 0
    return 0.5 + 2 * asked + known + units / 4 + (0 if line.commented else 0.1)


def _is_units(text: str) -> bool:
    return all(
        word.role in _UNIT_ROLES or word.bracketed or word.text.lower() in ("unit", "units", "iso")
        for word in words_of(text)
    )


def _with_line(header: Header, line: Line, ways: list[Layout], delimiter: str | None) -> Header:
    """The header with a second row, of units or of more words, if the line is one."""
    first, width = header.lines[0], len(header.texts)
    above = line.number < first.number
    delimited = delimiter is not None and not line.commented and not first.commented
    options = [(line.cells, list(range(width)))]
    if not delimited:
        headed = [place for place in header.layout if header.texts[place]]
        splittings = (*_splittings(line, delimiter), _BRACKETED.findall(_LABEL.sub("", line.text)))
        splittings = tuple(_like(header, texts, len(headed)) for texts in splittings)
        options = [(t, way) for t in splittings for way in (headed, *ways) if len(t) == len(way)]
    for texts, layout in options:
        more = _spread(["" if text.lower() in MISSING else text for text in texts], layout, width)
        given = [text for text in more if text]
        units = sum(map(_is_units, given))
        no_title = len(given) > 1 or not more[0]
        if above:
            wordy = delimited and no_title and all(map(_is_upper_heading, given))
        else:
            wordy = (delimited and no_title) or _may_be_units(texts, line, first)
        if above and _states_a_fact(header, more):
            continue
        if given and (wordy or (units == len(given) and no_title)):
            if above and units < len(given):  # a heading over several columns is in their first
                for place in range(1, width):
                    spans = not heading_of(more[place - 1]).is_time
                    more[place] = more[place] or more[place - 1] * spans
            merged = [_joined(*pair) for pair in zip(header.texts, more, strict=True)]
            starts = {*header.layout, *(i for i, text in enumerate(more) if text and delimited)}
            return Header(merged, sorted(starts), [*header.lines, line])
    return header


def _like(header: Header, texts: list[str], count: int) -> list[str]:
    """A second row, with its date and time as one if they are one in the header."""
    for place, text in enumerate(filter(None, header.texts)):
        if len(texts) == count + 1 and " " in text and heading_of(text).is_time:
            both = " ".join(one for one in texts[place : place + 2] if one not in MISSING)
            return [*texts[:place], both, *texts[place + 2 :]]
    return texts


def _may_be_units(texts: list[str], line: Line, first: Line) -> bool:
    """Whether a line under the header is one of units, though some are not known."""
    hinted = any(
        _is_units(text) or is_unit_word(text) or _SUFFIX.fullmatch(text) or text in FOREIGN_CLOCKS
        for text in texts
    )
    alike = line.commented == first.commented and len(line.cells) == len(first.cells) > 1
    worded = PROSE & {*line.text.lower().split()} or ": " in line.text
    return not worded and (hinted or (alike and line.cells != line.text.split()))


def _states_a_fact(header: Header, texts: list[str]) -> bool:
    """Whether a line above the header is one such as "Time system, GPS", and no part of it."""
    return bool(re.search(r"\bunits?\b", texts[0], re.I)) or any(
        not heading_of(own).is_time and (heading_of(text).is_time and heading_of(own).is_known)
        for own, text in zip(header.texts, texts, strict=True)
    )


def _is_upper_heading(text: str) -> bool:
    heading = heading_of(text)
    stating = is_value(text) or ":" in text or PROSE & {*text.lower().split()}
    return not stating and (heading.is_known or _is_units(text) or bool(heading.having("frame")))


def _joined(text: str, more: str) -> str:
    """What stands alone in a second row is likely a unit, so it is bracketed like one."""
    if not text or not more:
        return text or more
    bare = not re.search(r"[(\[]", more) and (_is_units(more) or not heading_of(more).is_known)
    return f"{text} ({more})" if bare else f"{text} {more}"


def _numbered(lines: list[Line], ways: list[Layout]) -> Header | None:
    """A header of one line for each column, as in "# Column 2: range (km)"."""
    found = [(match, line) for line in lines if (match := _NUMBERED.fullmatch(line.text))]
    layout = next((way for way in ways if len(way) == len(found)), None)
    if layout is None or [int(match[1]) for match, _ in found] != list(range(1, len(found) + 1)):
        return None
    texts = _spread([match[2].strip() for match, _ in found], layout, len(ways[0]))
    return Header(texts, layout, [line for _, line in found])
