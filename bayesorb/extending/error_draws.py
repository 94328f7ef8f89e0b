"""A fresh draw of the model's error in every reading, for NumPyro's prior predictive."""

import jax
import jax.numpy as jnp

from bayesorb.arrays import Array
from bayesorb.inference.model_error.conditional import Conditional, Filter


def drawn_error(given: Conditional, key: jax.Array) -> jax.Array:
    """In the order of the model's residuals."""
    scales = given.noise.scales[0]
    error = jnp.zeros(len(scales))
    for one, own_key in zip(given.filters, jax.random.split(key, len(given.filters)), strict=True):
        rows, used = one.space.rows, one.space.rows >= 0
        error = error.at[rows[used]].set(_in_sigmas(given, one, own_key)[used] / scales[rows[used]])
    return error


def _in_sigmas(given: Conditional, one: Filter, key: jax.Array) -> jax.Array:
    """Of one group, (steps, rows), by running its state-space model."""
    space, sizes = one.space, given.sizes
    matrices, roots = space.matrices(sizes, space.transitions(sizes), given.noise, slice(None))
    count, keys = space.rows.shape[1], jax.random.split(key, 4)

    def step(state: jax.Array, own: tuple[Array, Array]) -> tuple[jax.Array, jax.Array]:
        moved = own[0] @ state + own[1]
        return moved[count:], moved[:count]

    noise = [
        jnp.einsum("sij,sj->si", root[0], jax.random.normal(own, root.shape[1::2]))
        for root, own in zip(roots, keys[:2], strict=True)
    ]
    first = space.first_root(sizes, 1)[0] @ jax.random.normal(keys[2], (space.size,))
    shared = one.cells[0] @ jax.random.normal(keys[3], one.cells.shape[-1:])
    return jnp.asarray(jax.lax.scan(step, first, (matrices[0], jnp.hstack(noise)))[1] + shared)
