"""The steps that a fit takes, in order and in words, for `Diagnostics.route`."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_STEPS: ContextVar[list[str] | None] = ContextVar("steps", default=None)


@contextmanager
def recording_route() -> Iterator[None]:
    token = _STEPS.set([])
    try:
        yield
    finally:
        _STEPS.reset(token)


def took(step: str) -> None:
    if (steps := _STEPS.get()) is not None:
        steps.append(step)


def passes(surrogate: str, error: float, allowed: float) -> bool:
    """Whether a surrogate's measured `error`, in posterior sds, is allowed. The route says so."""
    outcome = "kept" if error <= allowed else "rejected"
    took(f"Surrogate, {surrogate}: error {error:.2g} sd, at most {allowed:g} allowed; {outcome}.")
    return error <= allowed


def route_so_far() -> tuple[str, ...]:
    return tuple(_STEPS.get() or ())
