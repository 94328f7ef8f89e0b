"""Vehicles, observers and the gravity that they move in."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, field_validator, model_validator

from bayesorb.errors import InputError, suggest
from bayesorb.problem.custom import Custom
from bayesorb.problem.kinds import BIAS_UNITS
from bayesorb.problem.priors import Prior, median
from bayesorb.problem.schema import (
    Direction,
    KeyedError,
    Number,
    Part,
    Seconds,
    as_list,
    as_number,
    as_value,
    number_in,
)
from bayesorb.reference.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M
from bayesorb.reference.units import per_second

STATE_UNITS = {"x": "m", "y": "m", "z": "m", "vx": "m/s", "vy": "m/s", "vz": "m/s"}
MAX_STEERING_DEGREE = 6


def _as_state(given: Any) -> tuple[Number, ...]:
    parts = as_list(given, 6, ", ".join(STATE_UNITS))
    return tuple(map(as_number, parts, STATE_UNITS.values()))


State = Annotated[tuple[Number, ...], PlainValidator(_as_state)]


class Gravity(Part):
    """The central body. J2 acts only if it is given, about `pole`. The defaults are the Earth's.

    `longitude` is that of the frame's x axis at t = 0. Only the ground track uses it.
    """

    gm: Annotated[Number, number_in("m3/s2", positive=True)] = EARTH_GM_M3_S2
    j2: Annotated[Number, number_in("")] | None = None
    radius: Annotated[float, PlainValidator(lambda x: as_value(x, "m"))] = EARTH_RADIUS_M
    pole: Direction = (0.0, 0.0, 1.0)
    longitude: Annotated[float, PlainValidator(lambda x: as_value(x, "rad"))] = 0.0


class Polynomial(Part):
    """A polynomial in time whose coefficients are all estimated under default priors."""

    degree: int

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if not 0 <= self.degree <= MAX_STEERING_DEGREE:
            raise InputError(f"give a degree from 0 to {MAX_STEERING_DEGREE}")
        return self


def _as_angle(given: Any) -> tuple[Number, ...] | Polynomial:
    if isinstance(given, Polynomial):
        return given
    if isinstance(given, dict) and not any(isinstance(x, list) for x in given.values()):
        return Polynomial(**given)
    terms = [given] if isinstance(given, str | dict) or not hasattr(given, "__len__") else given
    if len(terms) > MAX_STEERING_DEGREE + 1:
        raise InputError(f"give at most {MAX_STEERING_DEGREE + 1} coefficients")
    return tuple(as_number(term, per_second("rad", power)) for power, term in enumerate(terms))


class Axes(Part):
    """Fixed inertial directions from which pitch and yaw are counted."""

    forward: Direction
    up: Direction

    @model_validator(mode="after")
    def _not_parallel(self) -> Self:
        if abs(sum(f * u for f, u in zip(self.forward, self.up, strict=True))) > 0.9999:
            raise InputError("`forward` and `up` are parallel; give two different directions")
        return self


class Thrust(Part):
    """One burn, of acceleration a / (1 - b (t - t0)); `a` and `b` are estimated unless given.

    t0 is `start`, or else the vehicle's epoch. Without `start` or `end` the engine burns for as
    long as is asked. `pitch` and `yaw` are lists of coefficients in t - t0, lowest power first,
    or `{"degree": n}` to estimate them all. They are counted from the velocity, or from `axes`.
    """

    a: Annotated[Number, number_in("m/s2", positive=True)] | None = None
    b: Annotated[Number, number_in("1/s")] | None = None
    start: Seconds | None = None
    end: Seconds | None = None
    pitch: Annotated[tuple[Number, ...] | Polynomial, PlainValidator(_as_angle)] = ()
    yaw: Annotated[tuple[Number, ...] | Polynomial, PlainValidator(_as_angle)] = ()
    axes: Axes | None = None

    @model_validator(mode="after")
    def _physical(self) -> Self:
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise InputError("the burn ends before it starts; put `end` after `start`")
        if self.b is not None and median(self.b) < 0:
            raise KeyedError(("b",), "a burn loses mass; give 0 or more")
        return self


class Vehicle(Part):
    """What is tracked. With no `state`, the state at `epoch` is found from the data.

    `epoch` defaults to the first observation, rounded down to a whole second. `thrust` is one
    burn or several in order; without it the vehicle coasts. `forces` holds your own `Force`s.
    """

    epoch: Seconds | None = None
    state: State | None = None
    thrust: tuple[Thrust, ...] = ()
    forces: tuple[Any, ...] = ()

    @field_validator("thrust", mode="plain")
    @classmethod
    def _burns(cls, given: Any) -> tuple[Thrust, ...]:
        if isinstance(given, dict | Thrust):
            return (given if isinstance(given, Thrust) else Thrust(**given),)
        if not isinstance(given, list | tuple) or not all(
            isinstance(burn, dict | Thrust) for burn in given
        ):
            raise InputError("give a table such as { a = 30, b = 0.004 }, or a list of them")
        burns = []
        for index, burn in enumerate(given):
            try:
                burns.append(burn if isinstance(burn, Thrust) else Thrust(**burn))
            except KeyedError as error:
                raise KeyedError((index, *error.keys), error.reason) from None
        for first, second in pairwise(burns):
            if first.end is None or second.start is None or second.start < first.end:
                raise InputError("burns come in order; give each an `end` by the next's `start`")
        return tuple(burns)

    @field_validator("forces")
    @classmethod
    def _forces(cls, given: tuple[Any, ...]) -> tuple[Any, ...]:
        forces = tuple(Custom(**force) if isinstance(force, dict) else force for force in given)
        for force in forces:
            if isinstance(force, type) or not (
                isinstance(force, Custom) or hasattr(force, "window_s")
            ):
                raise InputError(f"{force!r:.40} is no force; give an instance of bayesorb.Force")
        return forces


class Orbit(Part):
    """An observer's inertial state at an epoch, from which it coasts."""

    epoch: Seconds = 0.0
    state: State

    @property
    def uncertain(self) -> bool:
        return any(isinstance(part, Prior) for part in self.state)


def as_half_angle(given: Any) -> float:
    angle = as_value(given, "rad")
    if not 0 < angle <= math.pi / 2:
        raise InputError(
            f'{given!r} is no half-angle of view; give up to a right angle, as "30 deg"'
        )
    return angle


class Observer(Part):
    """A sensor's platform. Biases that `bias` does not name are estimated; "none" makes all 0.

    `field_of_view` is the half-angle from the nadir within which it sees. Only `plan` uses it.
    """

    orbit: Orbit | None = None
    bias: dict[str, Number] | Literal["none"] = {}
    field_of_view: Annotated[float, PlainValidator(as_half_angle)] | None = None

    @field_validator("bias", mode="plain")
    @classmethod
    def _biases(cls, given: Any) -> Any:
        if isinstance(given, str) and given == "none":
            return given
        if not isinstance(given, dict):
            raise InputError('give a table such as { d_alpha = 0.001 }, or "none"')
        biases = {}
        for name, value in given.items():
            if name not in BIAS_UNITS:
                raise InputError(f"unknown key {name!r}; {suggest(name, BIAS_UNITS)}")
            try:
                biases[name] = as_number(value, BIAS_UNITS[name])
            except InputError as error:
                raise KeyedError((name,), str(error)) from None
        return biases
