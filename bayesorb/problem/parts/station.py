"""A place on the Earth."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from bayesorb.errors import InputError
from bayesorb.problem.schema import (
    Array,
    Instant,
    KeyedError,
    Part,
    as_list,
    as_value,
    has_length,
    value_in,
)
from bayesorb.reference import geodesy
from bayesorb.reference.arguments import POSITION, STATE, by_heading

# Beyond these, a number is in the wrong unit.
_LOWEST_M, _HIGHEST_M = 6.3e6, 6.5e6  # from the geocentre
_MAX_HEIGHT_M = 1e5
_MAX_DRIFT_M_S = 1e-5  # 300 m a year
_MAX_LOADING_M = 0.5
_LOADING_SHAPE = (6, 11)


def triple_in(unit: str) -> PlainValidator:
    units = {name: si for name, si in STATE.items() if si == unit} or dict.fromkeys(POSITION, unit)
    return PlainValidator(
        lambda x: tuple(as_value(v, unit) for v in as_list(by_heading(x, units), 3, "x, y and z"))
    )


def _as_angle(given: object, most: float) -> float:
    angle = as_value(given, "rad")
    if abs(angle) > most:
        cure = "give a smaller one" if isinstance(given, str) else f'write "{angle:g} deg"'
        raise InputError(f"this angle is out of range, and a bare number is in radians; {cure}")
    return angle


def as_latitude(given: object) -> float:
    return _as_angle(given, math.pi / 2)


def as_longitude(given: object) -> float:
    return _as_angle(given, 2 * math.pi)


Mask = float | tuple[tuple[float, float], ...]  # a least elevation, or rows of azimuth and that


def as_mask(given: object) -> Mask:
    if isinstance(given, str) or not has_length(given):
        return as_latitude(given)
    rows = [as_list(row, 2, "an azimuth and an elevation, in each row") for row in given]
    if not rows:
        raise InputError('give a least elevation, as "10 deg", or rows of azimuth and elevation')
    return tuple((as_longitude(azimuth), as_latitude(elevation)) for azimuth, elevation in rows)


class Station(Part):
    """WGS 84 `latitude`, east `longitude` and `height`, or an Earth-fixed `position`.

    It drifts from there at `velocity` since `epoch`, and with `tides` rises and falls with them.
    `loading` adds the ocean's weight: the six rows of eleven numbers that a BLQ file has for it.
    """

    latitude: Annotated[float, PlainValidator(as_latitude)] | None = None
    longitude: Annotated[float, PlainValidator(as_longitude)] | None = None
    height: Annotated[float, value_in("m")] = 0.0
    position: Annotated[tuple[float, ...] | None, triple_in("m")] = None
    velocity: Annotated[tuple[float, ...] | None, triple_in("m/s")] = None
    epoch: Instant | None = None
    tides: bool = True
    loading: Array | None = None

    @model_validator(mode="after")
    def _on_earth(self) -> Self:
        if [self.latitude, self.longitude].count(None) != (0 if self.position is None else 2):
            raise InputError("give either `latitude` and `longitude`, or `position`")
        radius_m = math.hypot(*self.position or ())
        if radius_m != 0 and not _LOWEST_M < radius_m < _HIGHEST_M:  # the geocentre is allowed
            raise KeyedError(("position",), "this is not on the Earth; give it in metres")
        if abs(self.height) > _MAX_HEIGHT_M:
            raise KeyedError(("height",), "this is not on the Earth; give it in metres")
        if self.velocity is not None and self.epoch is None:
            raise InputError("a `velocity` counts from some date; give the `epoch`")
        if self.velocity is not None and math.hypot(*self.velocity) > _MAX_DRIFT_M_S:
            raise KeyedError(("velocity",), 'a bare number is in m/s; write it as "0.05 m/yr"')
        if self.loading is not None and self.loading.shape != _LOADING_SHAPE:
            raise KeyedError(("loading",), "give a BLQ file's six rows of eleven numbers")
        if self.loading is not None and np.abs(self.loading[:3]).max() > _MAX_LOADING_M:
            raise KeyedError(("loading",), "the first three rows are amplitudes; give them in m")
        return self

    def place_m(self) -> np.ndarray:
        if self.latitude is None or self.longitude is None:
            return np.array(self.position)
        return geodesy.cartesian(self.latitude, self.longitude, self.height)
