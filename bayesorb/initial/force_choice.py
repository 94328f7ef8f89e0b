"""Choosing the forces that a model leaves unsaid, from the orbit and the precision of the data.

A force is taken if, over the arc, it would move a typical satellite by more than a share of the
noise, and by more than a share of what the stated keys leave out anyway. The share is small where
many observations average the noise down, and larger where there are only a few passes.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesorb.initial.precision import precisions_m
from bayesorb.model.errors import omitted_forces as causes
from bayesorb.model.errors.acceleration import revolutions_seen
from bayesorb.model.layout import Layout
from bayesorb.model.priors import defaults
from bayesorb.model.priors.activity import inert_a2_au_d2
from bayesorb.model.templates import bind, references
from bayesorb.problem.parts.gravity import IERS, Gravity
from bayesorb.problem.parts.perturbations import Drag, Ecom, Radiation
from bayesorb.problem.priors import median
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import as_part
from bayesorb.reference.constants import DAY_S, LIGHT_M_S
from bayesorb.reference.kepler import propagate
from bayesorb.reference.solar_system import has_jpl

_SHARE_OF_NOISE, _SHARE_OF_OMITTED = 0.05, 0.03
_DEGREES = (8, 12, 20, 30, 40, 50, 70, 90, 120)
_RESONANT_DEGREE = 20  # a low orbit resonates with the orders near its revolutions a day
_TOLERANCE_SHARE = 0.05  # of a sparse arc's noise: millimetres cost far more, over so long
_BESIDE_CHANGES = 2.0  # fine gravity is too quick to move an orbit as far as slow changes do
_SHORT_ARC_S, _BRIEF_ARC_S = 40 * DAY_S, 5 * DAY_S
_LOWEST_M = 100e3  # an orbit that dips below this is no satellite's, or is not yet known
_OCEAN_SHARE, _ALBEDO_SHARE, _ECOM_SHARE = 0.1, 0.3, 0.02  # of the solid tide, or of sunlight
_TIMES = 8  # along part of an orbit, between which it may turn from falling to rising
_LOWEST_ECOM_M = 15_000e3  # lower satellites seldom steer as the model takes them to


@dataclass(frozen=True)
class _Orbit:
    """A vehicle's first guess, and what a force does to it over the observed arc."""

    lowest_m: float  # from the centre, over the arc
    radian_s: float
    span_s: float
    omitted: dict[str, float]  # by cause, in m/s², with nothing chosen
    passes: int | None  # if the arc is sparse

    def wobble_m(self, acceleration: float) -> float:
        """For one that keeps changing its direction."""
        return acceleration * min(self.radian_s, self.span_s) ** 2

    def swing_m(self, acceleration: float) -> float:
        """For one that turns with the orbit, and so adds up."""
        return acceleration * min(self.radian_s, self.span_s) * self.span_s

    def drift_m(self, acceleration: float) -> float:
        """For one along the track."""
        return 1.5 * acceleration * self.span_s**2


def with_forces_kept(problem: Problem) -> Problem:
    """The problem with its present forces, to which no fit will add."""
    return problem.replace(**changes) if (changes := _kept(problem)) else problem


def _kept(problem: Problem) -> dict[str, object]:
    if problem.origin is None or problem.gravity.body != "earth" or problem.chosen is not None:
        return {}
    return {"gravity": problem.gravity.replace(degree=problem.gravity.degree), "chosen": ()}


class Choice(NamedTuple):
    changes: dict[str, object]  # keys of the problem
    precision_m: float = np.inf  # of the best data, where that was judged


