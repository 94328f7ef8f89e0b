"""Directions: azimuth and elevation, and right ascension and declination."""

from typing import ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Scalar, namespace
from bayesorb.reference.constants import EARTH_ROTATION_RAD_S, LIGHT_M_S
from bayesorb.sensors.atmosphere import bending_rad
from bayesorb.sensors.link import Link
from bayesorb.sensors.measurement import Components, States, Values, length, turned


def wrapped(angle: Values) -> Values:
    """The same angle, between -π and π."""
    return angle - 2 * np.pi * (angle / (2 * np.pi)).round()


def _spherical(x: Values, y: Values, z: Values) -> tuple[Values, Values]:
    return jnp.arctan2(y, x), jnp.arctan2(z, jnp.sqrt(x * x + y * y))


def _cartesian(around: np.ndarray, above: np.ndarray) -> np.ndarray:
    return np.array([np.cos(above) * np.cos(around), np.cos(above) * np.sin(around), np.sin(above)])


class AzimuthElevation(Link):
    """From a ground station: from north through east, and above the ellipsoid's horizon."""

    components: ClassVar[tuple[str, ...]] = ("azimuth", "elevation")
    unit: ClassVar[str] = "rad"

    d_azimuth: Scalar = 0.0
    d_elevation: Scalar = 0.0
    refraction: bool = eqx.field(static=True, default=True)

    def needs(self) -> tuple[str, ...]:
        return "axes", "height", "pole"

    def __call__(self, vehicle: States, observer: States) -> tuple[Values, Values]:
        there, here = self.ends(vehicle, self.placed(observer))
        line = there.r_m - here.r_m
        if self.light_time:  # the station's own speed aberrates the direction
            line += here.v_m_s * (length(line) / LIGHT_M_S)
        turn = EARTH_ROTATION_RAD_S * (here.t_s - observer.t_s)  # of the axes, since their time
        line -= turn * jnp.cross(observer.known["pole"], line, axis=0)
        east, north, up = turned(observer.known["axes"], line)
        azimuth, elevation = _spherical(north, east, up)
        if self.refraction:
            elevation += bending_rad(elevation, observer.known["height"])
        return azimuth + self.d_azimuth, elevation + self.d_elevation

    def residuals(self, observed: Components, predicted: Components) -> tuple[Values, ...]:
        return wrapped(observed[0] - predicted[0]), observed[1] - predicted[1]

    def with_errors(self, exact: np.ndarray, errors: np.ndarray) -> np.ndarray:
        azimuth, elevation = (exact + errors).T
        return np.column_stack([azimuth % (2 * np.pi), elevation])

    def sight_lines(self, values: np.ndarray, observer: States) -> np.ndarray:
        north, east, up = _cartesian(values[:, 0] - self.d_azimuth, values[:, 1] - self.d_elevation)
        return np.asarray(np.einsum("jin,jn->ni", observer.known["axes"], [east, north, up]))


class RaDec(Link):
    """Astrometric angles. The bias and the residual in right ascension are those on the sky.

    With `aberration`, they were measured against catalogue stars and not corrected for the stars'
    annual aberration, which a body that moves with the Earth does not share.
    """

    components: ClassVar[tuple[str, ...]] = ("ra", "dec")
    unit: ClassVar[str] = "rad"

    d_ra: Scalar = 0.0
    d_dec: Scalar = 0.0
    aberration: bool = eqx.field(static=True, default=False)
    frame: str | None = eqx.field(static=True, default=None)

    def needs(self) -> tuple[str, ...]:
        names = super().needs()
        if self.frame is not None:
            names += ("frame",)
        if self.aberration:
            names += ("drift",)
        return names

    def __call__(self, vehicle: States, observer: States) -> tuple[Values, Values]:
        there, here = self.ends(vehicle, self.placed(observer))
        line = there.r_m - here.r_m
        if self.aberration:
            line -= observer.known["drift"] * (length(line) / LIGHT_M_S)
        x, y, z = line if self.frame is None else turned(observer.known["frame"][0], line)
        ra, dec = _spherical(x, y, z)
        return ra + self.d_ra / jnp.cos(dec), dec + self.d_dec

    def residuals(self, observed: Components, predicted: Components) -> tuple[Values, ...]:
        dec = observed[1]
        on_the_sky = wrapped(observed[0] - predicted[0]) * namespace(dec).cos(dec)
        return on_the_sky, dec - predicted[1]

    def with_errors(self, exact: np.ndarray, errors: np.ndarray) -> np.ndarray:
        dec = np.clip(exact[:, 1] + errors[:, 1], -np.pi / 2, np.pi / 2)
        return np.column_stack([(exact[:, 0] + errors[:, 0] / np.cos(dec)) % (2 * np.pi), dec])

    def sight_lines(self, values: np.ndarray, observer: States) -> np.ndarray:
        line = _cartesian(
            values[:, 0] - self.d_ra / np.cos(values[:, 1]), values[:, 1] - self.d_dec
        )
        if self.frame is not None:
            line = np.einsum("jin,jn->in", observer.known["frame"][0], line)
        if self.aberration:
            line = line + observer.known["drift"] / LIGHT_M_S
        return np.asarray(line / length(line)).T
