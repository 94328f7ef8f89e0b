"""What the parts of a problem share: quantities with units, and one-line validation errors."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Self, TypeGuard, TypeVar, TypeVarTuple

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    PlainValidator,
    ValidationError,
    model_validator,
)

from bayesorb.errors import InputError, suggest
from bayesorb.problem.numpyro_priors import (
    is_distribution,
    prior_from_distribution,
    refuse_lookalike,
)
from bayesorb.problem.priors import Prior, as_text_if_duration, finite_number, prior_from_table
from bayesorb.reference.arguments import DIRECTION, by_heading, holds_times, seconds
from bayesorb.reference.arguments import as_date as as_date
from bayesorb.reference.arguments import is_date as is_date
from bayesorb.reference.frames import checked_frame
from bayesorb.reference.time_scales import Date
from bayesorb.reference.units import parse_quantity

Number = float | Prior
P = TypeVar("P", bound="Part")
T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")
Key = str | int  # of a table, or a place in a list

_MAX_NAME_LENGTH = 100


class KeyedError(InputError):
    """An error that knows the keys which lead to it, so that outer parts can add theirs."""

    def __init__(self, keys: tuple[Key, ...], reason: str) -> None:
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
        super().__init__(f"{path.removeprefix('.')}: {reason}" if keys else reason)
        self.keys, self.reason = keys, reason

    def __reduce__(self) -> tuple[type["KeyedError"], tuple[tuple[Key, ...], str]]:
        return KeyedError, (self.keys, self.reason)


class Part(BaseModel):
    """A validated, immutable part of a problem, built alike from Python and from a model file."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, arbitrary_types_allowed=True, defer_build=True
    )

    def __init__(self, /, **fields: object) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise _one_line(error) from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, fields: object) -> object:
        if isinstance(fields, dict):
            refuse_unknown_keys(fields, cls.model_fields)
        return fields

    def replace(self, **changes: object) -> Self:
        """A copy with some fields changed, validated again."""
        return type(self)(**{name: getattr(self, name) for name in self.model_fields_set} | changes)


def _one_line(error: ValidationError) -> KeyedError:
    first = error.errors()[0]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, KeyedError):
        return KeyedError(first["loc"] + cause.keys, cause.reason)
    if first["type"] == "missing":
        return KeyedError(first["loc"], "this key is missing; add it")
    reason = str(cause) if cause else f"{first['msg'].lower()}, not {first['input']!r:.40}"
    return KeyedError(first["loc"], reason)


def is_prior(given: object) -> bool:
    """Whether this is a prior in any form, where a table can be nothing else."""
    return isinstance(given, dict | Prior) or is_distribution(given)


def _with_prior_read(given: object) -> object:
    if is_distribution(given):
        return prior_from_distribution(given)
    refuse_lookalike(given)
    return prior_from_table(given) if isinstance(given, dict) else given


def as_value(given: object, unit: str | None) -> float:
    """A number in SI, from a number or from a string with a unit that converts to `unit`."""
    if is_prior(given):
        raise InputError("this cannot be estimated; give a value, not a prior")
    given = as_text_if_duration(given)
    return finite_number(parse_quantity(given, unit)[0] if isinstance(given, str) else given)


def as_number(given: object, unit: str | None, positive: bool = False) -> Number:
    """A value or a prior in SI. `unit=None` admits any unit."""
    given = _with_prior_read(given)
    if not isinstance(given, Prior):
        value = as_value(given, unit)
        if positive and value <= 0:
            raise InputError(f"{value:g} is not positive; give a number above 0")
        return value
    if given.origin is not None:
        raise InputError("this is not a time, so its prior takes no dates; give numbers")
    if unit is not None and given.units - {unit}:
        raise InputError(f"the prior's unit does not fit here; use one of {unit or 'no unit'}")
    if positive and given.lowest < 0:
        raise InputError(
            f"{given} allows negative values; use lognormal, loguniform, uniform, half_normal, "
            "or truncated_normal from 0"
        )
    return given


def as_direction(given: object) -> tuple[float, ...]:
    """A unit vector, from three numbers."""
    vector = [as_value(x, "") for x in as_list(by_heading(given, DIRECTION), 3, "x, y and z")]
    length = sum(x * x for x in vector) ** 0.5
    if length == 0:
        raise InputError("a direction cannot be zero; give x, y and z")
    # Left alone when already of unit length, so that saving and loading changes no bit.
    return tuple(vector if abs(length - 1) < 1e-15 else (x / length for x in vector))


def has_length(given: object) -> TypeGuard[Collection[object]]:
    """Whether this is a list, an array of any library, or the like."""
    return hasattr(given, "__len__")


