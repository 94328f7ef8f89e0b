"""How the files behind a problem were read, and what of them was left out."""

from collections.abc import Iterable

from bayesorb.problem.schema import Part

_MOST_LINES, _MOST_WARNINGS = 8, 12  # that a warning lists, and that are given one by one


class LeftOut(Part):
    """Rows that are not used, for one reason. `lines` is empty where they are not known."""

    reason: str
    count: int
    lines: tuple[int, ...] = ()

    def __str__(self) -> str:
        shown = ", ".join(map(str, self.lines[:_MOST_LINES]))
        shown += ", ..." * (len(self.lines) > _MOST_LINES)
        where = f" (line{'s' * (len(self.lines) > 1)} {shown})" if self.lines else ""
        return f"{self.count:,} row{'s' * (self.count > 1)} left out{where}: {self.reason}"


class FileReading(Part):
    """One way in which a file was read. `columns` gives each quantity's heading and unit, and
    `tracks` names the tracks that have rows from it. `objects` holds the file's own name for each
    vehicle that the model calls otherwise."""

    file: str
    format: str = ""
    columns: dict[str, str] = {}
    time_scale: str | None = None
    frame: str | None = None
    tracks: tuple[str, ...] = ()
    objects: dict[str, str] = {}
    left_out: tuple[LeftOut, ...] = ()
    cautions: tuple[str, ...] = ()


def reading_warnings(readings: Iterable[FileReading]) -> list[str]:
    """A sentence for each omission and each doubt; of very many, the first and a count."""
    found = [
        f"{one.file}: {str(remark).rstrip('.')}."
        for one in readings
        for remark in (*one.cautions, *one.left_out)
    ]
    found = list(dict.fromkeys(found))
    if len(found) <= _MOST_WARNINGS:
        return found
    more = len(found) - _MOST_WARNINGS + 1
    return [*found[: _MOST_WARNINGS - 1], f"`bayesorb check` lists {more:,} more such remarks."]
