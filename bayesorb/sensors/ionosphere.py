"""The ionosphere, which holds back a signal's code and advances its phase by as much."""

import equinox as eqx
import jax.numpy as jnp

from bayesorb.arrays import Scalar
from bayesorb.sensors.measurement import States, Values, dot, length

_REFRACTIVITY = 40.3  # m³/s²
_SHELL_M = 450e3  # above the lower end, or halfway to the upper if that is nearer


class ThinShell(eqx.Module):
    """All the electrons lie in one spherical shell. The delay is of first order."""

    tec: Scalar  # in a vertical column, a square metre
    frequency_hz: Scalar
    uplink_hz: Scalar

    def delay_m(self, one: States, other: States, uplink: bool = False) -> Values:
        """Of the code, between the two ends of a leg."""
        line, radii = other.r_m - one.r_m, (length(one.r_m), length(other.r_m))
        shell = jnp.minimum(*radii) + jnp.minimum(_SHELL_M, jnp.abs(radii[0] - radii[1]) / 2 + 1.0)
        closest_squared = radii[0] ** 2 - dot(one.r_m, line) ** 2 / dot(line, line)
        slant = self.tec / jnp.sqrt(1 - closest_squared / shell**2)
        return _REFRACTIVITY * slant / (self.uplink_hz if uplink else self.frequency_hz) ** 2