def as_list(given: object, length: int, what: str) -> list[object]:
    if isinstance(given, str | dict) or not has_length(given) or len(given) != length:
        raise InputError(f"give a list of {length} numbers: {what}")
    return list(given)


def as_array(given: object) -> np.ndarray:
    """A read-only array of finite numbers."""
    try:
        array = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError("give an array of numbers, with the same number in each row") from None
    if holds_times(np.asarray(given)):
        raise InputError("these are dates or durations; give numbers in SI units")
    bad = np.argwhere(~np.isfinite(array))
    if len(bad):
        raise InputError(f"row {bad[0][0]} is not finite; correct or remove that row")
    array.flags.writeable = False
    return array


def as_time(given: object) -> float | Date:
    """Seconds, or a `Date`, which the `Problem` turns into seconds from its origin."""
    return as_date(given) if is_date(given) else as_value(given, "s")


def as_uncertain_time(given: object) -> Number | Date:
    """A time, or a prior on one. Priors that differ only in their written units are equal."""
    given = _with_prior_read(given)
    if not isinstance(given, Prior):
        return as_time(given)
    if given.units - {"s"}:
        raise InputError("the prior's unit does not fit here; use one of s, or dates")
    return given if given.origin else given.counted_from(None)


def as_probability(given: object) -> float:
    if not 0 < (value := as_value(given, "")) <= 1:
        raise InputError(f"{value:g} is no probability of an event; give above 0 and up to 1")
    return value


def _median_time(time: Number | Date) -> float | Date:
    if not isinstance(time, Prior):
        return time
    return time.at(0.0) if time.origin is None else time.origin + time.at(0.0)


def in_order(earlier: Number | Date, later: Number | Date) -> bool:
    """Whether one time is before another, as far as can be told before dates become seconds.

    Priors are compared by their medians.
    """
    first, second = _median_time(earlier), _median_time(later)
    if isinstance(first, Date):
        return not isinstance(second, Date) or first < second
    return isinstance(second, Date) or bool(first < second)


def as_part(kind: type[P], keys: Mapping[str, object]) -> P:
    """A part from keys that nothing has validated yet."""
    return kind(**keys)


def as_parts(kind: type[P], given: object) -> tuple[P, ...]:
    """One table or a list of them, as parts."""
    if isinstance(given, kind):
        return (given,)
    if isinstance(given, dict):
        return (as_part(kind, given),)
    if not isinstance(given, list | tuple) or not all(isinstance(x, dict | kind) for x in given):
        raise InputError(f"give a table of {', '.join(kind.model_fields)}, or a list of them")
    parts: list[P] = []
    for index, item in enumerate(given):
        with under_keys(index):
            parts += as_parts(kind, item)
    return tuple(parts)


def refuse_unknown_keys(keys: Iterable[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            raise InputError(f"unknown key {key!r}; {suggest(key, known)}")


@contextmanager
def under_keys(*keys: Key) -> Iterator[None]:
    """Put `keys` before those of any input error that is raised inside."""
    try:
        yield
    except KeyedError as error:
        raise KeyedError((*keys, *error.keys), error.reason) from None
    except InputError as error:
        raise KeyedError(keys, str(error)) from None


def keyed(key: Key, function: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
    """`function(*arguments)`, with `key` put before the keys of any error."""
    with under_keys(key):
        return function(*arguments)


def as_name(given: object) -> str:
    if (
        not isinstance(given, str)
        or not 0 < len(given) <= _MAX_NAME_LENGTH
        or not given.isprintable()
    ):
        raise InputError(
            f"{given!r:.40} is not a name; use 1 to {_MAX_NAME_LENGTH} printable characters"
        )
    return given


def number_in(unit: str | None, positive: bool = False) -> PlainValidator:
    return PlainValidator(lambda given: as_number(given, unit, positive))


def value_in(unit: str, positive: bool = False) -> PlainValidator:
    return PlainValidator(lambda given: as_number(as_value(given, unit), unit, positive))


def parts_of(kind: type[Part]) -> PlainValidator:
    return PlainValidator(lambda given: as_parts(kind, given))


Array = Annotated[np.ndarray, PlainValidator(as_array)]
Durations = Annotated[np.ndarray, PlainValidator(lambda given: as_array(seconds(given)))]
Frame = Annotated[str, PlainValidator(checked_frame)]
Instant = Annotated[Date, PlainValidator(as_date)]
Time = Annotated[float, PlainValidator(as_time)]
UncertainTime = Annotated[Number, PlainValidator(as_uncertain_time)]
Probability = Annotated[float, PlainValidator(as_probability)]
Name = Annotated[str, PlainValidator(as_name)]
Seconds = Annotated[float, PlainValidator(lambda given: as_value(given, "s"))]
Direction = Annotated[tuple[float, ...], PlainValidator(as_direction)]
