"""Ending a fit early: at its time limit, or once it is seen to be hopeless.

A search asks `must_stop` at each step, and then returns the best that it has. A sampler has
nothing to return halfway, so it is interrupted by `StoppedError`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import monotonic


class StoppedError(Exception):
    pass


@dataclass
class _Limit:
    seconds: float | None
    began_s: float
    reason: str = ""  # for the user, once work has been cut short


_LIMIT: ContextVar[_Limit | None] = ContextVar("limit", default=None)


@contextmanager
def stoppable(seconds: float | None = None) -> Iterator[None]:
    """Work within it may be stopped; and it is, after so many `seconds`."""
    token = _LIMIT.set(_Limit(seconds, monotonic()))
    try:
        yield
    finally:
        _LIMIT.reset(token)


def stop(reason: str) -> None:
    """The first reason stands."""
    if (limit := _LIMIT.get()) is not None:
        limit.reason = limit.reason or reason


def must_stop() -> bool:
    """Ask only where work would be cut short, since a yes marks the fit as not converged."""
    limit = _LIMIT.get()
    if limit and limit.seconds is not None and monotonic() - limit.began_s > limit.seconds:
        stop(
            f"The time limit of {limit.seconds:g} s was reached, and this is the best answer so "
            "far. Allow more time, or fit a shorter arc."
        )
    return bool(stop_reason())


def stop_reason() -> str:
    """Empty if nothing has been cut short."""
    limit = _LIMIT.get()
    return limit.reason if limit else ""
