"""Direct readings of a vehicle's inertial position or velocity."""

from typing import Any, ClassVar

import numpy as np

from bayesorb.sensors.measurement import Measurement, States


class PositionFix(Measurement):
    """The position in the problem's inertial frame."""

    components: ClassVar[tuple[str, ...]] = ("x", "y", "z")
    unit: ClassVar[str] = "m"

    def __call__(self, vehicle: States, observer: Any) -> Any:
        return vehicle.r_m

    def positions_m(self, values: np.ndarray) -> np.ndarray:
        return values


class VelocityFix(Measurement):
    """The velocity in the problem's inertial frame."""

    components: ClassVar[tuple[str, ...]] = ("vx", "vy", "vz")
    unit: ClassVar[str] = "m/s"

    def __call__(self, vehicle: States, observer: Any) -> Any:
        return vehicle.v_m_s
