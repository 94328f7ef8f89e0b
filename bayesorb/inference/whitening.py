"""The linear change of variables that makes the posterior a standard normal near its mode."""

from typing import Any

import equinox as eqx
import numpy as np

from bayesorb.inference.linearisation import Linearisation


class Whitening(eqx.Module):
    """u = centre + z @ axes. Each row of `axes` is one standard deviation.

    The noise levels' axes come last; before them the others, from the widest to the narrowest.
    """

    centre: Any
    axes: Any

    @classmethod
    def at(cls, point: Linearisation, is_noise: np.ndarray) -> "Whitening":
        blocks = []
        for columns in (~is_noise, is_noise):
            _, singular, right = np.linalg.svd(point.matrix[:, columns], full_matrices=False)
            blocks.append((right / singular[:, None])[::-1] @ np.eye(len(columns))[columns])
        return cls(point.u, np.concatenate(blocks))

    def __call__(self, z: Any) -> tuple[Any, Any]:
        """Standard coordinates at `z`, and the log of the map's Jacobian up to a constant."""
        return self.centre + z @ self.axes, 0.0
