"""Sunlight's pressure on a sphere."""

import jax
import jax.numpy as jnp

from bayesorb.arrays import Array, Scalar
from bayesorb.motion.forces.force import Force, Vector, unit_vector
from bayesorb.motion.series import Series
from bayesorb.reference.constants import AU_M, LIGHT_M_S, RADIUS_M, SOLAR_IRRADIANCE_W_M2

_ALMOST_ONE = 1 - 1e-12  # where arcsines still have a slope


class RadiationPressure(Force):
    """cr (A / m) times the pressure of the sunlight that the central body does not hide."""

    cr: Scalar
    area_m2: Scalar
    mass_kg: Scalar
    sun_m: Series  # (3, 1), from the centre
    shadow_radius_m: Scalar | None = None  # of the central body; None if that is the Sun

    def cost(self) -> float:
        return 8.0

    def __call__(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Vector:
        return self.push_m_s2(t_s, r_m) * unit_vector(r_m - self.sun_m(t_s)[:, 0])

    def push_m_s2(self, t_s: Array, r_m: Vector) -> Array:
        away = r_m - self.sun_m(t_s)[:, 0]
        pressure = SOLAR_IRRADIANCE_W_M2 / LIGHT_M_S * AU_M**2 / jnp.sum(away * away)
        if self.shadow_radius_m is not None:
            # The Sun's disc is taken as a normal of the same variance. That is within 0.05 of a
            # sharp disc and, unlike it, is smooth, which integrators of high order need.
            pressure *= (1 + jax.lax.erf(2**0.5 * self._clearance(t_s, r_m))) / 2
        return self.cr * self.area_m2 / self.mass_kg * pressure

    def longest_step_s(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Scalar:
        if self.shadow_radius_m is None:
            return jnp.inf
        # The time to cover most of the way to the penumbra, or about one solar radius within it.
        now, soon = self._clearance(t_s, r_m), self._clearance(t_s + 1, r_m + v_m_s)
        return jnp.maximum(0.8 * jnp.abs(now) - 1.5, 1.2) / (jnp.abs(soon - now) + 1e-12)

    def _clearance(self, t_s: Array, r_m: Vector) -> Array:
        """How far the Sun's centre stands above the body's limb, in the Sun's radii."""
        assert self.shadow_radius_m is not None
        away = r_m - self.sun_m(t_s)[:, 0]
        distance, height = jnp.sqrt(jnp.sum(away * away)), jnp.sqrt(jnp.sum(r_m * r_m))
        cosine = jnp.sum(r_m * away) / (height * distance)
        apart = jnp.arccos(jnp.clip(cosine, -_ALMOST_ONE, _ALMOST_ONE))
        limb = jnp.arcsin(jnp.minimum(self.shadow_radius_m / height, _ALMOST_ONE))
        return (apart - limb) * distance / RADIUS_M["sun"]