def chosen_forces(problem: Problem, layout: Layout, values: Mapping[str, float]) -> Choice:
    """`values` are a first guess, on `layout`."""
    if problem.gravity.body == "sun" and problem.chosen is None and not problem.exact_model:
        return Choice(_of_minor_planets(problem, layout, values))
    kept = _kept(problem)
    if problem.origin is None or problem.gravity.body != "earth" or problem.exact_model:
        return Choice(kept)
    orbits = {n: one for n in problem.vehicles if (one := _orbit(layout, values, n)) is not None}
    if not orbits:
        return Choice(kept)
    precisions = precisions_m(layout, values, list(orbits))
    if problem.chosen is not None:
        return Choice({}, min(precisions.values()))
    least_m = {name: _least_m(problem.gravity, orbits[name], precisions[name]) for name in orbits}

    of_gravity: dict[str, object] = {}
    # Any other path that is propagated, such as an observer's, is defined by the default forces.
    if orbits.keys() == layout.flights.keys() and not layout.splines:
        of_gravity = _of_gravity(problem.gravity, [(orbits[n], least_m[n]) for n in orbits])
    vehicles = dict(problem.vehicles)
    chosen = [f"gravity.{key}" for key in of_gravity]
    for name, orbit in orbits.items():
        if not (vehicles[name].forces or vehicles[name].empirical):  # they may stand for these
            found = _of_surface(problem.gravity, orbit, least_m[name])
            own = {key: x for key, x in found.items() if getattr(vehicles[name], key) is None}
            vehicles[name] = vehicles[name].replace(**own)
            chosen += [f"{name}.{key}" for key in own]
    gravity = problem.gravity.replace(**{"degree": problem.gravity.degree} | of_gravity)
    changes: dict[str, object] = {"gravity": gravity, "vehicles": vehicles, "chosen": chosen}
    precision_m = min(precisions.values())
    all_sparse = orbits.keys() == layout.flights.keys() and all(o.passes for o in orbits.values())
    loose_m = float(f"{_TOLERANCE_SHARE * precision_m:.1g}")
    if all_sparse and problem.tolerance is None and problem.tolerance_m < loose_m < np.inf:
        changes |= {"tolerance": loose_m, "chosen": [*chosen, "tolerance"]}
    return Choice(changes, precision_m)


def _of_minor_planets(
    problem: Problem, layout: Layout, values: Mapping[str, float]
) -> dict[str, object]:
    """A1, A2 and A3, for each body that is seen against the stars and is said to have no push.

    Over a short arc not even a comet's would show, so there the name alone sets their priors.
    Over a brief one an asteroid's are lost in the orbit's own uncertainty, and only cost time.
    """
    vehicles, chosen = dict(problem.vehicles), []
    for name, own in problem.vehicles.items():
        pushed = own.thrust or own.manoeuvres or own.empirical or own.radiation or own.forces
        sought = name in layout.flights and references(layout.flights[name].state)
        astrometry = any(track.kind == "ra_dec" for track in problem.tracks_of(name))
        if pushed or not sought or not astrometry or own.nongravitational is not None:
            continue
        keys: dict[str, object] = {}
        span_s, comet = np.ptp(problem.times_s(name)), defaults.is_comet(name)
        rough_planets = not has_jpl(problem.gravity.ephemeris)  # whose errors would pass for a push
        if (span_s < _BRIEF_ARC_S or rough_planets) and not comet:
            continue
        if span_s < _SHORT_ARC_S:
            scale = defaults.COMET_A2_AU_D2 if comet else inert_a2_au_d2(layout, values, name)
            keys = {**defaults.activity(scale), "law": defaults.law(name)}
        vehicles[name] = own.replace(nongravitational=keys)
        chosen.append(f"{name}.nongravitational")
    return {"vehicles": vehicles, "chosen": chosen}


