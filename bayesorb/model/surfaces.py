"""The forces on a vehicle's surface, as modules: drag, and light from the Sun and the Earth."""

import numpy as np

from bayesorb.arrays import Scalar
from bayesorb.model.environment import Environment, Span, density_series, position_series
from bayesorb.model.priors import defaults
from bayesorb.model.templates import Unknowns
from bayesorb.motion.forces.albedo import EarthRadiation
from bayesorb.motion.forces.drag import Drag
from bayesorb.motion.forces.ecom import TERMS, Ecom
from bayesorb.motion.forces.force import Force
from bayesorb.motion.forces.radiation import RadiationPressure
from bayesorb.problem.parts.perturbations import Surface
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import Number


def surface_forces(problem: Problem, unknowns: Unknowns, name: str, span_s: Span) -> list[Force]:
    vehicle, gravity, where = problem.vehicles[name], problem.gravity, Environment.of(problem)
    forces: list[Force] = []

    def number(key: str, unit: str, stated: Number | None, default: Number | None = None) -> Scalar:
        return unknowns.number(name, key, unit, "force", stated, default)

    def area_and_mass(force: str, surface: Surface) -> tuple[Scalar, Scalar]:
        if surface.area is not None:
            return number(f"{force}_area", "m2", surface.area), number("mass", "kg", vehicle.mass)
        key, usual = f"{force}_area_to_mass", defaults.AREA_TO_MASS_M2_KG
        return number(key, "m2/kg", surface.area_to_mass, usual), 1.0

    def pole() -> np.ndarray:
        return np.array(where.to_fixed(np.zeros(1))[0, 2])

    if drag := vehicle.drag:
        usual_cd = defaults.DRAG_COEFFICIENT if drag.area else defaults.TYPICAL_CD
        body = number("cd", "", drag.cd, usual_cd), *area_and_mass("drag", drag)
        air = density_series(where, problem.weather(), gravity.daily_ap, span_s)
        forces.append(Drag(*body, pole(), air))
    if radiation := vehicle.radiation:
        usual_cr = defaults.RADIATION_COEFFICIENT if radiation.area else defaults.TYPICAL_CR
        body = number("cr", "", radiation.cr, usual_cr), *area_and_mass("radiation", radiation)
        sun = position_series(where, ("sun",), span_s)
        shadow = None if gravity.body == "sun" else gravity.radius
        if ecom := radiation.ecom:
            priors = dict.fromkeys(TERMS, defaults.ECOM_SHARE) | {"y": defaults.ECOM_Y_BIAS}
            shares = (number(f"ecom_{k}", "", getattr(ecom, k), priors[k]) for k in TERMS)
            forces.append(Ecom(*body, sun, shadow, shares=tuple(shares)))
        else:
            forces.append(RadiationPressure(*body, sun, shadow))
        if radiation.albedo:
            forces.append(EarthRadiation(*body, sun, pole()))
    return forces
