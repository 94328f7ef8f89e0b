"""Each body's state and forces, as modules."""

from collections.abc import Sequence

import numpy as np

from bayesorb.arrays import Scalar
from bayesorb.model.environment import (
    Environment,
    Span,
    pace_series,
    position_series,
    rotation_series,
    tide_series,
)
from bayesorb.model.heliocentric import heliocentric_forces
from bayesorb.model.parameter import Role, burn_owner
from bayesorb.model.priors import defaults
from bayesorb.model.surfaces import surface_forces
from bayesorb.model.templates import Ref, Unknowns
from bayesorb.motion.forces.empirical import Empirical, Manoeuvre
from bayesorb.motion.forces.force import ALWAYS, Flight, Force, Switch
from bayesorb.motion.forces.gravity import J2, PointMass
from bayesorb.motion.forces.harmonics import Harmonics, field_table
from bayesorb.motion.forces.relativity import Schwarzschild
from bayesorb.motion.forces.third_bodies import SolidTides, ThirdBodies
from bayesorb.motion.forces.thrust import Burn, Steering
from bayesorb.motion.forces.tidal_field import TidalField
from bayesorb.motion.series import Series
from bayesorb.problem.parts.burns import Axes, Polynomial
from bayesorb.problem.parts.gravity import EIH, IERS
from bayesorb.problem.parts.states import STATE_UNITS, Orbit
from bayesorb.problem.priors import Prior, median
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import Number
from bayesorb.reference.constants import GM_M3_S2
from bayesorb.reference.geopotential import egm2008
from bayesorb.reference.tides import potential
from bayesorb.reference.units import per_second

_IMPULSE_S = 2.0**-20
_SHORT_RADIANS = 0.5  # of a low orbit: an arc no longer than this is short
_SOLID_TIDE_DEGREE = 4
_AXES = {"rtn": "rtn", "inertial": "xyz"}


