"""What a user can choose about a fit."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING

from bayesorb.errors import InputError, suggest
from bayesorb.problem.limits import MAX_CHAINS, MAX_DRAWS
from bayesorb.reference.arguments import duration_s, is_duration

if TYPE_CHECKING:
    import jax

METHODS = ("nuts", "laplace")
DEVICES = ("cpu", "gpu")


@dataclass(frozen=True)
class Settings:
    method: str = "nuts"
    draws: int = 1000
    chains: int = 4
    seed: int = 0
    device: str = "cpu"
    surrogate: bool = True
    time_limit: float | None = None  # in seconds

    def __post_init__(self) -> None:
        for key, choices in (("method", METHODS), ("device", DEVICES)):
            given = getattr(self, key)
            if given not in choices:
                raise InputError(f"unknown {key} {given!r}; {suggest(str(given), choices)}")
        for key, least in (("draws", 10), ("chains", 1), ("seed", 0)):
            object.__setattr__(self, key, whole_number(key, getattr(self, key), least))
        if self.draws * self.chains > MAX_DRAWS:
            raise InputError(f"that is more than {MAX_DRAWS:,} draws in all; ask for fewer")
        if self.chains > MAX_CHAINS:
            raise InputError(
                f"chains is {self.chains:,}, and each has its own warm-up; give at most "
                f"{MAX_CHAINS:,}, and more draws instead"
            )
        if self.surrogate not in (True, False):
            raise InputError(f"surrogate is {self.surrogate!r}; give True or False")
        object.__setattr__(self, "surrogate", bool(self.surrogate))
        if (limit := self.time_limit) is not None:
            limit = duration_s(limit) if is_duration(limit) else limit
            if not isinstance(limit, Real) or not 0 < float(limit) < math.inf:
                raise InputError(f"time_limit is {limit!r}; give a number of seconds above 0")
            object.__setattr__(self, "time_limit", float(limit))

    def accelerator(self) -> "jax.Device | None":
        """The device on which to vectorise the chains, or None to run them on threads."""
        if self.device == "cpu":
            return None
        import jax

        try:
            return jax.devices("gpu")[0]
        except RuntimeError:
            raise InputError(
                'JAX sees no GPU; install its CUDA build (pip install "jax[cuda]"), '
                "or use --device cpu"
            ) from None


def whole_number(key: str, given: object, least: int) -> int:
    if not isinstance(given, Integral) or int(given) < least:
        raise InputError(f"{key} is {given!r}; give a whole number, at least {least}")
    return int(given)
