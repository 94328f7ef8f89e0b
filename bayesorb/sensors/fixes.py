"""Direct readings of a vehicle's position or velocity, in any frame."""

from typing import Any, ClassVar

import equinox as eqx
import numpy as np

from bayesorb.sensors.measurement import Measurement, States, turned


class Fix(Measurement):
    d_time: Any = None
    frame: str | None = eqx.field(static=True, default=None)  # None: the problem's own

    def needs(self) -> tuple[str, ...]:
        return () if self.frame is None else ("frame",)

    def needs_acceleration(self) -> bool:
        return self.d_time is not None

    def _state(self, vehicle: States, observer: Any) -> tuple[Any, Any]:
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

    d_x: Any = 0.0
    d_y: Any = 0.0
    d_z: Any = 0.0

    def __call__(self, vehicle: States, observer: Any) -> Any:
        x, y, z = self._state(vehicle, observer)[0]
        return x + self.d_x, y + self.d_y, z + self.d_z

    def positions_m(self, values: np.ndarray, observer: Any) -> np.ndarray:
        if self.frame is None:
            return values
        return np.asarray(np.einsum("jin,nj->ni", observer.known["frame"][0], values))


class VelocityFix(Fix):
    components: ClassVar[tuple[str, ...]] = ("vx", "vy", "vz")
    unit: ClassVar[str] = "m/s"

    d_vx: Any = 0.0
    d_vy: Any = 0.0
    d_vz: Any = 0.0

    def __call__(self, vehicle: States, observer: Any) -> Any:
        vx, vy, vz = self._state(vehicle, observer)[1]
        return vx + self.d_vx, vy + self.d_vy, vz + self.d_vz
