"""The finest forces on a body about the Sun.

Only relativity has slopes. The error of leaving one out grows as the square of the angle flown,
and for relativity it would reach a hundredth in a century.
"""

import jax
import jax.numpy as jnp
from jax.lax import stop_gradient
from jaxtyping import Float

from bayesorb.arrays import Array
from bayesorb.motion.forces.force import Force, Vector
from bayesorb.motion.forces.gravity import J2
from bayesorb.motion.forces.third_bodies import ThirdBodies
from bayesorb.motion.series import Series
from bayesorb.reference.constants import GM_M3_S2, LIGHT_M_S

_INSIDE_M = 5e6  # from the Earth's centre; keeps a path through it finite


class Asteroids(ThirdBodies):
    reflex_m_s2: Series  # of the Sun, to all the lesser ones

    def cost(self) -> float:
        return 10.0

    def __call__(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Vector:
        t_s, r_m = stop_gradient((t_s, r_m))
        return super().__call__(t_s, r_m, v_m_s) - self.reflex_m_s2(t_s)


class Oblateness(Force):
    """Of the Sun and of the Earth."""

    sun: J2
    earth: J2
    earth_m: Series  # (3, 1)

    def cost(self) -> float:
        return 4.0

    def __call__(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Vector:
        t_s, r_m = stop_gradient((t_s, r_m))
        near = r_m - self.earth_m(t_s)[:, 0]
        near *= jnp.maximum(1.0, _INSIDE_M / jnp.sqrt(jnp.sum(near * near)))
        return self.sun(t_s, r_m, v_m_s) + self.earth(t_s, near, v_m_s)


class EinsteinInfeldHoffmann(Force):
    """What relativity adds to the Sun's pull, among the planets (Park et al. 2021, equation 27).

    Beside `Schwarzschild` it has the planets' potential, and the Sun's motion about the barycentre.
    """

    gm_m3_s2: Float[Array, " bodies"]
    positions_m: Series  # (3, bodies)

    def cost(self) -> float:
        return 6.0 + len(self.gm_m3_s2)

    def __call__(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Vector:
        t_s = stop_gradient(jnp.asarray(t_s, float))
        bodies, rates = jax.jvp(self.positions_m, (t_s,), (1.0,))
        gm, distance = GM_M3_S2["sun"], jnp.sqrt(jnp.sum(r_m * r_m))
        from_sun = jnp.sqrt(jnp.sum(bodies**2, axis=0))
        apart = jnp.sqrt(
            jnp.sum((bodies - stop_gradient(r_m)[:, None]) ** 2, axis=0) + _INSIDE_M**2
        )
        sun_v = -jnp.sum(self.gm_m3_s2 * rates, axis=1) / (gm + jnp.sum(self.gm_m3_s2))
        sun_a = jnp.sum(self.gm_m3_s2 * bodies / from_sun**3, axis=1)
        v = v_m_s + sun_v

        potentials = 4 * gm / distance + jnp.sum(self.gm_m3_s2 * (4 / apart + 1 / from_sun))
        speeds = jnp.sum(v * v + 2 * sun_v * sun_v - 4 * v * sun_v)
        speeds -= 1.5 * (jnp.sum(r_m * sun_v) / distance) ** 2 + 0.5 * jnp.sum(r_m * sun_a)
        pulls = (potentials - speeds) * r_m + jnp.sum(r_m * (4 * v - 3 * sun_v)) * v_m_s
        return gm / LIGHT_M_S**2 * (pulls / distance**3 + 3.5 * sun_a / distance)
