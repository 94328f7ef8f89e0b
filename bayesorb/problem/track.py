"""A track: one observer's readings of one vehicle, at its own times."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainValidator, field_validator, model_validator

from bayesorb.errors import InputError
from bayesorb.problem.custom import Custom
from bayesorb.problem.kinds import Kind, describe
from bayesorb.problem.schema import (
    KeyedError,
    Name,
    Number,
    Part,
    Seconds,
    as_number,
    number_in,
)

MAX_TIMES = 10_000_000


class Schedule(Part):
    """Evenly spaced times from `start` up to and including `stop`."""

    start: Seconds
    stop: Seconds
    step: Seconds

    def times(self) -> np.ndarray:
        if self.step <= 0 or self.stop < self.start:
            raise InputError("give a `step` above 0, and a `stop` that is not before `start`")
        count = (self.stop - self.start) / self.step + 1e-9
        if count > MAX_TIMES:
            raise InputError(f"that is more than {MAX_TIMES:,} times; give a longer `step`")
        return np.round(self.start + self.step * np.arange(int(count) + 1), 9)


def _as_array(given: Any) -> np.ndarray:
    try:
        array = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("give an array of numbers, with the same number in each row") from None
    bad = np.argwhere(~np.isfinite(array))
    if len(bad):
        raise InputError(f"row {bad[0][0]} is not finite; correct or remove that row")
    array.flags.writeable = False
    return array


def as_times(given: Any) -> np.ndarray:
    times = _as_array(Schedule(**given).times() if isinstance(given, dict) else given)
    if times.ndim != 1 or not times.size:
        raise InputError("give a flat list of at least one time, in seconds")
    return times


class Track(Part):
    """Readings `values`, shape (n, components) in SI units, at `times` in seconds, in any order.

    Without `values` a track is a schedule to simulate. Without `sigma` the noise level is
    estimated, one for each observer. With `noise="student_t"`, `sigma` is the scale of a
    Student-t distribution of `dof` degrees of freedom, which outliers do not pull.
    """

    vehicle: Name
    kind: Any
    times: Annotated[np.ndarray, PlainValidator(as_times)]
    values: Annotated[np.ndarray, PlainValidator(_as_array)] | None = None
    observer: Name | None = None
    name: Name | None = None
    sigma: Annotated[Number, number_in(None, positive=True)] | None = None
    noise: Literal["normal", "student_t"] = "normal"
    dof: Annotated[Number, number_in("", positive=True)] = 4.0

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: Any) -> Any:
        kind = Custom(**kind) if isinstance(kind, dict) else kind
        describe(kind)
        return kind

    @field_validator("sigma", mode="before")
    @classmethod
    def _sigma_in_unit(cls, sigma: Any, info: Any) -> Any:
        if sigma is None or "kind" not in info.data:
            return sigma
        return as_number(sigma, describe(info.data["kind"]).unit, positive=True)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        components = self.description.components
        shape = (len(self.times), len(components))
        if self.values is not None and self.values.ndim == 1 and len(components) == 1:
            object.__setattr__(self, "values", self.values[:, None])
        if self.values is not None and self.values.shape != shape:
            reason = f"the shape is {self.values.shape}; give {shape}, a row of {components} a time"
            raise KeyedError(("values",), reason)
        if self.description.needs_observer and self.observer is None:
            raise InputError(f"a {self.kind} track is seen from somewhere; name its `observer`")
        if "dof" in self.model_fields_set and self.noise == "normal":
            raise KeyedError(("dof",), 'normal noise has none; add noise = "student_t"')
        return self

    def keeping(self, rows: np.ndarray) -> Self:
        """The track with only these rows."""
        return self.replace(
            times=self.times[rows], values=None if self.values is None else self.values[rows]
        )

    @property
    def description(self) -> Kind:
        return describe(self.kind)

    @property
    def kind_name(self) -> str:
        return self.kind if isinstance(self.kind, str) else Custom.standing_for(self.kind).custom

    @property
    def label(self) -> str:
        """The track's name, which a `Problem` gives to each track that has none."""
        return self.name or f"{self.observer or self.kind_name}_{self.vehicle}"

    @property
    def readings(self) -> np.ndarray:
        """`values`, for work that cannot do without them."""
        if self.values is None:
            raise InputError(
                f"track {self.label!r} has times but no data; give it a `file`, "
                "or make data for it with `bayesorb simulate`"
            )
        return self.values
