"""A fresh draw of the model's error in every reading, for NumPyro's prior predictive."""

import jax
import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Array
from bayesorb.inference.model_error.conditional import Conditional, Filter


def drawn_error(given: Conditional, key: jax.Array) -> jax.Array:
    """In the order of the model's residuals."""
    scales = given.noise.scales[0]
    error = jnp.zeros(len(scales))
    for one, own_key in zip(given.filters, jax.random.split(key, len(given.filters)), strict=True):
        rows, used = one.space.rows, one.space.rows >= 0
        error = error.at[rows[used]].set(_in_sigmas(one, own_key)[used] / scales[rows[used]])
    return error


def _in_sigmas(one: Filter, key: jax.Array) -> jax.Array:
    """Of one group, (steps, rows), by running its state-space model."""
    matrices = np.array([step.matrix[0] for step in one.steps])
    roots = np.array([step.noise_root[0] for step in one.steps])
    count, keys = one.space.rows.shape[1], jax.random.split(key, 3)

    def step(state: jax.Array, own: tuple[Array, Array]) -> tuple[jax.Array, jax.Array]:
        moved = own[0] @ state + own[1]
        return moved[count:], moved[:count]

    noise = jnp.einsum("sij,sj->si", roots, jax.random.normal(keys[0], roots.shape[::2]))
    first = one.steps[0].state_root[0] @ jax.random.normal(keys[1], (one.space.size,))
    shared = one.cells[0] @ jax.random.normal(keys[2], one.cells.shape[-1:])
    return jnp.asarray(jax.lax.scan(step, first, (matrices, noise))[1] + shared)