class Dynamics:
    """Builds flights whose tables of the Earth, Sun, Moon and air cover `span_s`."""

    def __init__(self, problem: Problem, unknowns: Unknowns, span_s: Span) -> None:
        self._problem, self._unknowns, self._span_s = problem, unknowns, span_s
        self._number, self._where = unknowns.number, Environment.of(problem)
        self.gravity = self._central_forces() if problem.propagates else ()

    def _pole(self) -> np.ndarray:
        return np.array(self._where.to_fixed(np.zeros(1))[0, 2])

    def _bodies(self, names: tuple[str, ...]) -> tuple[np.ndarray, Series]:
        series = position_series(self._where, names, self._span_s)
        return np.array([GM_M3_S2[name] for name in names]), series

    def _central_forces(self) -> tuple[Force, ...]:
        gravity = self._problem.gravity
        gm = self._number("gravity", "gm", "m3/s2", "force", gravity.gm)
        forces: list[Force] = [PointMass(gm)]
        if gravity.j2 is not None:
            j2 = self._number("gravity", "j2", "", "force", gravity.j2)
            forces.append(J2(gm, gravity.radius, j2, self._pole()))
        if gravity.degree >= 2:
            field = gravity.field or egm2008(gravity.degree)
            kept = np.arange(gravity.degree + 1)
            c, s = (x[np.ix_(kept, kept)] for x in (field.c, field.s))
            if gravity.order is not None:
                c[:, gravity.order + 1 :] = s[:, gravity.order + 1 :] = 0
            if gravity.j2 is not None:  # it is a force of its own
                c[2, 0] *= 0
            radius = gravity.field.radius if gravity.field else egm2008(gravity.degree).radius_m
            to_fixed = rotation_series(self._where, self._span_s)
            forces.append(Harmonics(gm, radius, field_table(c, s), to_fixed))
        if gravity.third_bodies:
            forces.append(ThirdBodies(*self._bodies(gravity.third_bodies)))
        if gravity.tides and not isinstance(gravity.tides, str):
            k2 = self._number("gravity", "k2", "", "force", gravity.tides)
            forces.append(SolidTides(k2, gravity.radius, *self._bodies(("sun", "moon"))))
        if gravity.relativity is True:
            forces.append(Schwarzschild(gm))
        return (*forces, *self._tidal_field(gm))

    def _tidal_field(self, gm: Scalar) -> list[Force]:
        gravity = self._problem.gravity
        wanted = {
            potential.solid: gravity.tides == IERS,
            potential.ocean: gravity.ocean_tides,
            potential.pole: gravity.pole_tide,
        }
        if not (tides := tuple(tide for tide, on in wanted.items() if on)):
            return []
        degree = potential.DEGREE if gravity.ocean_tides else _SOLID_TIDE_DEGREE
        table = tide_series(self._where, tides, degree, self._span_s)
        to_fixed = rotation_series(self._where, self._span_s)
        return [TidalField(gm, gravity.radius, table, to_fixed)]

    def _state(
        self,
        owner: str,
        stated: Sequence[Number] | None,
        default: Sequence[Number | None],
        role: Role,
    ) -> tuple[Scalar, ...]:
        return tuple(
            self._number(owner, key, unit, role, stated[index] if stated else None, default[index])
            for index, (key, unit) in enumerate(STATE_UNITS.items())
        )

    def observer(self, name: str, orbit: Orbit) -> Flight:
        state = self._state(name, orbit.state, (None,) * 6, "orbit")
        return Flight(
            orbit.epoch, state, (*self.gravity, *self._about_the_sun(name)), 8, (), self._pace()
        )

    def _about_the_sun(self, name: str) -> list[Force]:
        return heliocentric_forces(self._problem, self._unknowns, name, self._span_s)

    def _pace(self) -> Series | None:
        """Relativity's equations about the Sun are in TDB, and the problem's clock is TT."""
        eih = self._problem.gravity.relativity == EIH
        return pace_series(self._where, self._span_s) if eih else None

    def vehicle(self, name: str) -> Flight:
        vehicle = self._problem.vehicles[name]
        default = defaults.state(self._problem.gravity, bool(vehicle.thrust))
        state = self._state(name, vehicle.state, default, "state")
        forces = (
            *self.gravity,
            *(self._burn(name, index) for index in range(len(vehicle.thrust))),
            *surface_forces(self._problem, self._unknowns, name, self._span_s),
            *self._about_the_sun(name),
            *self._empirical_forces(name),
            *(self._unknowns.custom(name, force, "force") for force in vehicle.forces),
        )
        # On a short arc, such as a burn, the lower order meets the tolerance with half the work.
        radians = np.ptp(self._problem.times_s(name)) / self._problem.gravity.radian_s
        order = 5 if vehicle.thrust or radians < _SHORT_RADIANS else 8
        epoch_s = self._problem.epoch_s(name)
        return Flight(epoch_s, state, forces, order, _switches(forces), self._pace())

    def _empirical_forces(self, name: str) -> list[Force]:
        vehicle = self._problem.vehicles[name]
        forces: list[Force] = []

        def vector(
            key: str, unit: str, axes: str, stated: Sequence[Number]
        ) -> tuple[Scalar, Scalar, Scalar]:
            x, y, z = (
                self._number(name, f"{key}_{axis}", unit, "force", part)
                for axis, part in zip(_AXES[axes], stated, strict=True)
            )
            return x, y, z

        if terms := vehicle.empirical:
            empirical = Empirical(
                self._problem.epoch_s(name),
                vector("empirical_constant", "m/s2", terms.axes, terms.constant),
                vector("empirical_rate", "m/s3", terms.axes, terms.rate),
                vector("empirical_cos", "m/s2", terms.axes, terms.cos),
                vector("empirical_sin", "m/s2", terms.axes, terms.sin),
                terms.axes == "rtn",
            )
            forces.append(empirical)
        for number, one in enumerate(vehicle.manoeuvres, 1):
            delta_v = vector(f"manoeuvre{number}", "m/s", one.axes, one.delta_v)
            # An impulse is a burn too short to move anything, but long enough to resolve in time.
            brief_s = _IMPULSE_S * max(1.0, abs(median(one.start)) / 2**10)
            start, duration = (
                self._number(name, f"manoeuvre{number}_{key}", "s", "force", stated)
                for key, stated in (("start", one.start), ("duration", one.duration or brief_s))
            )
            kind = one.axes == "rtn", not one.duration
            if isinstance(one.start, Prior) or isinstance(one.duration, Prior):
                forces.append(Manoeuvre(delta_v, (start, start), *kind, duration))
            else:
                forces.append(Manoeuvre(delta_v, (start, start + duration), *kind))
        return forces

    def _burn(self, vehicle: str, index: int) -> Burn:
        thrust = self._problem.vehicles[vehicle].thrust[index]
        owner = burn_owner(self._problem, vehicle, index)
        duration = self._problem.burn_duration_s(vehicle, index)

        def number(key: str, unit: str, stated: Number | None, default: Number) -> Scalar:
            return self._number(owner, key, unit, "thrust", stated, default)

        def angle(key: str, stated: tuple[Number, ...] | Polynomial) -> tuple[Scalar, ...]:
            terms = (None,) * (stated.degree + 1) if isinstance(stated, Polynomial) else stated
            return tuple(
                number(f"{key}{n}", per_second("rad", n), term, defaults.steering(n, duration))
                for n, term in enumerate(terms)
            )

        a = number("a", "m/s2", thrust.a, defaults.ACCELERATION_M_S2)
        b = number("b", "1/s", thrust.b, defaults.mass_flow(duration))
        pitch, yaw = angle("pitch", thrust.pitch), angle("yaw", thrust.yaw)
        axes = None if thrust.axes is None else _orthonormal(thrust.axes)
        if index and thrust.start == self._problem.vehicles[vehicle].thrust[index - 1].end:
            earlier = burn_owner(self._problem, vehicle, index - 1)  # a staging is one time
            start = self._number(earlier, "end", "s", "thrust", thrust.start)
        else:
            start = number("start", "s", thrust.start, -np.inf)
        span = start, number("end", "s", thrust.end, np.inf)
        return Burn(
            a,
            b,
            t0_s=self._problem.epoch_s(vehicle) if thrust.start is None else start,
            span_s=None if span == ALWAYS else span,
            steering=Steering(pitch, yaw, axes) if pitch or yaw or thrust.axes else None,
        )


def _switches(forces: Sequence[Force]) -> tuple[Switch, ...]:
    """The starts and ends of burns and manoeuvres that are uncertain, grouped by their time."""
    found: dict[object, list[tuple[int, int]]] = {}
    for place, force in enumerate(forces):
        times: Sequence[object] = ()
        if isinstance(force, Burn):
            times = force.window_s()
        elif isinstance(force, Manoeuvre) and force.longer_s is not None:
            start = force.span_s[0]
            times = start, start if force.impulsive else Ref(f"the end of force {place}")
        for side, time in enumerate(times):
            if isinstance(time, Ref):
                found.setdefault(time, []).append((place, side))
    return tuple(map(tuple, found.values()))


def _orthonormal(axes: Axes) -> np.ndarray:
    forward = np.array(axes.forward)
    left = np.cross(axes.up, forward)
    left /= np.linalg.norm(left)
    return np.stack([forward, np.cross(forward, left), left])
