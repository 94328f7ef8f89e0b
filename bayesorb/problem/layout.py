"""A problem laid out for computing: named parameters, and JAX modules that refer to them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from bayesorb.errors import InputError, suggest
from bayesorb.motion.force import ALWAYS, Flight, Force
from bayesorb.motion.gravity import J2, PointMass
from bayesorb.motion.thrust import Burn, Steering
from bayesorb.problem import defaults
from bayesorb.problem.bodies import STATE_UNITS, Axes, Polynomial
from bayesorb.problem.custom import Custom
from bayesorb.problem.parameter import Parameter, Role, burn_owner
from bayesorb.problem.priors import Prior, median
from bayesorb.problem.problem import Problem
from bayesorb.problem.schema import Number
from bayesorb.problem.track import Track
from bayesorb.reference.units import per_second
from bayesorb.sensors.measurement import Measurement
from bayesorb.sensors.noise import Noise

T = TypeVar("T")


@dataclass(frozen=True)
class Ref:
    """Stands in a module for the value of a parameter."""

    name: str


class Sensor(eqx.Module):
    measurement: Measurement
    noise: Noise


class Height(eqx.Module):
    """A prior on the distance from the centre, as a residual in standard deviations."""

    position_m: tuple[Any, ...]
    distance_m: Any
    sd_m: Any

    def __call__(self) -> jax.Array:
        return (jnp.linalg.norm(jnp.stack(self.position_m)) - self.distance_m)[None] / self.sd_m


def bind(template: T, values: Mapping[str, Any]) -> T:
    """`template` with each reference replaced by its parameter's value."""
    bound: T = jax.tree.map(lambda x: values[x.name] if isinstance(x, Ref) else x, template)
    return bound


def bind_draws(template: T, values: Mapping[str, Any]) -> T:
    """A stack of `template`, one for each of the draws in `values` (at least one)."""
    count = max((np.size(value) for value in values.values()), default=1)

    def stack(leaf: Any) -> np.ndarray:
        if isinstance(leaf, Ref):
            return np.asarray(values[leaf.name], float).reshape(count)
        return np.broadcast_to(leaf, (count, *np.shape(leaf)))

    stacked: T = jax.tree.map(stack, template)
    return stacked


def references(template: Any) -> list[str]:
    """The parameters that `template` refers to, in the order of its leaves."""
    return [leaf.name for leaf in jax.tree.leaves(template) if isinstance(leaf, Ref)]


