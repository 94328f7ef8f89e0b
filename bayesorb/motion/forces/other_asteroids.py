"""The large asteroids' pull on a body that may be one of them, whatever it is called."""

import jax.numpy as jnp
from jax.lax import stop_gradient

from bayesorb.arrays import Array
from bayesorb.motion.forces.force import Vector
from bayesorb.motion.forces.solar_system import Asteroids

# A body this near a tabulated one, and this slow beside it, is that body. The distance allows
# for a rough first orbit. Asteroids pass one another at kilometres a second.
_SAME_M, _SAME_M_S = 1e9, 100.0
_STEP_S = 60.0  # of the difference that gives the tabulated velocities, to 0.2 m/s


class OtherAsteroids(Asteroids):
    def __call__(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Vector:
        t_s, r_m, v_m_s = stop_gradient((t_s, r_m, v_m_s))
        bodies_m = self.positions_m(t_s)
        bodies_m_s = (self.positions_m(t_s + _STEP_S) - bodies_m) / _STEP_S
        near = jnp.sum((bodies_m - r_m[:, None]) ** 2, axis=0) < _SAME_M**2
        slow = jnp.sum((bodies_m_s - v_m_s[:, None]) ** 2, axis=0) < _SAME_M_S**2
        gm_m3_s2 = jnp.where(near & slow, 0.0, self.gm_m3_s2)
        return Asteroids(gm_m3_s2, self.positions_m, self.reflex_m_s2)(t_s, r_m, v_m_s)
