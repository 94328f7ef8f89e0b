"""Sunlight on a satellite that turns its panels to the Sun, as navigation satellites do."""

import equinox as eqx
import jax.numpy as jnp

from bayesorb.arrays import Array, Scalar
from bayesorb.motion.forces.force import Vector, unit_vector
from bayesorb.motion.forces.radiation import RadiationPressure

# In the order of `Ecom.shares`.
TERMS = ("d_cos", "d_sin", "d_cos2", "d_sin2", "y", "y_cos", "y_sin", "b", "b_cos", "b_sin")


class Ecom(RadiationPressure):
    """CODE's empirical model (Beutler et al. 1994; Arnold et al. 2015), in shares of the push on
    a sphere. D points to the Sun, Y along the panels' axis, and B is D x Y. The angle is the
    vehicle's from the Sun, in the plane of the orbit."""

    shares: tuple[Scalar, ...] = eqx.field(kw_only=True)

    def cost(self) -> float:
        return super().cost() + 4

    def __call__(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Vector:
        d = unit_vector(self.sun_m(t_s)[:, 0] - r_m)
        y, normal = unit_vector(jnp.cross(d, r_m)), unit_vector(jnp.cross(r_m, v_m_s))
        ahead, up = unit_vector(jnp.cross(normal, self.sun_m(t_s)[:, 0])), unit_vector(r_m)
        cos, sin = jnp.sum(up * jnp.cross(ahead, normal)), jnp.sum(up * ahead)
        d_cos, d_sin, d_cos2, d_sin2, y0, y_cos, y_sin, b0, b_cos, b_sin = self.shares
        twice = d_cos2 * (cos * cos - sin * sin) + d_sin2 * 2 * sin * cos
        return self.push_m_s2(t_s, r_m) * (
            (d_cos * cos + d_sin * sin + twice - 1) * d
            + (y0 + y_cos * cos + y_sin * sin) * y
            + (b0 + b_cos * cos + b_sin * sin) * jnp.cross(d, y)
        )
