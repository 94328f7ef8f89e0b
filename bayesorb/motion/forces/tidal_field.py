"""The part of the Earth's field that comes and goes with the tides."""

import math

import jax.numpy as jnp
from jax.lax import optimization_barrier, stop_gradient

from bayesorb.arrays import Array, Scalar
from bayesorb.motion.forces.force import Force, Vector
from bayesorb.motion.forces.harmonics import fixed_acceleration
from bayesorb.motion.series import Series


class TidalField(Force):
    """`Harmonics` whose weights change. Its gradient, a hundred-millionth of all, is left out."""

    gm_m3_s2: Scalar
    radius_m: Scalar
    table: Series  # of `field_table`, flattened, since XLA then evaluates it three times as fast
    to_fixed: Series

    @property
    def _size(self) -> int:
        return math.isqrt(self.table.coefficients.shape[-1] // 7)

    def cost(self) -> float:
        return 10 + self._size**2 / 7

    def __call__(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Vector:
        t_s, r_m = stop_gradient((t_s, r_m))
        flat = optimization_barrier(stop_gradient(self.table(t_s)))
        rotation, table = self.to_fixed(t_s), flat.reshape(self._size, 7, self._size)
        fixed = fixed_acceleration(table, jnp.sum(rotation * r_m, axis=1) / self.radius_m)
        return self.gm_m3_s2 / self.radius_m**2 * jnp.sum(rotation * fixed[:, None], axis=0)
