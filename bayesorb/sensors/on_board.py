"""What a rocket carries: a barometer and an accelerometer."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp

from bayesorb.arrays import Scalar
from bayesorb.motion.air import at_height
from bayesorb.reference.standard_atmosphere import standard_air
from bayesorb.sensors.measurement import Measurement, States, Values

_ALOFT_M = 5e3  # above the pad: there, half of `d_lapse` has come into the air's mean temperature


class OnBoard(NamedTuple):
    """A launch vehicle's `States.known`, at the rows' times plus their sensor's `d_time`."""

    height_m: Values  # above the pad
    pad_height_m: Values
    axial_m_s2: Values  # thrust less drag
    dynamic_pressure_pa: Values


class Barometer(Measurement):
    """The standard atmosphere's pressure, but for the day's weather and the air's rush.

    By the hypsometric equation, heights stretch with the mean temperature of the air below.
    `d_temperature` is its departure near the ground, and `d_lapse` a further one aloft.
    `d_pressure_height` moves the pad's pressure altitude. The vents add `d_port` times the dynamic
    pressure.
    """

    components: ClassVar[tuple[str, ...]] = ("pressure",)
    unit: ClassVar[str] = "Pa"

    d_pressure_height: Scalar = 0.0
    d_temperature: Scalar = 0.0
    d_lapse: Scalar = 0.0
    d_port: Scalar = 0.0
    d_time: Scalar = 0.0

    def __call__(self, vehicle: States, observer: None) -> Values:
        air, now = standard_air(), vehicle.known
        usual_k = at_height(air.temperature_k, now.pad_height_m + now.height_m / 2)
        aloft = jnp.abs(now.height_m) / (jnp.abs(now.height_m) + _ALOFT_M)
        stretch = 1 + (self.d_temperature + self.d_lapse * aloft) / usual_k
        standard_m = now.pad_height_m + self.d_pressure_height + now.height_m / stretch
        static_pa = jnp.exp(at_height(air.log_pressure, standard_m))
        return static_pa + self.d_port * now.dynamic_pressure_pa


class Accelerometer(Measurement):
    """Thrust less drag, along the vehicle. At rest it reads 1 g, unless its bias takes that off."""

    components: ClassVar[tuple[str, ...]] = ("acceleration",)
    unit: ClassVar[str] = "m/s2"

    d_acceleration: Scalar = 0.0
    d_scale: Scalar = 0.0
    d_time: Scalar = 0.0

    def __call__(self, vehicle: States, observer: None) -> Values:
        return (1 + self.d_scale) * vehicle.known.axial_m_s2 + self.d_acceleration
