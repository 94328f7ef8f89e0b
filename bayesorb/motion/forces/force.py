"""What a force is, and the equation of motion that a set of them makes."""

import abc
from typing import TypeAlias, cast

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Float

from bayesorb.arrays import Array, Scalar
from bayesorb.motion.series import Series

Vector: TypeAlias = Float[Array, "3"]  # on inertial axes, unless its name says otherwise
Window: TypeAlias = tuple[Scalar, Scalar]  # a start and an end, in seconds

# A moment at which forces start or stop, as pairs: a force's place, and 0 (start) or 1 (end).
Switch: TypeAlias = tuple[tuple[int, int], ...]

ALWAYS = (-jnp.inf, jnp.inf)
_COSTLY = 20  # the summed `cost` of forces whose propagations are worth sparing


class Force(eqx.Module):
    """An acceleration on a vehicle. Subclass it to add your own.

    Fields are numbers or arrays; in a problem, any field that is one number may be a prior.
    """

    @abc.abstractmethod
    def __call__(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Vector:
        """Acceleration in m/s², shape (3,), in the inertial frame of `r_m` and `v_m_s`."""

    def window_s(self) -> Window:
        """When the force acts. No integration step crosses either end."""
        return ALWAYS

    def continued(self) -> "Force":
        """The same force, carried on smoothly beyond its window."""
        return self

    def rough(self) -> "Force":
        """A cheaper force with nearly the same slopes, for the differences between nearby paths."""
        return self

    def longest_step_s(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Scalar:
        """For a force with a sharp edge ahead, which an adaptive step could cross unawares."""
        return jnp.inf

    def cost(self) -> float:
        """Roughly how many point masses one evaluation costs. It guides the choice of sampler."""
        return 1.0


class Flight(eqx.Module):
    """A state at an epoch and the forces that carry it on: all that fixes a trajectory."""

    epoch_s: Scalar
    state: tuple[Scalar, ...]  # x, y, z in m; vx, vy, vz in m/s
    forces: tuple[Force, ...]
    order: int = eqx.field(static=True, default=5)  # of the Runge-Kutta method: 5 or 8
    switches: tuple[Switch, ...] = eqx.field(static=True, default=())  # those at uncertain times
    pace: Series | None = None  # the equations' seconds in one of the problem's, less 1

    @property
    def costly(self) -> bool:
        return sum(force.cost() for force in self.forces) > _COSTLY

    def derivative(self, t_s: Scalar, state: Float[Array, "6"], during_s: Scalar) -> jax.Array:
        """d(state)/dt under the forces that act at `during_s`.

        `during_s` is a time well inside the current stretch of integration, so that a step
        which ends on a cut-off still feels the burn at its last stage.
        """
        r_m, v_m_s = state[:3], state[3:]
        total = jnp.zeros(3)
        for force in self.forces:
            acceleration = force(cast(Array, t_s), r_m, v_m_s)
            window = force.window_s()
            if window is not ALWAYS:
                start, end = window
                acceleration = jnp.where((start <= during_s) & (during_s < end), acceleration, 0)
            total += acceleration
        rates = jnp.concatenate([v_m_s, total])
        return rates if self.pace is None else rates * (1 + self.pace(cast(Array, t_s)))

    def windows_s(self, switches_s: Array | None = None) -> list[list[Scalar]]:
        """Each force's window, or what it would be with the `switches` at these times."""
        windows = [list(force.window_s()) for force in self.forces]
        if switches_s is not None:
            for switch, t_s in zip(self.switches, switches_s, strict=True):
                for force, side in switch:
                    windows[force][side] = t_s
        return windows

    def switch_times_s(self) -> list[Scalar]:
        return [self.forces[force].window_s()[side] for (force, side), *_ in self.switches]

    def stops(self, end_s: float, switches_s: Array | None = None) -> list[float]:
        """The epoch, each time at which a force switches on the way to `end_s`, and `end_s`."""
        epoch = float(self.epoch_s)
        low, high = sorted((epoch, end_s))
        edges = {float(t) for window in self.windows_s(switches_s) for t in window}
        inside = {t for t in edges if low < t < high}
        return sorted(inside | {low, high}, reverse=bool(end_s < epoch))


def unit_vector(vector: Array) -> Array:
    """`vector` over its length along the first axis; zero, with a finite gradient, at zero."""
    square = vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2
    return vector / jnp.sqrt(jnp.where(square > 0, square, 1.0))
