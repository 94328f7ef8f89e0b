"""The part of the Earth's field that comes and goes with the tides."""

import jax.numpy as jnp
from jax.lax import stop_gradient
from jaxtyping import Float

from bayesorb.arrays import Array, Scalar
from bayesorb.motion.forces.force import Force, Vector
from bayesorb.motion.forces.harmonics import fixed_acceleration
from bayesorb.motion.series import Series


class TidalField(Force):
    """`Harmonics` whose weights change. Its gradient, a hundred-millionth of all, is left out."""

    gm_m3_s2: Scalar
    radius_m: Scalar
    recursion: Float[Array, "steps 1 orders"]
    weights: Series  # (steps, 6, orders)
    to_fixed: Series

    def cost(self) -> float:
        return 10 + len(self.recursion) ** 2 / 5

    def __call__(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Vector:
        t_s, r_m = stop_gradient((t_s, r_m))
        rotation, table = self.to_fixed(t_s), jnp.hstack([self.recursion, self.weights(t_s)])
        fixed = fixed_acceleration(table, jnp.sum(rotation * r_m, axis=1) / self.radius_m)
        return self.gm_m3_s2 / self.radius_m**2 * jnp.sum(rotation * fixed[:, None], axis=0)
