"""Default priors of vehicles: proper, weak and physical. Those of sensors are in `kinds`."""

import math

from bayesorb.problem.priors import LogNormal, Normal, Prior, Uniform

# A vehicle under thrust with no stated state is near the surface, wherever that may be.
ASCENT_HEIGHT_M = Normal(100e3, 500e3)
ACCELERATION_M_S2 = LogNormal(math.log(20.0), 1.5)


def state(radius_m: float, gm_m3_s2: float, thrusting: bool) -> tuple[Prior, ...]:
    """Centred on the central body, so the same for any data. It scales with that body."""
    position = Normal(0.0, (1 if thrusting else 10) * radius_m)
    velocity = Normal(0.0, math.sqrt(gm_m3_s2 / radius_m))
    return (position,) * 3 + (velocity,) * 3


def mass_flow(duration_s: float) -> Prior:
    """The burnt share of the mass, b times the duration, is anywhere from 0 to 1."""
    return Uniform(0.0, 1 / duration_s)


def steering(power: int, duration_s: float) -> Prior:
    """Each term of a steering polynomial turns the thrust by about a radian over the burn."""
    return Normal(0.0, duration_s**-power)