class Layout:
    """The parameters of a problem, with default priors filled in, and where each one acts."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.parameters: dict[str, Parameter] = {}
        self.flights: dict[str, Flight] = {}  # of vehicles, and of observers in orbit
        self.constraints: dict[str, Height] = {}  # by what they say, in words
        self._gravity = self._central_forces()
        for name in problem.vehicles:
            self.flights[name] = self._vehicle(name)
        self.sensors = {track.label: self._sensor(track) for track in problem.tracks}
        for name, observer in problem.observers.items():
            if observer.orbit is not None and problem.tracks_of(name):
                state = self._state(name, observer.orbit.state, (None,) * 6, "orbit")
                self.flights[name] = Flight(observer.orbit.epoch, state, self._gravity)
        self.correlation_factor = self._correlation_factor()

    def _correlation_factor(self) -> np.ndarray | None:
        if not self.problem.correlations:
            return None
        names, factor = list(self.parameters), np.eye(len(self.parameters))
        allowed = [name for name in names if self.parameters[name].role != "noise"]
        for block in self.problem.correlations:
            for name in sorted({*block.parameters} - {*allowed}):
                raise InputError(
                    f"correlations: {name!r} cannot have any; {suggest(name, allowed)}"
                )
            places = [names.index(name) for name in block.parameters]
            factor[np.ix_(places, places)] = np.linalg.cholesky(block.matrix)
        return factor

    def medians(self) -> dict[str, float]:
        """The median of every parameter's prior."""
        return {name: median(parameter.prior) for name, parameter in self.parameters.items()}

    def _number(
        self, owner: str, key: str, unit: str, role: Role, stated: Any, default: Any = None
    ) -> Any:
        """A value as it is, or a reference to the parameter that a prior makes."""
        number = default if stated is None else stated
        if not isinstance(number, Prior):
            return number
        parameter = Parameter(owner, key, unit, role, number, default=stated is None)
        if self.parameters.setdefault(parameter.name, parameter) != parameter:
            raise InputError(f"two parameters would be named {parameter.name!r}; rename an owner")
        return Ref(parameter.name)

    def _central_forces(self) -> tuple[Force, ...]:
        gravity = self.problem.gravity
        gm = self._number("gravity", "gm", "m3/s2", "force", gravity.gm)
        if gravity.j2 is None:
            return (PointMass(gm),)
        j2 = self._number("gravity", "j2", "", "force", gravity.j2)
        return PointMass(gm), J2(gm, gravity.radius, j2, np.array(gravity.pole))

    def _state(self, owner: str, stated: Any, default: Any, role: Role) -> tuple[Any, ...]:
        return tuple(
            self._number(owner, key, unit, role, stated and stated[index], default[index])
            for index, (key, unit) in enumerate(STATE_UNITS.items())
        )

    def _vehicle(self, name: str) -> Flight:
        vehicle, gravity = self.problem.vehicles[name], self.problem.gravity
        default = defaults.state(gravity.radius, median(gravity.gm), bool(vehicle.thrust))
        state = self._state(name, vehicle.state, default, "state")
        if vehicle.thrust and vehicle.state is None:
            height, sd = defaults.ASCENT_HEIGHT_M.arguments
            words = f"{name}: height at the epoch is {defaults.ASCENT_HEIGHT_M} m"
            self.constraints[words] = Height(state[:3], gravity.radius + height, sd)
        burns = [self._burn(name, index) for index in range(len(vehicle.thrust))]
        own = [self._custom(name, force, "force") for force in vehicle.forces]
        return Flight(self.problem.epoch_s(name), state, (*self._gravity, *burns, *own))

    def _burn(self, vehicle: str, index: int) -> Burn:
        thrust = self.problem.vehicles[vehicle].thrust[index]
        owner = burn_owner(self.problem, vehicle, index)
        duration = self.problem.burn_duration_s(vehicle, index)

        def angle(key: str, stated: tuple[Number, ...] | Polynomial) -> tuple[Any, ...]:
            terms = (None,) * (stated.degree + 1) if isinstance(stated, Polynomial) else stated
            return tuple(
                self._number(
                    owner,
                    f"{key}{n}",
                    per_second("rad", n),
                    "thrust",
                    term,
                    defaults.steering(n, duration),
                )
                for n, term in enumerate(terms)
            )

        a = self._number(owner, "a", "m/s2", "thrust", thrust.a, defaults.ACCELERATION_M_S2)
        b = self._number(owner, "b", "1/s", "thrust", thrust.b, defaults.mass_flow(duration))
        pitch, yaw = angle("pitch", thrust.pitch), angle("yaw", thrust.yaw)
        axes = None if thrust.axes is None else _orthonormal(thrust.axes)
        span = (
            -np.inf if thrust.start is None else thrust.start,
            np.inf if thrust.end is None else thrust.end,
        )
        return Burn(
            a,
            b,
            t0_s=self.problem.ignition_s(vehicle, index),
            span_s=None if span == ALWAYS else span,
            steering=Steering(pitch, yaw, axes) if pitch or yaw or thrust.axes else None,
        )

    def _sensor(self, track: Track) -> Sensor:
        kind, source = track.description, track.observer or track.label
        if isinstance(track.kind, str):
            stated = self.problem.observers[source].bias if track.observer else {}
            measurement = kind.measurement(
                **{
                    key: self._number(source, key, unit, "bias", stated.get(key), default)
                    for key, (unit, default) in kind.biases.items()
                    if not isinstance(stated, str)
                }
            )
        else:
            measurement = self._custom(track.label, track.kind, "bias")
        owner, key = (source, "sigma") if track.sigma is None else (track.label, "sigma")
        if len({other.kind_name for other in self.problem.tracks_of(owner)}) > 1:
            key = f"sigma_{track.kind_name}"
        sigma = self._number(owner, key, kind.unit, "noise", track.sigma, kind.sigma)
        if track.noise == "normal":
            return Sensor(measurement, Noise(sigma))
        dof = self._number(track.label, "dof", "", "noise", track.dof)
        return Sensor(measurement, Noise(sigma, dof))

    def _custom(self, owner: str, part: Any, role: Role) -> Any:
        """A user's own module, with each prior in it made a parameter named after its field."""
        if isinstance(part, Custom):
            raise InputError(
                f"{owner!r} uses the Python class {part.custom}, which files do not store; "
                "build this problem in Python"
            )

        def leaf(path: Any, value: Any) -> Any:
            key = jax.tree_util.keystr(path, simple=True, separator="_")
            if isinstance(value, Prior):
                return self._number(owner, key, min(value.units, default=""), role, value)
            if np.asarray(value).dtype.kind not in "fiub":
                raise InputError(
                    f"{type(part).__name__}.{key} is not a number, an array or a prior; "
                    "declare it with equinox.field(static=True)"
                )
            return np.asarray(value)

        return jax.tree.map_with_path(leaf, part)


def _orthonormal(axes: Axes) -> np.ndarray:
    forward = np.array(axes.forward)
    left = np.cross(axes.up, forward)
    left /= np.linalg.norm(left)
    return np.stack([forward, np.cross(forward, left), left])
