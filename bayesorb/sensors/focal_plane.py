"""Focal-plane coordinates of a camera on an orbiting observer."""

from types import ModuleType
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Scalar
from bayesorb.sensors.measurement import Measurement, States, Values, Vectors
from bayesorb.sensors.placement import Placement, moved, needed_by


class _Camera(NamedTuple):
    """Vectors are tuples of rows: XLA vectorises a loop over them, but not one over a stack."""

    r_m: tuple[Values, ...]
    axes: list[tuple[Values, ...]]
    observer: States


class FocalPlane(Measurement):
    """(alpha, beta) = (y / x, z / x) in the observer's axes: x up, y east, z north.

    The true pair is turned counter-clockwise by `d_theta`, then shifted by (`d_alpha`,
    `d_beta`). North is towards the frame's z axis. There is no light time. `d_time` is added to the
    times.
    """

    components: ClassVar[tuple[str, ...]] = ("alpha", "beta")
    unit: ClassVar[str] = "rad"

    d_alpha: Scalar = 0.0
    d_beta: Scalar = 0.0
    d_theta: Scalar = 0.0
    d_time: Scalar | None = None
    placement: Placement | None = None

    def needs(self) -> tuple[str, ...]:
        return needed_by(self.placement)

    def needs_acceleration(self) -> bool:
        return self.d_time is not None

    @staticmethod
    def geometry(observer: States) -> _Camera:
        axes = [tuple(axis) for axis in _axes(observer.r_m, jnp)]
        return _Camera(tuple(observer.r_m), axes, observer)

    def __call__(self, vehicle: States, camera: _Camera) -> tuple[Values, Values]:
        if self.placement is not None:
            camera = self.geometry(moved(camera.observer, self.placement))
        if self.d_time is not None:
            camera = self.geometry(camera.observer.later(self.d_time))
            vehicle = vehicle.later(self.d_time)
        r_m, axes, _ = camera
        d = [far - near for far, near in zip(jnp.unstack(vehicle.r_m), r_m, strict=True)]
        x, y, z = (axis[0] * d[0] + axis[1] * d[1] + axis[2] * d[2] for axis in axes)
        cos, sin = jnp.cos(self.d_theta), jnp.sin(self.d_theta)
        inverse = 1 / x
        alpha, beta = y * inverse, z * inverse
        return cos * alpha - sin * beta + self.d_alpha, sin * alpha + cos * beta + self.d_beta

    def sight_lines(self, values: np.ndarray, observer: States) -> np.ndarray:
        # (alpha, beta) is the same for a vehicle straight opposite; the camera looks down.
        alpha, beta = values[:, 0] - self.d_alpha, values[:, 1] - self.d_beta
        cos, sin = np.cos(self.d_theta), np.sin(self.d_theta)
        up, east, north = _axes(observer.r_m, np)
        line = -(up + (cos * alpha + sin * beta) * east + (cos * beta - sin * alpha) * north)
        return np.asarray(line / np.linalg.norm(line, axis=0)).T


def _axes(r_m: Vectors, xp: ModuleType) -> tuple[Vectors, Vectors, Vectors]:
    """Up, east and north at positions (3, n), with `xp` either NumPy or jax.numpy."""
    x, y, z = r_m
    across = xp.sqrt(x * x + y * y)
    distance = xp.sqrt(x * x + y * y + z * z)
    east = xp.stack([-y, x, xp.zeros_like(x)]) / across
    north = xp.stack([-z * x / across, -z * y / across, across]) / distance
    return r_m / distance, east, north
