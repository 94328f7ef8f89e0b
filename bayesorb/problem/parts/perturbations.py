"""Forces that belong to one vehicle: drag, sunlight, empirical terms and manoeuvres."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

from pydantic import PlainValidator, model_validator

from bayesorb.errors import InputError
from bayesorb.problem.priors import Normal
from bayesorb.problem.schema import (
    Number,
    Part,
    Probability,
    UncertainTime,
    as_list,
    as_number,
    as_part,
    is_prior,
    number_in,
)

Area = Annotated[Number, number_in("m2", positive=True)]
Share = Annotated[Number, number_in("")]
Axes = Literal["rtn", "inertial"]
_EMPIRICAL_M_S2 = 1e-6


def as_vector(given: object, unit: str) -> tuple[Number, ...]:
    parts = [given] * 3 if is_prior(given) else given
    return tuple(as_number(x, unit) for x in as_list(parts, 3, "one an axis, or one prior for all"))


def vector_in(unit: str) -> PlainValidator:
    return PlainValidator(lambda given: as_vector(given, unit))


def _as_duration(given: object) -> Number:
    return as_number(given, "s", positive=is_prior(given))


class Surface(Part):
    """An `area`, which needs the vehicle's mass; or else `area_to_mass`, estimated unless given."""

    area: Area | None = None
    area_to_mass: Annotated[Number, number_in("m2/kg", positive=True)] | None = None

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if self.area is not None and self.area_to_mass is not None:
            raise InputError("`area` and `area_to_mass` say the same; keep one")
        return self


class Drag(Surface):
    """Unless it is given, `cd` is estimated with an `area`, and is 2.2 without."""

    cd: Annotated[Number, number_in("", positive=True)] | None = None


class Ecom(Part):
    """Shares of sunlight's push, towards the Sun (d), along the panels' axis (y) and across both
    (b); steady, or times the cosine or sine of the angle from the Sun, or of twice that. Those
    that are not given are estimated, but for the terms once a revolution in d and y, which are 0.
    """

    d_cos: Share = 0.0
    d_sin: Share = 0.0
    d_cos2: Share | None = None
    d_sin2: Share | None = None
    y: Share | None = None
    y_cos: Share = 0.0
    y_sin: Share = 0.0
    b: Share | None = None
    b_cos: Share | None = None
    b_sin: Share | None = None


def part_or_choice(kind: type[Part], estimated: Callable[[], Part] | None = None) -> PlainValidator:
    """A table; "estimated"; or "none", which is kept as false."""

    def validate(given: object) -> object:
        if isinstance(given, dict):
            return as_part(kind, given)
        if isinstance(given, kind) or given is None:
            return given
        if given is True or str(given) == "estimated":
            return (estimated or kind)()
        if given is False or str(given) == "none":
            return False
        raise InputError(f'give "estimated", "none", or a table of {", ".join(kind.model_fields)}')

    return PlainValidator(validate)


class Radiation(Surface):
    """Unless it is given, `cr` is estimated with an `area`, and is 1.3 without. `albedo` adds the
    Earth's reflected light and its infrared. `ecom` is for panels that follow the Sun."""

    cr: Annotated[Number, number_in("", positive=True)] | None = None
    albedo: bool = False
    ecom: Annotated[Ecom | Literal[False] | None, part_or_choice(Ecom)] = None


class Empirical(Part):
    """constant + rate (t - epoch) + cos cos(u) + sin sin(u), with u the argument of latitude."""

    axes: Axes = "rtn"
    constant: Annotated[tuple[Number, ...], vector_in("m/s2")] = (0.0,) * 3
    rate: Annotated[tuple[Number, ...], vector_in("m/s3")] = (0.0,) * 3
    cos: Annotated[tuple[Number, ...], vector_in("m/s2")] = (0.0,) * 3
    sin: Annotated[tuple[Number, ...], vector_in("m/s2")] = (0.0,) * 3


def estimated_empirical() -> Empirical:
    """Steady and once-a-revolution terms, of the size of drag on a low orbit."""
    wide = (Normal(0.0, _EMPIRICAL_M_S2),) * 3
    return Empirical(constant=wide, cos=wide, sin=wide)


class Manoeuvre(Part):
    """A change of velocity from `start`: an impulse, or spread evenly over `duration`.

    `probability` marks one that a fit found.
    """

    start: UncertainTime
    delta_v: Annotated[tuple[Number, ...], vector_in("m/s")]
    duration: Annotated[Number, PlainValidator(_as_duration)] = 0.0
    axes: Axes = "rtn"
    probability: Probability | None = None
