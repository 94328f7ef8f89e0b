"""Height and speed over the central body, as an altimeter or a launch webcast gives them."""

from typing import Any, ClassVar

import jax.numpy as jnp

from bayesorb.sensors.measurement import Measurement, States, dot, length


class OverSurface(Measurement):
    d_time: Any = None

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

    d_altitude: Any = 0.0

    def __call__(self, vehicle: States, observer: States) -> Any:
        r_m, (radius, flattening, _) = self._when(vehicle).r_m, observer.known["shape"]
        z, squared = dot(r_m, observer.known["pole"]), flattening * (2 - flattening)
        across, lifted = jnp.maximum(dot(r_m, r_m) - z * z, 1e-6), z
        for _ in range(
            3
        ):  # the normal meets the axis at z - lifted; the height is stationary in it
            sine = lifted / jnp.sqrt(across + lifted * lifted)
            lifted = z + squared * sine * radius / jnp.sqrt(1 - squared * sine * sine)
        slant = jnp.sqrt(across + lifted * lifted)
        foot = radius * jnp.sqrt(1 - squared * (lifted / slant) ** 2)
        return (across + z * lifted) / slant - foot + self.d_altitude


class Speed(OverSurface):
    """The speed relative to the turning body."""

    components: ClassVar[tuple[str, ...]] = ("speed",)
    unit: ClassVar[str] = "m/s"

    d_speed: Any = 0.0

    def __call__(self, vehicle: States, observer: States) -> Any:
        now, spin = self._when(vehicle), observer.known["shape"][2] * observer.known["pole"]
        relative = now.v_m_s - jnp.cross(spin, now.r_m, axis=0)
        return length(jnp.where(relative == 0, 1e-9, relative)) + self.d_speed
