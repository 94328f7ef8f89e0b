"""What the parts of a problem share: quantities with units, and one-line validation errors."""

import datetime
from collections.abc import Callable
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    PlainValidator,
    ValidationError,
    model_validator,
)

from bayesorb.errors import InputError, suggest
from bayesorb.problem.priors import Prior, finite_number, prior_from_table
from bayesorb.reference.frames import checked_frame
from bayesorb.reference.time_scales import Date, looks_like_date, parse_date
from bayesorb.reference.units import parse_quantity

Number = float | Prior
P = TypeVar("P", bound="Part")


class KeyedError(InputError):
    """An error that knows the keys which lead to it, so that outer parts can add theirs."""

    def __init__(self, keys: tuple[str | int, ...], reason: str) -> None:
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
        super().__init__(f"{path.removeprefix('.')}: {reason}" if keys else reason)
        self.keys, self.reason = keys, reason

    def __reduce__(self) -> tuple[Any, ...]:
        return KeyedError, (self.keys, self.reason)


class Part(BaseModel):
    """A validated, immutable part of a problem, built alike from Python and from a model file."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, arbitrary_types_allowed=True, defer_build=True
    )

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise _one_line(error) from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, fields: Any) -> Any:
        for key in fields if isinstance(fields, dict) else ():
            if key not in cls.model_fields:
                raise InputError(f"unknown key {key!r}; {suggest(key, cls.model_fields)}")
        return fields

    def replace(self, **changes: Any) -> Self:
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


def as_value(given: Any, unit: str | None) -> float:
    """A number in SI, from a number or from a string with a unit that converts to `unit`."""
    if isinstance(given, dict | Prior):
        raise InputError("this cannot be estimated; give a value, not a prior")
    return finite_number(parse_quantity(given, unit)[0] if isinstance(given, str) else given)


def as_number(given: Any, unit: str | None, positive: bool = False) -> Number:
    """A value or a prior in SI. `unit=None` admits any unit."""
    if isinstance(given, dict):
        given = prior_from_table(given)
    if not isinstance(given, Prior):
        value = as_value(given, unit)
        if positive and value <= 0:
            raise InputError(f"{value:g} is not positive; give a number above 0")
        return value
    if unit is not None and given.units - {unit}:
        raise InputError(f"the prior's unit does not fit here; use one of {unit or 'no unit'}")
    if positive and given.lowest < 0:
        raise InputError(f"{given} allows negative values; use lognormal, loguniform or uniform")
    return given


def as_direction(given: Any) -> tuple[float, ...]:
    """A unit vector, from three numbers."""
    vector = [as_value(x, "") for x in as_list(given, 3, "x, y and z")]
    length = sum(x * x for x in vector) ** 0.5
    if length == 0:
        raise InputError("a direction cannot be zero; give x, y and z")
    # Left alone when already of unit length, so that saving and loading changes no bit.
    return tuple(vector if abs(length - 1) < 1e-15 else (x / length for x in vector))


def as_list(given: Any, length: int, what: str) -> list[Any]:
    if isinstance(given, str | dict) or not hasattr(given, "__len__") or len(given) != length:
        raise InputError(f"give a list of {length} numbers: {what}")
    return list(given)


def as_array(given: Any) -> np.ndarray:
    """A read-only array of finite numbers."""
    try:
        array = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError("give an array of numbers, with the same number in each row") from None
    bad = np.argwhere(~np.isfinite(array))
    if len(bad):
        raise InputError(f"row {bad[0][0]} is not finite; correct or remove that row")
    array.flags.writeable = False
    return array


def is_date(given: Any) -> bool:
    return isinstance(given, Date | datetime.date | np.datetime64) or (
        isinstance(given, str) and looks_like_date(given)
    )


def as_date(given: Any) -> Date:
    if not is_date(given):
        raise InputError(f'{given!r:.40} is not a date; write it as "2024-03-01T12:00:00"')
    return given if isinstance(given, Date) else parse_date(str(given))


def as_time(given: Any) -> Any:
    """Seconds, or a `Date`, which the `Problem` turns into seconds from its origin."""
    return as_date(given) if is_date(given) else as_value(given, "s")


def in_order(first: Any, second: Any) -> bool:
    """Whether one time is before another, as far as can be told before dates become seconds."""
    return isinstance(first, Date) != isinstance(second, Date) or bool(first < second)


def as_parts(kind: type[P], given: Any) -> tuple[P, ...]:
    """One table or a list of them, as parts."""
    if isinstance(given, dict | kind):
        return (given if isinstance(given, kind) else kind(**given),)  # type: ignore[arg-type]
    if not isinstance(given, list | tuple) or not all(isinstance(x, dict | kind) for x in given):
        raise InputError(f"give a table of {', '.join(kind.model_fields)}, or a list of them")
    return tuple(keyed(index, as_parts, kind, item)[0] for index, item in enumerate(given))


def keyed(key: str | int, function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)`, with `key` put before the keys of any error."""
    try:
        return function(*arguments)
    except KeyedError as error:
        raise KeyedError((key, *error.keys), error.reason) from None
    except InputError as error:
        raise KeyedError((key,), str(error)) from None


def as_name(given: Any) -> str:
    if not isinstance(given, str) or not 0 < len(given) <= 100 or not given.isprintable():
        raise InputError(f"{given!r:.40} is not a name; use 1 to 100 printable characters")
    return given


def number_in(unit: str | None, positive: bool = False) -> PlainValidator:
    return PlainValidator(lambda given: as_number(given, unit, positive))


def value_in(unit: str, positive: bool = False) -> PlainValidator:
    return PlainValidator(lambda given: as_number(as_value(given, unit), unit, positive))


def parts_of(kind: type[Part]) -> PlainValidator:
    return PlainValidator(lambda given: as_parts(kind, given))


Array = Annotated[np.ndarray, PlainValidator(as_array)]
Frame = Annotated[str, PlainValidator(checked_frame)]
Instant = Annotated[Date, PlainValidator(as_date)]
Time = Annotated[float, PlainValidator(as_time)]
Name = Annotated[str, PlainValidator(as_name)]
Seconds = Annotated[float, PlainValidator(lambda given: as_value(given, "s"))]
Direction = Annotated[tuple[float, ...], PlainValidator(as_direction)]
