"""The spherical-harmonic field of a turning body, without its point mass."""

import math
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float
from scipy.special import gammaln

from bayesorb.arrays import Array, Scalar
from bayesorb.motion.forces.force import Force, Vector
from bayesorb.motion.series import Series

# The last two degrees of the recursion, and the weighted sums so far.
_Recursion: TypeAlias = tuple[Array, Array, Array]
_STEPS_AT_ONCE = 4  # for fewer passes over the sums, and rows that fill whole vector registers
# Slopes are whole to degree 20. What lies beyond is a ten-thousandth of them, and most of the work.
_GRADIENT_ROWS = 24


class Harmonics(Force):
    """Cunningham's method (Montenbruck and Gill, section 3.2.5), normalised. It has no pole."""

    gm_m3_s2: Scalar
    radius_m: Scalar
    table: Float[Array, "steps 7 orders"]  # from `field_table`
    to_fixed: Series  # the rotation into the body's frame

    def cost(self) -> float:
        return 10 + len(self.table) ** 2 / 12

    def rough(self) -> Force:
        if len(self.table) <= _GRADIENT_ROWS:
            return self
        return replace(self, table=self.table[:_GRADIENT_ROWS, :, :_GRADIENT_ROWS])

    def __call__(self, t_s: Array, r_m: Vector, v_m_s: Vector) -> Vector:
        rotation = self.to_fixed(t_s)
        fixed = _field(self.table, jnp.sum(rotation * r_m, axis=1) / self.radius_m)
        return self.gm_m3_s2 / self.radius_m**2 * jnp.sum(rotation * fixed[:, None], axis=0)


def field_table(c: np.ndarray, s: np.ndarray) -> np.ndarray:
    """From fully normalised coefficients [degree, order], of which degrees 0 and 1 are ignored.

    Each component of the acceleration is itself a series in the solid harmonics V and W, one
    degree higher. Step k of the table is for the degrees that exceed each order by k. It holds the
    recursion's one coefficient, then the weights of V in x, y and z, then those of W.
    """
    size = _STEPS_AT_ONCE * math.ceil((len(c) + 1) / _STEPS_AT_ONCE)
    table = np.zeros((size, 7, size))
    orders = np.arange(size)
    degrees = orders[:, None] + orders
    table[:, 0] = (degrees**2 - orders**2) / np.abs(4 * degrees**2 - 1)
    # The recursion is that of monic polynomials, so their leading factors go into the weights.
    sectorial = np.cumprod(np.sqrt(np.r_[1, 3, (2 * orders[2:] + 1) / (2 * orders[2:])]))
    leading = np.cumprod(np.vstack([sectorial, table[1:, 0] ** -0.5]), axis=0)

    def log_norm(n: np.ndarray, m: np.ndarray) -> np.ndarray:
        return (np.log((2 - (m == 0)) * (2 * n + 1)) + gammaln(n - m + 1) - gammaln(n + m + 1)) / 2

    n, m = (index[3:] for index in np.tril_indices(len(c)))
    cos, sin, none = c[n, m], s[n, m] * (m > 0), np.zeros(len(n))
    for order, factor, weights in (
        (m + 1, np.where(m > 0, 0.5, 1.0), (-cos, sin, none, -sin, -cos, none)),
        (np.abs(m - 1), (m > 0) * (n - m + 2) * (n - m + 1) / 2, (cos, sin, none, sin, -cos, none)),
        (m, n - m + 1, (none, none, -cos, none, none, -sin)),
    ):
        scale = factor * np.exp(log_norm(n, m) - log_norm(n + 1, order))
        for row, weight in enumerate(weights, 1):
            np.add.at(table[:, row], (n + 1 - order, order), scale * weight)
    table[:, 1:] *= leading[:, None]
    return table


def fixed_acceleration(table: Array, r: Array) -> Array:
    """The acceleration, in GM / R², at a body-fixed position in radii."""
    inverse = 1 / jnp.sum(r * r)
    x, y, z = r * inverse
    size = table.shape[-1]

    def advance(carry: _Recursion, steps: Array) -> tuple[_Recursion, None]:
        now, before, sums = carry
        for rows in steps:
            sums = sums + rows[1:] * now
            now, before = z * now - rows[0] * inverse * before, now
        return (now, before, sums), None

    start: _Recursion = jnp.ones(size), jnp.zeros(size), jnp.zeros((6, size))
    (_, _, sums), _ = jax.lax.scan(advance, start, table.reshape(-1, _STEPS_AT_ONCE, 7, size))
    real, imaginary = jnp.full(size, jnp.sqrt(inverse)), jnp.zeros(size)
    for bit in range((size - 1).bit_length()):  # (x + iy) to the power of each order, by squaring
        has = ((np.arange(size) >> bit) & 1) == 1
        a, b = jnp.where(has, x, 1.0), jnp.where(has, y, 0.0)
        real, imaginary = real * a - imaginary * b, real * b + imaginary * a
        x, y = x * x - y * y, 2 * x * y
    return jnp.sum(sums[:3] * real + sums[3:] * imaginary, axis=1)


_field = jax.custom_jvp(fixed_acceleration)


@_field.defjvp
def _field_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    """Through the 3 x 3 gradient, so that the cost does not grow with the number of parameters."""
    table, r = primals
    coarse = partial(fixed_acceleration, table[:_GRADIENT_ROWS, :, :_GRADIENT_ROWS])
    with_slope = jax.vmap(lambda axis: jax.jvp(coarse, (r,), (axis,)), out_axes=(None, 1))
    value, gradient = with_slope(jnp.eye(3))
    if len(table) > _GRADIENT_ROWS:
        value = fixed_acceleration(table, r)
    return value, jnp.sum(gradient * tangents[1], axis=1)