def _orbit(layout: Layout, values: Mapping[str, float], name: str) -> _Orbit | None:
    """None for all but a coasting satellite whose state is sought."""
    problem, flight = layout.problem, layout.flights.get(name)
    if flight is None or problem.vehicles[name].thrust or not references(flight.state):
        return None
    state, gm = np.array(bind(flight.state, values)), median(problem.gravity.gm)
    inverse_sma = 2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / gm
    latus_m = np.sum(np.cross(state[:3], state[3:]) ** 2) / gm
    perigee_m = latus_m / (1 + np.sqrt(max(1 - latus_m * inverse_sma, 0.0)))
    if inverse_sma <= 0 or perigee_m < problem.gravity.radius + _LOWEST_M:
        return None
    t_s = np.r_[problem.times_s(name) - problem.epoch_s(name), 0]
    radian_s, span_s = float((gm * inverse_sma**3) ** -0.5), float(np.ptp(t_s))
    if span_s < 2 * np.pi * radian_s:  # it may not pass its perigee
        path = propagate(state, np.linspace(t_s.min(), t_s.max(), _TIMES), gm)
        falling = np.sum(path[:, :3] * path[:, 3:], axis=1) < 0
        if not np.any(falling[:-1] & ~falling[1:]):
            perigee_m = np.linalg.norm(path[:, :3], axis=1).min()
    passes = revolutions_seen(problem.times_s(name), 2 * np.pi * radian_s)
    omitted = causes.omitted_forces(problem, name, state)
    return _Orbit(float(perigee_m), radian_s, span_s, omitted, passes)


def _least_m(gravity: Gravity, orbit: _Orbit, precision_m: float) -> float:
    """The least effect that is worth modelling."""
    stated = orbit.omitted[causes.THIRD_BODIES]
    if "degree" in gravity.model_fields_set:
        stated += orbit.omitted[causes.GRAVITY]
    share = max(_SHARE_OF_NOISE, orbit.passes**-0.5 if orbit.passes else 0.0)
    return max(share * precision_m, _SHARE_OF_OMITTED * orbit.swing_m(stated))


def _of_gravity(gravity: Gravity, orbits: list[tuple[_Orbit, float]]) -> dict[str, object]:
    """The keys that it does not state, for whichever orbit needs most."""
    keys: dict[str, object] = {}
    if "degree" not in gravity.model_fields_set:
        keys["degree"] = max(_degree(gravity, *one) for one in orbits)
    for orbit, least_m in orbits:
        tide_m = orbit.swing_m(causes.solid_tide(gravity, orbit.lowest_m))
        relativity = 3 * (median(gravity.gm) / LIGHT_M_S) ** 2 / orbit.lowest_m**3
        if tide_m > least_m:
            keys["tides"] = IERS
        if _OCEAN_SHARE * tide_m > least_m and (
            "tides" not in gravity.model_fields_set or gravity.tides
        ):
            keys |= {"ocean_tides": True, "pole_tide": True}
        if orbit.wobble_m(relativity) > least_m:
            keys["relativity"] = True
    return {key: value for key, value in keys.items() if key not in gravity.model_fields_set}


def _degree(gravity: Gravity, orbit: _Orbit, least_m: float) -> int:
    """The lowest beyond which the field hardly shows, or shows about as its own changes do."""
    for degree in _DEGREES[_DEGREES.index(_RESONANT_DEGREE) if orbit.passes else 0 :]:
        field = gravity.replace(degree=degree)
        beyond = causes.finer_gravity(field, orbit.lowest_m)
        changes = causes.changing_gravity(field, orbit.lowest_m)
        if orbit.wobble_m(beyond) < least_m or beyond < _BESIDE_CHANGES * changes:
            return degree
    return _DEGREES[-1]


def _of_surface(gravity: Gravity, orbit: _Orbit, least_m: float) -> dict[str, object]:
    keys: dict[str, object] = {}
    sunlight_m = orbit.swing_m(orbit.omitted[causes.SUNLIGHT])
    if orbit.drift_m(orbit.omitted[causes.DRAG]) > least_m:
        keys["drag"] = Drag()
    if sunlight_m > least_m:
        finer: dict[str, object] = {}
        if _ALBEDO_SHARE * (gravity.radius / orbit.lowest_m) ** 2 * sunlight_m > least_m:
            finer["albedo"] = True
        if _ECOM_SHARE * sunlight_m > least_m and orbit.lowest_m > gravity.radius + _LOWEST_ECOM_M:
            finer["ecom"] = Ecom()
        keys["radiation"] = as_part(Radiation, finer)
    return keys
