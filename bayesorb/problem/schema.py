"""What the parts of a problem share: quantities with units, and one-line validation errors."""

from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    PlainValidator,
    ValidationError,
    model_validator,
)

from bayesorb.errors import InputError, suggest
from bayesorb.problem.priors import Prior, finite_number, prior_from_table
from bayesorb.reference.units import parse_quantity

Number = float | Prior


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


def as_name(given: Any) -> str:
    if not isinstance(given, str) or not 0 < len(given) <= 100 or not given.isprintable():
        raise InputError(f"{given!r:.40} is not a name; use 1 to 100 printable characters")
    return given


def number_in(unit: str | None, positive: bool = False) -> PlainValidator:
    return PlainValidator(lambda given: as_number(given, unit, positive))


Name = Annotated[str, PlainValidator(as_name)]
Seconds = Annotated[float, PlainValidator(lambda given: as_value(given, "s"))]
Direction = Annotated[tuple[float, ...], PlainValidator(as_direction)]
