"""The central body, and the other sources of gravity."""

import math
from typing import Annotated, Final, Literal, Self

from pydantic import PlainValidator, field_validator, model_validator

from bayesorb.errors import InputError, suggest
from bayesorb.problem.priors import median
from bayesorb.problem.schema import (
    Array,
    Direction,
    KeyedError,
    Number,
    Part,
    as_number,
    number_in,
    value_in,
)
from bayesorb.reference import small_bodies
from bayesorb.reference.constants import AU_M, EARTH_GM_M3_S2, GM_M3_S2, OBLIQUITY_RAD, RADIUS_M
from bayesorb.reference.geopotential import MAX_DEGREE
from bayesorb.reference.solar_system import BODIES, has_jpl
from bayesorb.reference.space_weather import SpaceWeather

IERS: Final = "iers"
EIH: Final = "eih"
_LOVE_NUMBER = 0.3  # the Earth's k2
_DEGREE = 20  # of a field, unless stated
_EGM2008_GM_M3_S2 = 3.986004415e14
_ECLIPTIC_POLE = (0.0, -math.sin(OBLIQUITY_RAD), math.cos(OBLIQUITY_RAD))


class Field(Part):
    """Fully normalised, tide-free coefficients, as square arrays [degree, order]."""

    name: str = ""
    gm: Annotated[float, value_in("m3/s2", positive=True)]
    radius: Annotated[float, value_in("m", positive=True)]
    c: Array
    s: Array

    @model_validator(mode="after")
    def _square(self) -> Self:
        if not self.c.shape == self.s.shape == (len(self.c),) * 2:
            raise InputError("give `c` and `s` as square arrays of one size")
        return self


def _as_love_number(given: object) -> Number | str:
    if str(given) == IERS:
        return IERS
    if isinstance(given, bool):
        return _LOVE_NUMBER if given else False
    return as_number(given, "")


def _as_space_weather(given: object) -> SpaceWeather | None:
    if given is None or isinstance(given, SpaceWeather):
        return given
    raise InputError(
        "give the name of CelesTrak's file, in a model file or a dictionary for `load`"
    )


class Gravity(Part):
    """The central `body` and what else pulls. With no calendar it is a point mass, and any `j2`.

    With one, the Earth has by default EGM2008, the Sun and the Moon, and a fit chooses the degree,
    tides and relativity that are not stated; the Sun has all the planets, the Moon and relativity;
    and the Moon has the Earth and the Sun. `tides` is true, the Love number k2, or "iers" for that
    service's whole model of the solid tide. `pole` and `longitude` place the Earth in a frame with
    no calendar: its axis, and the longitude of the frame's x axis at t = 0. Elements are about
    `pole`. `ephemeris` is JPL's DE440, or ERFA's rougher series. About the Sun, `asteroids` adds
    the 16 heaviest, `oblateness` the Sun's and Earth's, and `relativity = "eih"` the planets' part
    in relativity; all are on unless `third_bodies` is stated, and the first needs its extra.
    `space_weather`, which `load` reads from a CelesTrak file, takes the place of the installed
    record. With `daily_ap`, drag takes the day's Ap and not the 3-hour values.
    """

    body: Literal["earth", "moon", "sun"] = "earth"
    gm: Annotated[Number, number_in("m3/s2", positive=True)] = EARTH_GM_M3_S2
    j2: Annotated[Number, number_in("")] | None = None
    radius: Annotated[float, value_in("m", positive=True)] = RADIUS_M["earth"]
    pole: Direction = (0.0, 0.0, 1.0)
    longitude: Annotated[float, value_in("rad")] = 0.0
    field: Field | None = None
    degree: int = 0
    order: int | None = None
    third_bodies: tuple[str, ...] = ()
    tides: Annotated[Number | Literal["iers"], PlainValidator(_as_love_number)] = False
    relativity: bool | Literal["eih"] = False
    ephemeris: Literal["erfa", "de440"] | None = None
    ocean_tides: bool = False
    pole_tide: bool = False
    asteroids: bool = False
    oblateness: bool = False
    space_weather: Annotated[SpaceWeather | None, PlainValidator(_as_space_weather)] = None
    daily_ap: bool = False

    @field_validator("third_bodies")
    @classmethod
    def _known_bodies(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in BODIES:
                raise InputError(f"unknown body {name!r}; {suggest(name, BODIES)}")
        return tuple(dict.fromkeys(names))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        top = MAX_DEGREE if self.field is None else min(len(self.field.c) - 1, MAX_DEGREE)
        for key in ("degree", "order"):
            if not 0 <= (getattr(self, key) or 0) <= top:
                raise KeyedError((key,), f"give a number from 0 to {top}, where the field ends")
        if self.body in self.third_bodies:
            raise KeyedError(("third_bodies",), f"{self.body!r} is the central body; remove it")
        if self.body != "earth" and (self._has_tides or (self.degree and self.field is None)):
            raise InputError(
                "tides and the default field are the Earth's; remove them, or give a `field`"
            )
        if self.body != "sun" and (self.asteroids or self.oblateness or self.relativity == EIH):
            raise InputError('`asteroids`, `oblateness` and "eih" are for a body about the Sun')
        if (
            self.relativity == EIH
            and "third_bodies" in self.model_fields_set
            and not self.third_bodies
        ):
            raise KeyedError(("relativity",), "with no third body, write true")
        if self.body == "sun" and self.field is not None:
            raise KeyedError(("field",), "the Sun has no field but `j2`; remove this key")
        return self

    @property
    def _has_tides(self) -> bool:
        return bool(self.tides or self.ocean_tides or self.pole_tide)

    @property
    def needs_calendar(self) -> bool:
        return bool(
            self.body != "earth"
            or self.degree
            or self.third_bodies
            or self._has_tides
            or self.field
        )

    @property
    def scale_m(self) -> float:
        """The size of a typical orbit: the Earth's about the Sun, and else the lowest."""
        return AU_M if self.body == "sun" else self.radius

    @property
    def speed_m_s(self) -> float:
        return math.sqrt(median(self.gm) / self.scale_m)

    @property
    def radian_s(self) -> float:
        return self.scale_m / self.speed_m_s

    def with_calendar(self) -> Self:
        """With the defaults of a dated problem written out, so that a saved model keeps them."""
        others = {"earth": ("sun", "moon"), "moon": ("earth", "sun"), "sun": BODIES[1:]}
        filled: dict[str, object] = {
            "third_bodies": others[self.body],
            "radius": RADIUS_M[self.body],
            "ephemeris": "de440" if has_jpl() else "erfa",
        }
        filled["gm"] = GM_M3_S2[self.body]
        if self.body == "earth":
            filled |= {"gm": _EGM2008_GM_M3_S2, "degree": _DEGREE if self.j2 is None else 0}
        if self.body == "sun":
            filled |= {"pole": _ECLIPTIC_POLE, "relativity": True}
        if self.body == "sun" and "third_bodies" not in self.model_fields_set:
            precise = has_jpl(self.ephemeris)
            filled |= {"relativity": EIH, "oblateness": self.j2 is None}
            filled["asteroids"] = precise and small_bodies.installed()
        if self.field is not None:
            filled |= {"gm": self.field.gm, "degree": min(len(self.field.c) - 1, _DEGREE)}
        dated = self.replace(**{k: v for k, v in filled.items() if k not in self.model_fields_set})
        if self.body == "earth" and not self.model_fields_set & {"degree", "order", "j2", "field"}:
            dated.model_fields_set.remove("degree")  # it holds only until a fit chooses one
        return dated
