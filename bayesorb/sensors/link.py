"""A signal between an observer and a vehicle, and the time that it takes."""

import equinox as eqx
import jax.numpy as jnp

from bayesorb.arrays import Scalar
from bayesorb.reference.constants import LIGHT_M_S
from bayesorb.sensors.measurement import Measurement, States, Values, Vectors, dot, length
from bayesorb.sensors.placement import Placement, moved, needed_by

_ITERATIONS = 2  # each gains four digits or more
_LOWEST_SINE = 1e-3  # an elevation of 0.06 degrees


def other_end(fixed: States, moving: States, sense: int) -> States:
    """`moving` when a signal reaches it from `fixed` (`sense` 1), or left it for `fixed` (-1).

    With `sense` 0 it is at the same instant.
    """
    gap_s = fixed.t_s - moving.t_s
    end = moving.later(gap_s)
    for _ in range(_ITERATIONS if sense else 0):
        end = moving.later(gap_s + sense * length(end.r_m - fixed.r_m) / LIGHT_M_S)
    return end


class Link(Measurement):
    """Times are those at which the observer receives, unless `tag` is "transmit" or "vehicle".

    `d_time` is added to them.
    """

    d_time: Scalar = 0.0
    placement: Placement | None = None
    light_time: bool = eqx.field(static=True, default=True)
    tag: str = eqx.field(static=True, default="receive")

    def needs(self) -> tuple[str, ...]:
        return needed_by(self.placement)

    def needs_acceleration(self) -> bool:
        return True

    def placed(self, observer: States, shift_s: Scalar = 0.0) -> States:
        """The observer where and when it really was."""
        return moved(observer, self.placement).later(self.d_time + shift_s)

    def ends(self, vehicle: States, observer: States) -> tuple[States, States]:
        """The vehicle and the `placed` observer at the two ends of the downlink."""
        if self.tag == "receive" or not self.light_time:
            return other_end(observer, vehicle, -self.light_time), observer
        there = other_end(observer, vehicle, int(self.tag == "transmit"))
        return there, other_end(there, observer, 1)


def sine_of_elevation(line: Vectors, up: Vectors) -> Values:
    """Kept above zero, so that a wild guess below the horizon still gives finite readings."""
    return jnp.maximum(dot(line, up) / length(line), _LOWEST_SINE)
