"""Default priors of vehicles: proper, weak and physical. Sensors' are in `problem.kinds`."""

import math
import re

from bayesorb.problem.parts.gravity import Gravity
from bayesorb.problem.parts.nongravitational import Law
from bayesorb.problem.priors import LogNormal, Normal, Prior, Uniform

# A vehicle under thrust with no stated state is near the surface, wherever that may be.
ASCENT_HEIGHT_M = Normal(100e3, 500e3)
# The lowest ground, as a share of the radius below it: sea level at the Earth's poles is 21.4 km
# down, and the Moon's deepest crater 9.1 km.
_LOWEST_GROUND = {"earth": 0.0035, "moon": 0.0055, "sun": 0.0}
FLOOR_SD_M = 5e3  # soft, for NUTS: one observer knows the height only to tens of kilometres
ACCELERATION_M_S2 = LogNormal(math.log(20.0), 1.5)
TYPICAL_CD, TYPICAL_CR = 2.2, 1.3
DRAG_COEFFICIENT = LogNormal(math.log(TYPICAL_CD), 0.5)
RADIATION_COEFFICIENT = LogNormal(math.log(TYPICAL_CR), 0.3)
AREA_TO_MASS_M2_KG = LogNormal(math.log(0.008), 1.5)  # from a geodetic sphere to thin debris
ECOM_SHARE = Normal(0.0, 0.02)
ECOM_Y_BIAS = Normal(0.0, 0.01)  # GPS satellites have up to 1 nm/s², in a push of 100
# Scales of `activity`: beyond any that light can give; a comet's; and that of the first search.
ACTIVE_A2_AU_D2, COMET_A2_AU_D2, WIDEST_A2_AU_D2 = 2e-11, 1e-9, 1e-8
_COMET = re.compile(r"\d*[PCDXI]/|\d+[PDI](-|$)")
TEC_PER_M2 = LogNormal(math.log(15e16), 1.0)
AMBIGUITY_M = Normal(0.0, 100.0)  # a fit moves it to each pass's rough value
CLOCK_OFFSET_M = Normal(0.0, 3e5)  # a millisecond
CLOCK_DRIFT_M_S = Normal(0.0, 300.0)  # a part in a million


def state(gravity: Gravity, thrusting: bool) -> tuple[Prior, ...]:
    """Centred on the central body, so the same for any data. It scales with that body."""
    position = Normal(0.0, (1 if thrusting else 10) * gravity.scale_m)
    velocity = Normal(0.0, gravity.speed_m_s)
    return (position,) * 3 + (velocity,) * 3


def floor_m(gravity: Gravity) -> float:
    """The distance from the centre below which there is no ground to launch from."""
    return gravity.radius * (1 - _LOWEST_GROUND[gravity.body])


def mass_flow(duration_s: float) -> Prior:
    """The burnt share of the mass, b times the duration, is anywhere from 0 to 1."""
    return Uniform(0.0, 1 / duration_s)


def steering(power: int, duration_s: float) -> Prior:
    """Each term of a steering polynomial turns the thrust by about a radian over the burn."""
    return Normal(0.0, duration_s**-power)


def activity(a2_au_d2: float) -> dict[str, Prior]:
    """Sunlight pushes outwards ten times as hard as its heat does sideways, and so do most jets."""
    normal_share = 3.0 if a2_au_d2 >= ACTIVE_A2_AU_D2 else 0.3
    sds = {"A1": 10 * a2_au_d2, "A2": a2_au_d2, "A3": normal_share * a2_au_d2}
    return {key: Normal(0.0, float(f"{sd:.2g}")) for key, sd in sds.items()}


def is_comet(name: str) -> bool:
    return bool(_COMET.match(name))


def law(name: str) -> Law:
    return "water_ice" if is_comet(name) else "inverse_square"
