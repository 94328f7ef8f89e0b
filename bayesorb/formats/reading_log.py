"""What the readers understood of each file, what they left out, and what gives them pause.

A reader reports here and carries on. Inside `recording` its reports are kept, for `bayesorb check`
and the run; outside it, those that the user must hear of are Python warnings.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType

from bayesorb.errors import InputError, InputWarning
from bayesorb.problem.track import Track

SKIP_HINT = "--skip-bad-rows goes on past such rows"


@dataclass(frozen=True)
class Understanding:
    """How a file was taken. `columns` maps each quantity to its heading and unit, in words."""

    path: Path
    format: str
    columns: Mapping[str, str]
    time_scale: str | None
    frame: str | None
    tracks: list[Track] = field(default_factory=list, compare=False)  # that came of it
    objects: dict[str, str] = field(default_factory=dict, compare=False)  # see `FileReading`


@dataclass(frozen=True)
class Omission:
    """Rows of a file that are not used. `lines` may be empty where they are not known."""

    path: Path
    reason: str
    count: int
    lines: tuple[int, ...]


@dataclass(frozen=True)
class Caution:
    path: Path
    text: str


@dataclass
class ReadingLog:
    skip_bad_rows: bool = False
    entries: list[Understanding | Omission | Caution] = field(default_factory=list)
    depth: int = 1  # of the calls of `recording` that share it


_LOG: ContextVar[ReadingLog | None] = ContextVar("reading_log", default=None)


@contextmanager
def recording(skip_bad_rows: bool = False) -> Iterator[ReadingLog]:
    """Keep the readers' reports. Inside another recording, they go into that one."""
    outer = _LOG.get() or ReadingLog(depth=0)
    log = ReadingLog(skip_bad_rows or outer.skip_bad_rows, outer.entries, outer.depth + 1)
    token = _LOG.set(log)
    try:
        yield log
    finally:
        _LOG.reset(token)


def understood(
    path: Path,
    format: str,
    *,
    columns: Mapping[str, str] = MappingProxyType({}),
    time_scale: str | None = None,
    frame: str | None = None,
) -> None:
    """Say how a file is taken."""
    if log := _LOG.get():
        log.entries.append(Understanding(path, format, dict(columns), time_scale, frame))


def gave(path: Path, tracks: Sequence[Track], called: object = None) -> None:
    """Say which tracks came of the file just understood, and what it `called` their vehicle."""
    if (log := _LOG.get()) is None:
        return
    readings = (one for one in reversed(log.entries) if isinstance(one, Understanding))
    if (entry := next((one for one in readings if one.path == path), None)) is None:
        log.entries.append(entry := Understanding(path, "", {}, None, None))
    entry.tracks.extend(tracks)
    entry.objects.update(
        {t.vehicle: str(called) for t in tracks if called not in (None, t.vehicle)}
    )


def left_out(path: Path, reason: str, lines: Sequence[int] = (), count: int | None = None) -> None:
    """Report rows that are not used, if there are any. `reason` is like "a value is missing"."""
    count = len(lines) if count is None else count
    if count and (log := _LOG.get()):
        log.entries.append(Omission(path, reason, count, tuple(map(int, lines))))
    elif count:
        warnings.warn(f"{path}: {count} rows left out: {reason}", InputWarning, stacklevel=2)


def caution(path: Path, text: str) -> None:
    """Report something that is used, but may not be what the user expects."""
    if log := _LOG.get():
        log.entries.append(Caution(path, text))
    else:
        warnings.warn(f"{path}: {text}", InputWarning, stacklevel=2)


@contextmanager
def skippable_row(path: Path, line: int, optional: str = "") -> Iterator[None]:
    """Read one row of data inside. If that fails the file is refused, unless bad rows are skipped.

    The error inside names neither file nor line. Whatever bears on other rows, such as a header,
    is never skippable. A row of an `optional` kind, such as "radar", never refuses its file.
    """
    try:
        yield
    except InputError as error:
        reason = str(error).removeprefix(f"{path}, line {line}: ")
        log = _LOG.get()
        if not optional and (log is None or not log.skip_bad_rows):
            raise InputError(f"{path}, line {line}: {reason} ({SKIP_HINT})") from None
        left_out(path, f"{optional}: {reason}" if optional else reason.split("; ")[0], [line])
