"""How fast a direction changes, as a tracking mount or a streak on an image gives it."""

from typing import ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp

from bayesorb.arrays import Scalar
from bayesorb.sensors.angles import AzimuthElevation, RaDec
from bayesorb.sensors.link import Link
from bayesorb.sensors.measurement import States, Values


class AzimuthElevationRate(Link):
    components: ClassVar[tuple[str, ...]] = ("azimuth_rate", "elevation_rate")
    unit: ClassVar[str] = "rad/s"

    d_azimuth_rate: Scalar = 0.0
    d_elevation_rate: Scalar = 0.0
    refraction: bool = eqx.field(static=True, default=True)

    def _angles(self, shift_s: Scalar = 0.0) -> AzimuthElevation:
        link = self.d_time + shift_s, self.placement
        return AzimuthElevation(*link, self.light_time, self.tag, refraction=self.refraction)

    def needs(self) -> tuple[str, ...]:
        return ("axes", "height", "pole")

    def __call__(self, vehicle: States, observer: States) -> tuple[Values, Values]:
        _, rates = jax.jvp(lambda dt: self._angles(dt)(vehicle, observer), (0.0,), (1.0,))
        return rates[0] + self.d_azimuth_rate, rates[1] + self.d_elevation_rate


class RaDecRate(Link):
    """The rate in right ascension is that on the sky: times the cosine of the declination."""

    components: ClassVar[tuple[str, ...]] = ("ra_rate", "dec_rate")
    unit: ClassVar[str] = "rad/s"

    d_ra_rate: Scalar = 0.0
    d_dec_rate: Scalar = 0.0
    frame: str | None = eqx.field(static=True, default=None)

    def _angles(self, shift_s: Scalar = 0.0) -> RaDec:
        link = self.d_time + shift_s, self.placement
        return RaDec(*link, self.light_time, self.tag, frame=self.frame)

    def needs(self) -> tuple[str, ...]:
        return super().needs() + (() if self.frame is None else ("frame",))

    def __call__(self, vehicle: States, observer: States) -> tuple[Values, Values]:
        (_, dec), rates = jax.jvp(lambda dt: self._angles(dt)(vehicle, observer), (0.0,), (1.0,))
        return rates[0] * jnp.cos(dec) + self.d_ra_rate, rates[1] + self.d_dec_rate
