"""The steps that a fit takes, in order and in words, for its `Diagnostics`."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Route:
    steps: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # those steps that a user must not miss


_ROUTE: ContextVar[Route | None] = ContextVar("route", default=None)


@contextmanager
def recording_route() -> Iterator[None]:
    token = _ROUTE.set(Route())
    try:
        yield
    finally:
        _ROUTE.reset(token)


def route_so_far() -> Route:
    """An empty one, if none is being recorded."""
    return _ROUTE.get() or Route()


def took(step: str, warn: bool = False) -> None:
    route = route_so_far()
    route.steps.append(step)
    if warn:
        route.warnings.append(step)


def passes(surrogate: str, error: float, allowed: float) -> bool:
    """Whether a surrogate's measured `error`, in posterior sds, is allowed. The route says so."""
    outcome = "kept" if error <= allowed else "rejected"
    took(f"Surrogate, {surrogate}: error {error:.2g} sd, at most {allowed:g} allowed; {outcome}.")
    return error <= allowed
