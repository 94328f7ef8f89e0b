"""Standard coordinates, in which every prior is a standard normal and nothing is bounded."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import jax.scipy.special
import numpy as np
import scipy.special

from bayesorb.problem.priors import Prior


class PriorMap(eqx.Module):
    """The map from standard coordinates to the parameters' values, on the last axis."""

    offset: Any
    scale: Any
    bounded: Any
    logarithmic: Any

    @classmethod
    def of(cls, priors: Sequence[Prior]) -> "PriorMap":
        offset, scale = np.array([prior.offset_and_scale for prior in priors]).reshape(-1, 2).T
        bounded = np.array([prior.bounded for prior in priors], bool)
        return cls(offset, scale, bounded, np.array([p.logarithmic for p in priors], bool))

    def __call__(self, u: Any) -> Any:
        """Values at `u`: in NumPy if it is a NumPy array, and in JAX otherwise."""
        xp: Any = np if isinstance(u, np.ndarray) else jnp
        ndtr: Any = scipy.special.ndtr if xp is np else jax.scipy.special.ndtr
        inner = self.offset + self.scale * xp.where(self.bounded, ndtr(u), u)
        exponent = xp.minimum(xp.where(self.logarithmic, inner, 0.0), 700.0)
        return xp.where(self.logarithmic, xp.exp(exponent), inner)

    def inverse(self, values: np.ndarray) -> np.ndarray:
        """The standard coordinates of `values`."""
        inner = np.where(self.logarithmic, np.log(np.where(self.logarithmic, values, 1.0)), values)
        level = (inner - self.offset) / self.scale
        inside = np.clip(level, 1e-300, 1 - 1e-16)
        return np.where(self.bounded, scipy.special.ndtri(inside), level)

    def slopes(self, u: np.ndarray) -> np.ndarray:
        """d(value)/du for each parameter."""
        density = np.where(self.bounded, np.exp(-0.5 * u**2) / np.sqrt(2 * np.pi), 1.0)
        return np.asarray(self.scale * density * np.where(self.logarithmic, self(u), 1.0))
