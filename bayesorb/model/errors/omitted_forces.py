"""The rough size of each force that a vehicle's model leaves out, in m/s²."""

from collections.abc import Callable

import numpy as np

from bayesorb.model.priors.defaults import ACTIVE_A2_AU_D2
from bayesorb.problem.parts.bodies import Vehicle
from bayesorb.problem.parts.gravity import Gravity
from bayesorb.problem.priors import Prior, median
from bayesorb.problem.problem import Problem
from bayesorb.reference import thermosphere
from bayesorb.reference.constants import (
    AU_M,
    DAY_S,
    EARTH_J2,
    GM_M3_S2,
    LIGHT_M_S,
    SOLAR_IRRADIANCE_W_M2,
)
from bayesorb.reference.time_scales import modified_julian

Air = Callable[[float], float]  # from a height in m to a density in kg/m³

_AREA_TO_MASS_M2_KG = 0.01  # of a typical satellite
_LEFT_OVER = 0.1  # of drag or sunlight that is modelled, as that on a sphere
_EARTH_CHANGES = 2e-11  # of each coefficient, as air and water move
_KAULA = {"earth": 1e-5, "moon": 2.5e-4}  # a normalised coefficient of degree n is this over n²
_J2 = {"earth": EARTH_J2, "moon": 2.03e-4}
_LAST_DEGREE = 360
_LOVE_NUMBER = 0.3
_OCEAN_SHARE = 0.1  # of the solid tide's pull
_MOON_DISTANCE_M = 3.844e8
# Heights in km and densities in kg/m³, to an order of magnitude, at moderate solar activity.
_AIR = {120: 2e-8, 200: 3e-10, 300: 2e-11, 400: 3e-12, 600: 1e-13, 800: 1e-14, 1500: 3e-16}
_NO_AIR_KM = 3000
_AIR_SAMPLES = 16  # dates over an arc, each at another local time on the equator
# On a minor planet at 1 au: the Yarkovsky effect, and the pull of the large asteroids.
_YARKOVSKY_M_S2, _ASTEROIDS_M_S2 = 1e-12, 3e-12
_BELT_M, _BELT_POWER = (2.3 * AU_M, 3.5 * AU_M), 6
_PLANETS_M_S2 = 1e-7
_ECCENTRIC_ANOMALIES = np.pi * (np.arange(32) + 0.5) / 32  # from periapsis to apoapsis

GRAVITY, TIDES, THIRD_BODIES = "finer gravity", "tides", "third bodies"
SUNLIGHT, DRAG = "sunlight", "drag"


def omitted_forces(problem: Problem, name: str, state: np.ndarray) -> dict[str, float]:
    """By cause, the mean over time on the orbit through `state`; at `state`, if that orbit is
    open or meets the ground."""
    gm, distance = median(problem.gravity.gm), float(np.linalg.norm(state[:3]))
    air = _air_of_the_arc(problem) if problem.as_vehicle(name).drag else _usual_air
    inverse_sma = 2 / distance - state[3:] @ state[3:] / gm
    momentum = np.cross(state[:3], state[3:])
    eccentricity = np.sqrt(max(1 - inverse_sma * (momentum @ momentum) / gm, 0.0))
    if inverse_sma <= 0 or (1 - eccentricity) / inverse_sma < problem.gravity.radius:
        return _at(problem, name, air, distance, float(np.linalg.norm(state[3:])))
    in_smas = 1 - eccentricity * np.cos(_ECCENTRIC_ANOMALIES)  # time passes in proportion
    speeds = np.sqrt(gm * inverse_sma * (2 / in_smas - 1))
    each = [
        _at(problem, name, air, *own) for own in zip(in_smas / inverse_sma, speeds, strict=True)
    ]
    return {why: float(np.average([one[why] for one in each], weights=in_smas)) for why in each[0]}


