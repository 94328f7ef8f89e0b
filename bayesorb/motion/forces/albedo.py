"""The pressure of the light that the Earth reflects, and of the heat that it gives off."""

import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient

from bayesorb.arrays import Array, Scalar
from bayesorb.motion.forces.force import Force, Vector, unit_vector
from bayesorb.motion.series import Series
from bayesorb.reference.constants import (
    AU_M,
    EARTH_RADIUS_M,
    LIGHT_M_S,
    OBLIQUITY_RAD,
    SOLAR_IRRADIANCE_W_M2,
)

_RINGS, _SPOKES = 3, 8
_TWILIGHT = 0.1  # in the sine of the Sun's height: an edge would call for short steps
# A quadrature over the Earth's disc: Gauss's in the cosine of the angle at which a ray leaves.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(_RINGS)
_LEAVING = np.repeat((_POINTS + 1) / 2, _SPOKES)
_SHARES = np.repeat(_WEIGHTS, _SPOKES) / _SPOKES * _LEAVING  # they sum to 1
_AROUND = 2 * np.pi / _SPOKES * (np.arange(_SPOKES) + np.arange(_RINGS)[:, None] / _RINGS).ravel()


class EarthRadiation(Force):
    """On a sphere, from a matt Earth with the zonal albedo and emissivity of Knocke et al. (1988).

    Its slopes in the position and velocity, a hundred-millionth of gravity's, are left out.
    """

    cr: Scalar
    area_m2: Scalar
    mass_kg: Scalar
    sun_m: Series  # (3, 1)
    pole: Vector

    def cost(self) -> float:
        return 15.0

    def __call__(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Vector:
        return (
            self.cr
            * self.area_m2
            / self.mass_kg
            * self._pressure(*stop_gradient((t_s, r_m, v_m_s)))
        )

    def _pressure(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Vector:
        distance, sun_m = jnp.sqrt(jnp.sum(r_m * r_m)), self.sun_m(t_s)[:, 0]
        up, across, sun = r_m / distance, unit_vector(jnp.cross(r_m, v_m_s)), unit_vector(sun_m)
        limb = jnp.minimum(EARTH_RADIUS_M / distance, 1.0)  # the sine of its angle from the nadir
        sine = limb * np.sqrt(1 - _LEAVING**2)
        cosine = jnp.sqrt(1 - sine**2)
        aside = jnp.outer(across, jnp.cos(_AROUND)) + jnp.outer(
            jnp.cross(up, across), jnp.sin(_AROUND)
        )
        rays = up[:, None] * cosine - aside * sine  # from the ground to the vehicle
        normals = (up[:, None] - (cosine - limb * _LEAVING) * rays) / limb

        latitude = jnp.sum(normals * self.pole[:, None], axis=0)  # its sine
        height = jnp.sum(normals * sun[:, None], axis=0)  # likewise, of the Sun
        winter = -jnp.sum(sun * self.pole) / np.sin(OBLIQUITY_RAD) * latitude
        polar = 1.5 * latitude**2 - 0.5
        albedo, emissivity = (
            0.34 + 0.10 * winter + 0.29 * polar,
            0.68 - 0.07 * winter - 0.18 * polar,
        )
        lit = (height + height**2 / jnp.sqrt(height**2 + _TWILIGHT**2)) / 2
        sunlight = SOLAR_IRRADIANCE_W_M2 / LIGHT_M_S * AU_M**2 / jnp.sum(sun_m * sun_m)
        each = (albedo * lit + emissivity / 4) * _SHARES / cosine
        return sunlight * limb**2 * jnp.sum(each * rays, axis=1)
