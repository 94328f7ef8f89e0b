"""A minor planet's own push: the Yarkovsky effect, sunlight, or a comet's jets."""

import jax
import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Array, Scalar
from bayesorb.motion.forces.force import Force, Vector, unit_vector
from bayesorb.reference.constants import AU_M, DAY_S, GM_M3_S2

# g(r) = scale (r / r0)^-m (1 + (r / r0)^n)^-k, as (scale, r0 in au, m, n, k). Each is 1 at 1 au.
LAWS = {
    "inverse_square": np.array([1.0, 1.0, 2.0, 1.0, 0.0]),
    "water_ice": np.array([0.1112620426, 2.808, 2.15, 5.093, 4.6142]),
}
_DELAY_STEPS = 16


class Nongravitational(Force):
    """g(r) (A1 radial + A2 transverse + A3 normal), after Marsden, Sekanina and Yeomans (1973).

    With a `delay_s`, r is the distance that long before (Yeomans and Chodas 1989).
    """

    sizes_au_d2: tuple[Scalar, ...]
    law: Array  # one of `LAWS`
    delay_s: Scalar | None = None

    def cost(self) -> float:
        return 5.0 if self.delay_s is None else 40.0

    def __call__(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Vector:
        radial, normal = unit_vector(r_m), unit_vector(jnp.cross(r_m, v_m_s))
        scale, knee_au, m, n, k = self.law
        ratio = self._distance_m(r_m, v_m_s) / AU_M / knee_au
        a1, a2, a3 = self.sizes_au_d2
        push = a1 * radial + a2 * jnp.cross(normal, radial) + a3 * normal
        return scale * ratio**-m * (1 + ratio**n) ** -k * AU_M / DAY_S**2 * push

    def _distance_m(self, r_m: Vector, v_m_s: Vector) -> Array:
        """On the osculating conic, by Nyström's steps along the radius."""
        distance = jnp.sqrt(jnp.sum(r_m * r_m))
        if self.delay_s is None:
            return distance
        momentum_squared, h = jnp.sum(jnp.cross(r_m, v_m_s) ** 2), -self.delay_s / _DELAY_STEPS

        def pull(r: Array) -> Array:
            return (momentum_squared / r - GM_M3_S2["sun"]) / r**2

        def step(_: Array, motion: tuple[Array, Array]) -> tuple[Array, Array]:
            r, rate = motion
            middle = pull(r + rate * h / 2 + pull(r) * h**2 / 8)
            last = pull(r + rate * h + middle * h**2 / 2)
            later = r + rate * h + (pull(r) + 2 * middle) * h**2 / 6
            return later, rate + (pull(r) + 4 * middle + last) * h / 6

        start = distance, jnp.sum(r_m * v_m_s) / distance
        return jnp.abs(jax.lax.fori_loop(0, _DELAY_STEPS, step, start)[0])
