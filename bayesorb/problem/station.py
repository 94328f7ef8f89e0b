"""A place on the Earth."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from bayesorb.errors import InputError
from bayesorb.problem.schema import Instant, KeyedError, Part, as_list, as_value, value_in
from bayesorb.reference import geodesy


def _triple(unit: str) -> PlainValidator:
    return PlainValidator(lambda x: tuple(as_value(v, unit) for v in as_list(x, 3, "x, y and z")))


class Station(Part):
    """WGS 84 `latitude`, east `longitude` and `height`, or an Earth-fixed `position`.

    It drifts from there at `velocity` since `epoch`, and with `tides` rises and falls with them.
    """

    latitude: Annotated[float, value_in("rad")] | None = None
    longitude: Annotated[float, value_in("rad")] | None = None
    height: Annotated[float, value_in("m")] = 0.0
    position: Annotated[Any, _triple("m")] = None
    velocity: Annotated[Any, _triple("m/s")] = None
    epoch: Instant | None = None
    tides: bool = True

    @model_validator(mode="after")
    def _on_earth(self) -> Self:
        angles = {"latitude": self.latitude, "longitude": self.longitude}
        if [*angles.values()].count(None) != (0 if self.position is None else 2):
            raise InputError("give either `latitude` and `longitude`, or `position`")
        for (key, angle), most in zip(angles.items(), (math.pi / 2, 2 * math.pi), strict=True):
            if abs(angle or 0) > most:
                raise KeyedError((key,), f'a bare number is in radians; write "{angle:g} deg"')
        if self.position is not None and not (
            any(self.position) <= (6.3e6 < math.hypot(*self.position) < 6.5e6)
        ):
            raise KeyedError(("position",), "this is not on the Earth; give it in metres")
        if abs(self.height) > 1e5:
            raise KeyedError(("height",), "this is not on the Earth; give it in metres")
        if self.velocity is not None and self.epoch is None:
            raise InputError("a `velocity` counts from some date; give the `epoch`")
        if self.velocity is not None and math.hypot(*self.velocity) > 1e-5:
            raise KeyedError(("velocity",), 'a bare number is in m/s; write it as "0.05 m/yr"')
        return self

    def place_m(self) -> np.ndarray:
        if self.latitude is None or self.longitude is None:
            return np.array(self.position)
        return geodesy.cartesian(self.latitude, self.longitude, self.height)
