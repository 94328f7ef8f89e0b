"""Direct readings of a vehicle's position or velocity, in any frame."""

from typing import ClassVar

import equinox as eqx
import numpy as np

from bayesorb.arrays import Scalar
from bayesorb.sensors.measurement import Components, Measurement, States, Values, length, turned


class Fix(Measurement):
    """A reading on the axes of `frame`. `d_time` is added to its times."""

    d_time: Scalar | None = None
    frame: str | None = eqx.field(static=True, default=None)  # None: the problem's own

    def needs(self) -> tuple[str, ...]:
        return () if self.frame is None else ("frame",)

    def needs_acceleration(self) -> bool:
        return self.d_time is not None

    def _state(self, vehicle: States, observer: States) -> tuple[Components, Components]:
        """The position and velocity on the fix's axes."""
        if self.d_time is not None:
            vehicle = vehicle.later(self.d_time)
        if self.frame is None:
            return vehicle.r_m, vehicle.v_m_s
        rotation, spin = observer.known["frame"]
        if self.d_time is not None:
            rotation = rotation + spin * self.d_time
        rates = zip(turned(rotation, vehicle.v_m_s), turned(spin, vehicle.r_m), strict=True)
        return turned(rotation, vehicle.r_m), [own + carried for own, carried in rates]


class PositionFix(Fix):
    components: ClassVar[tuple[str, ...]] = ("x", "y", "z")
    unit: ClassVar[str] = "m"

    d_x: Scalar = 0.0
    d_y: Scalar = 0.0
    d_z: Scalar = 0.0
    d_datum: Scalar | None = None  # added to the height, if that counts from sea level

    def __call__(self, vehicle: States, observer: States) -> tuple[Values, Values, Values]:
        x, y, z = self._state(vehicle, observer)[0]
        if self.d_datum is not None:
            lift = 1 + self.d_datum / length((x, y, z))
            x, y, z = x * lift, y * lift, z * lift
        return x + self.d_x, y + self.d_y, z + self.d_z

    def positions_m(self, values: np.ndarray, observer: States | None) -> np.ndarray:
        if self.frame is None:
            return values
        assert observer is not None  # it holds what the fix `needs`
        return np.asarray(np.einsum("jin,nj->ni", observer.known["frame"][0], values))


class VelocityFix(Fix):
    components: ClassVar[tuple[str, ...]] = ("vx", "vy", "vz")
    unit: ClassVar[str] = "m/s"

    d_vx: Scalar = 0.0
    d_vy: Scalar = 0.0
    d_vz: Scalar = 0.0

    def __call__(self, vehicle: States, observer: States) -> tuple[Values, Values, Values]:
        vx, vy, vz = self._state(vehicle, observer)[1]
        return vx + self.d_vx, vy + self.d_vy, vz + self.d_vz
