"""What a measurement is."""

import abc
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np


class States(NamedTuple):
    """A body's inertial positions and velocities, each (3, n), at the n times of a track."""

    t_s: Any
    r_m: Any
    v_m_s: Any


def components_of(readings: Any) -> tuple[Any, ...]:
    """What a measurement returned, as a tuple of its components."""
    if isinstance(readings, tuple | list):
        return tuple(readings)
    return jnp.unstack(jnp.atleast_2d(readings))


class Measurement(eqx.Module):
    """What a sensor reads of a vehicle. Subclass it to add your own.

    Fields are numbers or arrays; in a problem, any field that is one number may be a prior.
    A subclass names its `components` and their SI `unit`.
    """

    components: ClassVar[tuple[str, ...]] = ("value",)
    unit: ClassVar[str] = ""

    @abc.abstractmethod
    def __call__(self, vehicle: States, observer: Any) -> Any:
        """Noise-free readings: an array (components, n), or a tuple with each component's (n,).

        `observer` is what `geometry` returned, or None for a track with no observer.
        """

    @staticmethod
    def geometry(observer: States) -> Any:
        """Whatever depends on the observer alone. For a known orbit it is computed only once."""
        return observer

    def positions_m(self, values: np.ndarray) -> np.ndarray | None:
        """For the first guess: the positions (n, 3) that readings (n, components) fix, if any."""
        return None

    def sight_lines(self, values: np.ndarray, observer_m: np.ndarray) -> np.ndarray | None:
        """For the first guess: unit vectors (n, 3) from the observer to the vehicle, if known."""
        return None
