"""The keys of a flight from a pad."""

from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from bayesorb.errors import InputError
from bayesorb.problem.parts.splines import Latitude, Longitude
from bayesorb.problem.schema import Array, Durations, KeyedError, Part, Time, value_in

Mass = Annotated[float, value_in("kg", positive=True)]


class Pad(Part):
    """Its place on WGS 84, to about 30 m. What is left out is found from the data."""

    latitude: Latitude | None = None
    longitude: Longitude | None = None
    height: Annotated[float, value_in("m")] | None = None

    @model_validator(mode="after")
    def _whole_place(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise InputError("give both `latitude` and `longitude`, or neither")
        return self


class Motor(Part):
    """A thrust curve in newtons, at `times` from ignition, and the mass that it burns."""

    times: Durations
    thrust: Array
    propellant: Mass

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if self.times.ndim != 1 or self.times.shape != self.thrust.shape or len(self.times) < 2:
            raise InputError("give `times` and `thrust` as two lists of one length")
        if self.times[0] < 0 or np.diff(self.times).min() <= 0:
            raise KeyedError(("times",), "give rising times, from 0 or later")
        if self.thrust.min() < 0 or self.thrust.max() == 0:
            raise KeyedError(("thrust",), "give newtons, none below 0 and some above")
        return self

    def acceleration_m_s2(self, t_s: np.ndarray, mass_kg: float) -> np.ndarray:
        """Of a vehicle of `mass_kg` at ignition. The propellant goes as the impulse does."""
        means = (self.thrust[1:] + self.thrust[:-1]) / 2
        impulse = np.append(0, np.cumsum(means * np.diff(self.times)))
        burnt_kg = self.propellant * np.interp(t_s, self.times, impulse / impulse[-1])
        return np.asarray(np.interp(t_s, self.times, self.thrust, right=0) / (mass_kg - burnt_kg))


class Launch(Part):
    """A flight from a pad to its apogee or to orbit. Every key may be left out.

    `time` is that of lift-off, and `course` the azimuth flown. `stages` is the most stages that
    the data may show. `mass` is that on the pad, and `area` the cross-section. `motor` is the first
    stage's; in a model file it may be the name of a RASP file.
    """

    pad: Pad = Pad()
    time: Time | None = None
    course: Longitude | None = None
    stages: int | None = None
    mass: Mass | None = None
    area: Annotated[float, value_in("m2", positive=True)] | None = None
    motor: Motor | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.stages is not None and self.stages < 1:
            raise KeyedError(("stages",), "give 1 or more")
        if self.mass is None and (self.area or self.motor):
            raise InputError("`area` and `motor` act on a mass; give the `mass` on the pad")
        if self.mass and self.motor and self.motor.propellant >= self.mass:
            reason = f"the motor's propellant alone is {self.motor.propellant:g} kg; give more"
            raise KeyedError(("mass",), reason)
        return self
