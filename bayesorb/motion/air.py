"""The standard atmosphere inside a compiled program."""

import jax
import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Array, take
from bayesorb.reference.standard_atmosphere import standard_air


def at_height(column: np.ndarray, height_m: Array) -> jax.Array:
    """A column of `standard_air`, interpolated. All but its last row are evenly spaced."""
    heights_m = standard_air().height_m
    slopes = np.diff(column) / np.diff(heights_m)
    place = jnp.floor((height_m - heights_m[0]) / (heights_m[1] - heights_m[0]))
    row = jnp.clip(jnp.nan_to_num(place), 0, len(slopes) - 1).astype(int)
    return take(column, row) + take(slopes, row) * (height_m - take(heights_m, row))
