"""The records of a RINEX observation file that is not compact."""

import math
from collections.abc import Iterator
from pathlib import Path

from bayesorb.errors import InputError
from bayesorb.formats.geodesy.rinex.header import (
    EVERY_SYSTEM,
    SLIP_RECORDS,
    Epoch,
    Header,
    Lines,
    Record,
    epoch_at,
    following,
    satellites_in,
)
from bayesorb.formats.reading_log import skippable_row
from bayesorb.formats.text.decoding import at_line, number

_WIDTH = 16  # of a value and its two flags
_VALUES_A_LINE, _SATELLITES_A_LINE = 5, 12  # in RINEX 2


def plain_records(path: Path, header: Header, lines: Lines) -> Iterator[Record]:
    for line, content in lines:
        if not content.strip():
            continue
        epoch = epoch_at(path, header, lines, line, content)
        if epoch.stamp is None:
            for line, content in following(lines, epoch.count):
                with at_line(path, line):
                    header.read(content)
            continue
        if header.version < 3:
            rows = _rows_of_version_2(path, header, lines, (line, content), epoch)
        else:
            rows = following(lines, epoch.count)
        for line, row in rows if epoch.flag != SLIP_RECORDS else ():
            with skippable_row(path, line):
                (satellite,) = satellites_in(row, 1)
                cells = [_cell(row, place) for place in range(len(header.types_of(satellite)))]
                yield header.record(line, epoch, satellite, cells)


def _rows_of_version_2(
    path: Path, header: Header, lines: Lines, first: tuple[int, str], epoch: Epoch
) -> list[tuple[int, str]]:
    """Each satellite's lines, joined behind its name as later versions have them."""
    listing = [first, *following(lines, max(epoch.count - 1, 0) // _SATELLITES_A_LINE)]
    with at_line(path, first[0]):
        height = math.ceil(len(header.types_of(EVERY_SYSTEM)) / _VALUES_A_LINE)
    blocks = [following(lines, height) for _ in range(epoch.count)]
    with at_line(path, first[0]):
        names = satellites_in("".join(text[32:68].ljust(36) for _, text in listing), epoch.count)
    rows, width = [], _WIDTH * _VALUES_A_LINE
    for name, own in zip(names, blocks, strict=True):
        rows.append((own[0][0], name + "".join(text[:width].ljust(width) for _, text in own)))
    return rows


def _cell(row: str, place: int) -> tuple[float, str]:
    text = row[3 + _WIDTH * place :][:_WIDTH].ljust(_WIDTH)
    if not text[:14].strip():
        return 0.0, " "
    if text[10] != "." or text[13] == " ":
        raise InputError("its numbers are not in their columns; restore the row's spacing")
    return number(text[:14]), text[14]
