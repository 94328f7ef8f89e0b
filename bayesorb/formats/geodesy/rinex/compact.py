"""The records of a compact RINEX file (Hatanaka 2008), in which each is a change from the last."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from bayesorb.errors import InputError
from bayesorb.formats.geodesy.rinex.header import (
    SLIP_RECORDS,
    Header,
    Lines,
    Record,
    following,
    satellites_in,
)
from bayesorb.formats.text.decoding import at_line

_DAMAGED = "this compact record is damaged, and later ones rest on it; get the file again"


@dataclass
class _Satellite:
    """By each type's place: the order of its differences, and its value with those so far."""

    series: dict[int, tuple[int, list[int]]] = field(default_factory=dict)
    flags: str = ""

    def advance(self, content: str, count: int, forgets_flags: bool) -> list[tuple[float, str]]:
        *cells, flags = (content.split(" ", count) + [""] * count)[: count + 1]
        letters, found = list(_changed(self.flags, flags).ljust(2 * count)), []
        for place, cell in enumerate(cells):
            if not cell:
                self.series.pop(place, None)
                if forgets_flags:
                    letters[2 * place : 2 * place + 2] = "  "
            found.append((self._value(place, cell) / 1000 if cell else 0.0, letters[2 * place]))
        self.flags = "".join(letters)
        return found

    def _value(self, place: int, cell: str) -> int:
        try:
            if cell[1:2] == "&":
                self.series[place] = int(cell[0]), [int(cell[2:])]
            else:
                order, differences = self.series[place]
                differences[order:] = [int(cell)]
                for level in reversed(range(len(differences) - 1)):
                    differences[level] += differences[level + 1]
        except (KeyError, ValueError):
            raise InputError(_DAMAGED) from None
        return self.series[place][1][0]


def compact_records(path: Path, header: Header, lines: Lines) -> Iterator[Record]:
    old, epoch_line, before = header.version < 3, "", dict[str, _Satellite]()
    for line, content in lines:
        if not content.strip() or (not old and content[0] == "&"):  # the latter is a comment
            continue
        if content[0] in "&>":  # everything begins afresh
            epoch_line, before = "", {}
        epoch_line = _changed(epoch_line, content)
        with at_line(path, line):
            epoch = header.epoch(epoch_line)
        if epoch.stamp is None or epoch.flag == SLIP_RECORDS:
            for line, content in following(lines, epoch.count):
                with at_line(path, line):
                    header.read(content)
            continue
        with at_line(path, line):
            names = satellites_in(epoch_line[32 if old else 41 :], epoch.count)
        _clock, *rows = following(lines, 1 + epoch.count)
        before = {name: before.get(name) or _Satellite() for name in names}
        for name, (line, row) in zip(names, rows, strict=True):
            with at_line(path, line):
                cells = before[name].advance(row, len(header.types_of(name)), old)
            yield header.record(line, epoch, name, cells)


def _changed(text: str, change: str) -> str:
    """A space keeps a character, and & makes it a space."""
    pairs = zip_longest(text, change, fillvalue=" ")
    return "".join(old if new == " " else " " if new == "&" else new for old, new in pairs)
