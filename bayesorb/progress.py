"""Progress of long work, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int], None]


class Progress:
    """Shows stages as bars on a terminal, as plain lines elsewhere, or not at all.

    `show=None` shows them only where standard error is a terminal.
    """

    def __init__(self, show: bool | None = None) -> None:
        self._terminal = sys.stderr is not None and sys.stderr.isatty()
        self._show = self._terminal if show is None else show

    @contextmanager
    def stage(self, title: str, total: int | None = None) -> Iterator[Advance]:
        """A stage of `total` units of work; call the result with each amount done."""
        if self._show and self._terminal:
            with _bar(title, total) as advance:
                yield advance
        elif self._show:
            yield _lines(title, total)
        else:
            yield lambda amount: None


@contextmanager
def _bar(title: str, total: int | None) -> Iterator[Advance]:
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
    ) as display:
        task = display.add_task(title, total=total)
        yield lambda amount: display.advance(task, amount)


def _lines(title: str, total: int | None) -> Advance:
    """A log gets the title, then a line for each half-minute of work."""
    from time import monotonic

    print(f"{title} ...", file=sys.stderr, flush=True)
    done, last = 0, monotonic()

    def advance(amount: int) -> None:
        nonlocal done, last
        done += amount
        if total and monotonic() - last > 30:
            last = monotonic()
            print(f"{title}: {done / total:.0%}", file=sys.stderr, flush=True)

    return advance


SILENT = Progress(False)