def _at(
    problem: Problem, name: str, air: Air, distance_m: float, speed_m_s: float
) -> dict[str, float]:
    gravity, vehicle = problem.gravity, problem.as_vehicle(name)
    distance = max(distance_m, gravity.radius)
    if gravity.body == "sun":
        planets = 0.0 if "jupiter" in gravity.third_bodies else _PLANETS_M_S2
        # Away from the belt their pull is weaker, and so smooth that it hardly adds up.
        nearness = min(distance / _BELT_M[0], 1.0, _BELT_M[1] / distance) ** _BELT_POWER
        asteroids = _ASTEROIDS_M_S2 * nearness * (_LEFT_OVER if gravity.asteroids else 1.0)
        heat = _YARKOVSKY_M_S2 * (_LEFT_OVER if vehicle.nongravitational else 1.0)
        return {
            SUNLIGHT: heat * (AU_M / distance) ** 2 + _jets(vehicle, distance),
            THIRD_BODIES: asteroids + planets,
        }
    sunlight = SOLAR_IRRADIANCE_W_M2 / LIGHT_M_S * _AREA_TO_MASS_M2_KG
    found = {
        GRAVITY: finer_gravity(gravity, distance) + changing_gravity(gravity, distance),
        THIRD_BODIES: _third_bodies(problem, distance),
        SUNLIGHT: sunlight * (_LEFT_OVER if vehicle.radiation else 1.0),
    }
    if gravity.body == "earth":
        ocean = _OCEAN_SHARE * (_LEFT_OVER if gravity.ocean_tides else 1.0)
        found[TIDES] = solid_tide(gravity, distance) * (ocean if gravity.tides else 1.0)
        drag = air(distance - gravity.radius) * speed_m_s**2 * _AREA_TO_MASS_M2_KG
        found[DRAG] = drag * (_LEFT_OVER if vehicle.drag else 1.0)
    return found


def _jets(vehicle: Vehicle, distance_m: float) -> float:
    """What a comet's A1, A2 and A3 leave over: about as much as A2 may be."""
    keys = vehicle.nongravitational
    if not keys or keys.A2 is None:
        return 0.0
    size_au_d2 = abs(keys.A2.at(1.0) if isinstance(keys.A2, Prior) else keys.A2)
    active = size_au_d2 >= ACTIVE_A2_AU_D2
    return active * _LEFT_OVER * size_au_d2 * AU_M / DAY_S**2 * min(AU_M / distance_m, 1.0) ** 3


def solid_tide(gravity: Gravity, distance_m: float) -> float:
    bulge = 3 * _LOVE_NUMBER * GM_M3_S2["moon"] / _MOON_DISTANCE_M**3 * gravity.radius**5
    return bulge / distance_m**4


def changing_gravity(gravity: Gravity, distance_m: float) -> float:
    """What no fixed field of the Earth holds."""
    n = np.arange(2, _LAST_DEGREE)
    variances = (n + 1) * (2 * n + 1) ** 2 * (gravity.radius / distance_m) ** (2 * n)
    size = _EARTH_CHANGES * np.sqrt(variances[n <= gravity.degree].sum())
    return float(median(gravity.gm) / distance_m**2 * size) if gravity.body == "earth" else 0.0


def finer_gravity(gravity: Gravity, distance_m: float) -> float:
    """The degrees beyond the model's, by Kaula's rule; and J2, if even that is left out."""
    central, ratio = median(gravity.gm) / distance_m**2, gravity.radius / distance_m
    n = np.arange(max(gravity.degree + 1, 2), _LAST_DEGREE)
    variances = (n + 1) * (2 * n + 1) ** 2 * (_KAULA[gravity.body] / n**2 * ratio**n) ** 2
    round_body = gravity.degree < 2 and gravity.j2 is None
    oblateness = 1.5 * _J2[gravity.body] * ratio**2 if round_body else 0.0
    return float(central * (np.sqrt(variances.sum()) + oblateness))


def _third_bodies(problem: Problem, distance_m: float) -> float:
    neighbour = "moon" if problem.gravity.body == "earth" else "earth"
    return sum(
        GM_M3_S2[body] * distance_m / away_m**3
        for body, away_m in ((neighbour, _MOON_DISTANCE_M), ("sun", AU_M))
        if body not in problem.gravity.third_bodies
    )


def _usual_air(height_m: float) -> float:
    if height_m / 1e3 > _NO_AIR_KM:
        return 0.0
    return float(np.exp(np.interp(height_m / 1e3, list(_AIR), np.log(list(_AIR.values())))))


def _air_of_the_arc(problem: Problem) -> Air:
    """By NRLMSISE-00, since the Sun's cycle changes the density thirtyfold."""
    assert problem.origin is not None, "drag needs a calendar"
    mjd = modified_julian(problem.origin, np.linspace(*problem.span_s(), _AIR_SAMPLES))
    indices = thermosphere.activity(problem.weather(), mjd)
    longitudes = 2 * np.pi * (np.linspace(0, 1, len(mjd), endpoint=False) - mjd) % (2 * np.pi)

    def density(height_m: float) -> float:
        if height_m / 1e3 > _NO_AIR_KM:
            return 0.0
        heights_m = np.full(len(mjd), height_m)
        return float(thermosphere.density(mjd, 0 * mjd, longitudes, heights_m, indices).mean())

    return density
