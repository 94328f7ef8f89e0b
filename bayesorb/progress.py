"""Progress of long work, on standard error."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import monotonic

from bayesorb.stopping import StoppedError, must_stop

Advance = Callable[[int], None]
_QUIET_S = 15.0  # the longest that a log goes without a line


@dataclass
class _State:
    title: str
    total: int | None
    done: int = 0
    steps: int = 0  # of a search, whose length is not known

    def advance(self, amount: int) -> None:
        """Raises `StoppedError` if the work must stop with some of this stage left."""
        self.done += amount
        if self.done != self.total and must_stop():
            raise StoppedError

    @property
    def words(self) -> str:
        return f"{self.title}, step {self.steps}" if self.steps else self.title


_STAGE: ContextVar[_State | None] = ContextVar("stage", default=None)


def count_step() -> None:
    """One more step of a search, in whatever stage is being shown."""
    if (state := _STAGE.get()) is not None:
        state.steps += 1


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
        state = _State(title, total)
        token = _STAGE.set(state)
        try:
            if self._show:
                with (_bar if self._terminal else _lines)(state):
                    yield state.advance
            else:
                yield state.advance
        finally:
            _STAGE.reset(token)


@contextmanager
def _every(seconds: float, show: Callable[[], None]) -> Iterator[None]:
    """From a thread, since compiling gives no sign of life."""
    over = threading.Event()

    def repeat() -> None:
        while not over.wait(seconds):
            show()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


@contextmanager
def _bar(state: _State) -> Iterator[None]:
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
        task = display.add_task(state.title, total=state.total)
        with _every(
            0.1, lambda: display.update(task, completed=state.done, description=state.words)
        ):
            yield


@contextmanager
def _lines(state: _State) -> Iterator[None]:
    """A log gets the title, and then a line now and then."""
    print(f"{state.title} ...", file=sys.stderr, flush=True)
    started = monotonic()

    def show() -> None:
        share = f"{state.done / state.total:.0%}, " if state.total else ""
        print(f"{state.words}: {share}{monotonic() - started:.0f} s", file=sys.stderr, flush=True)

    with _every(_QUIET_S, show):
        yield


SILENT = Progress(False)
