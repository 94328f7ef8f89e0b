"""Names for the arrays of the computing wing, whose maps run both in NumPy and in JAX."""

from types import ModuleType
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

# NumPy's outside a compiled program, and JAX's inside one.
Array: TypeAlias = np.ndarray | jax.Array
# One number in a module. Stacked modules have an array of them in its place.
Scalar: TypeAlias = float | Array

COMPLEX_STEP = 1e-30  # of a derivative by NumPy: nothing is subtracted, so the step can be tiny


def namespace(array: object) -> ModuleType:
    """NumPy for one of its arrays, and `jax.numpy` otherwise."""
    return np if isinstance(array, np.ndarray) else jnp


def take(array: Array, index: Array) -> jax.Array:
    """`array[index]`, without the checks of bounds that would fill the compiled code."""
    return jnp.asarray(array).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
