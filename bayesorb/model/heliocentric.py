"""The forces that only a body about the Sun has, as modules."""

import numpy as np

from bayesorb.model.environment import (
    Environment,
    Span,
    position_series,
    reflex_series,
    small_body_series,
)
from bayesorb.model.priors import defaults
from bayesorb.model.templates import Unknowns
from bayesorb.motion.forces.force import Force
from bayesorb.motion.forces.gravity import J2
from bayesorb.motion.forces.nongravitational import LAWS, Nongravitational
from bayesorb.motion.forces.other_asteroids import OtherAsteroids
from bayesorb.motion.forces.solar_system import EinsteinInfeldHoffmann, Oblateness
from bayesorb.problem.parts.gravity import EIH
from bayesorb.problem.parts.nongravitational import SIZES
from bayesorb.problem.problem import Problem
from bayesorb.reference import small_bodies
from bayesorb.reference.constants import EARTH_J2, EARTH_RADIUS_M, GM_M3_S2

# As in DE440. The pole is at a right ascension of 286.13° and a declination of 63.87°.
_SUN_J2, _SUN_RADIUS_M, _SUN_POLE = 2.1961392e-7, 6.96e8, (0.12235349, -0.42307208, 0.89779710)


def heliocentric_forces(
    problem: Problem, unknowns: Unknowns, name: str, span_s: Span
) -> list[Force]:
    """`name` is that of a vehicle or an observer."""
    gravity, where = problem.gravity, Environment.of(problem)
    forces: list[Force] = []
    if gravity.relativity == EIH:
        names = gravity.third_bodies
        gm = np.array([GM_M3_S2[body] for body in names])
        forces.append(EinsteinInfeldHoffmann(gm, position_series(where, names, span_s)))
    if gravity.asteroids:
        tables = small_body_series(where, span_s), reflex_series(where, span_s)
        forces.append(OtherAsteroids(small_bodies.gm_m3_s2(name), *tables))
    if gravity.oblateness:
        sun = J2(GM_M3_S2["sun"], _SUN_RADIUS_M, _SUN_J2, where.from_gcrf(np.array(_SUN_POLE)))
        pole = where.rotation("ITRF", np.zeros(1))[0, 2]
        earth = J2(GM_M3_S2["earth"], EARTH_RADIUS_M, EARTH_J2, pole)
        forces.append(Oblateness(sun, earth, position_series(where, ("earth",), span_s)))
    if name in problem.vehicles and (keys := problem.vehicles[name].nongravitational):
        priors = defaults.activity(defaults.WIDEST_A2_AU_D2)
        sizes = tuple(
            unknowns.number(name, key, "au/d2", "force", getattr(keys, key), priors[key])
            for key in SIZES
        )
        delay_s = unknowns.number(name, "delay", "s", "force", keys.delay) if keys.delay else None
        forces.append(Nongravitational(sizes, LAWS[keys.law or defaults.law(name)], delay_s))
    return forces
