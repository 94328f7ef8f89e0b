"""Height and speed over the central body, as an altimeter or a launch webcast gives them."""

from typing import ClassVar

import jax.numpy as jnp

from bayesorb.arrays import Scalar
from bayesorb.sensors.antenna import Offset, at_antenna
from bayesorb.sensors.measurement import Measurement, States, Values, dot, length

_ITERATIONS = 3  # each cuts the error in latitude by about the squared eccentricity


class OverSurface(Measurement):
    """A reading that depends on the body's shape or spin. `d_time` is added to its times."""

    d_time: Scalar | None = None

    def needs(self) -> tuple[str, ...]:
        return "pole", "shape"

    def needs_acceleration(self) -> bool:
        return self.d_time is not None

    def _when(self, vehicle: States) -> States:
        return vehicle if self.d_time is None else vehicle.later(self.d_time)


class Altitude(OverSurface):
    """The height above the body's ellipsoid, along its normal."""

    components: ClassVar[tuple[str, ...]] = ("altitude",)
    unit: ClassVar[str] = "m"

    d_altitude: Scalar = 0.0
    d_datum: Scalar = 0.0  # for heights that count from sea level

    def __call__(self, vehicle: States, observer: States) -> Values:
        r_m = self._when(vehicle).r_m
        radius, flattening, _ = observer.known["shape"]
        z = dot(r_m, observer.known["pole"])
        e2 = flattening * (2 - flattening)  # the eccentricity's square
        p2 = jnp.maximum(dot(r_m, r_m) - z * z, 1e-6)  # squared distance from the axis
        # The normal meets the axis at z - lifted; the height is stationary in it.
        lifted = z
        for _ in range(_ITERATIONS):
            sine = lifted / jnp.sqrt(p2 + lifted * lifted)
            lifted = z + e2 * sine * radius / jnp.sqrt(1 - e2 * sine * sine)
        slant = jnp.sqrt(p2 + lifted * lifted)
        foot = radius * jnp.sqrt(1 - e2 * (lifted / slant) ** 2)
        return (p2 + z * lifted) / slant - foot + self.d_altitude + self.d_datum


class Altimeter(OverSurface):
    """From the antenna down to the sea or ground, whose height above the ellipsoid each row gives.

    Times are those at which the pulse meets the surface.
    """

    components: ClassVar[tuple[str, ...]] = ("height",)
    unit: ClassVar[str] = "m"

    d_height: Scalar = 0.0
    antenna_m: Offset | None = None

    def needs(self) -> tuple[str, ...]:
        return (*super().needs(), "surface")

    def __call__(self, vehicle: States, observer: States) -> Values:
        above_ellipsoid = Altitude(self.d_time)(at_antenna(vehicle, self.antenna_m), observer)
        return above_ellipsoid - observer.known["surface"] + self.d_height


class Speed(OverSurface):
    """The speed relative to the turning body."""

    components: ClassVar[tuple[str, ...]] = ("speed",)
    unit: ClassVar[str] = "m/s"

    d_speed: Scalar = 0.0

    def __call__(self, vehicle: States, observer: States) -> Values:
        now, spin = self._when(vehicle), observer.known["shape"][2] * observer.known["pole"]
        relative = now.v_m_s - jnp.cross(spin, now.r_m, axis=0)
        # Never exactly zero, where a length has no gradient.
        return length(jnp.where(relative == 0, 1e-9, relative)) + self.d_speed
