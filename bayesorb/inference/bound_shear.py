"""Letting the other parameters follow a bounded one's value, which levels off at its bounds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from jax.tree_util import register_dataclass

from bayesorb.inference.standard import normal_cdf


@register_dataclass
@dataclass(frozen=True)
class BoundShear:
    """The others follow Φ(u) of a bounded parameter where whitening has them follow u itself.

    The bounded parameters do not move, so the Jacobian's determinant is 1.
    """

    picks: Any  # (bounded, parameters): a 1 in each row
    centre: Any  # their standard coordinates at the mode
    follow: Any  # (bounded, parameters): how the others move with each, there

    def __call__(self, u: Any) -> Any:
        """What is added to `u`."""
        own = u @ self.picks.T
        density = np.e ** (-(self.centre**2) / 2) / np.sqrt(2 * np.pi)
        level = (normal_cdf(own) - normal_cdf(self.centre)) / density
        return (level - (own - self.centre)) @ self.follow

    def chain(self, matrix: np.ndarray, u: np.ndarray) -> np.ndarray:
        """A Jacobian with respect to the coordinates before the shear, from one after it."""
        slopes = np.exp((self.centre**2 - (self.picks @ u) ** 2) / 2) - 1
        return np.asarray(matrix + (matrix @ self.follow.T * slopes) @ self.picks)
