"""The linear change of variables that makes the posterior a standard normal near its mode."""

from dataclasses import dataclass
from typing import Any

from jax.tree_util import register_dataclass
import numpy as np

from bayesorb.inference.linearisation import Linearisation
from bayesorb.inference.speed_shear import SpeedShear


@register_dataclass
@dataclass(frozen=True)
class Whitening:
    """u = centre + z @ axes, then any shear. Each row of `axes` is one standard deviation.

    The noise levels' axes come last; before them the others, from the widest to the narrowest.
    Width is measured against what the data would give for each parameter alone. That makes the
    widest axes the geometric freedoms, such as range, along which a ridge runs most smoothly.
    """

    centre: Any
    axes: Any
    log_volume: Any  # of the determinant of `axes`
    shear: SpeedShear | None = None

    @classmethod
    def at(
        cls, point: Linearisation, is_noise: np.ndarray, shear: SpeedShear | None = None
    ) -> "Whitening":
        matrix = point.matrix if shear is None else shear.chain(point.matrix, point.u)
        blocks = []
        for columns in (~is_noise, is_noise):
            scale = np.linalg.norm(matrix[:, columns], axis=0)
            _, singular, right = np.linalg.svd(matrix[:, columns] / scale, full_matrices=False)
            blocks.append((right / singular[:, None] / scale)[::-1] @ np.eye(len(columns))[columns])
        axes = np.concatenate(blocks)
        centre = point.u if shear is None else point.u - shear(point.u)
        return cls(centre, axes, np.linalg.slogdet(axes)[1], shear)

    def __call__(self, z: Any) -> tuple[Any, Any]:
        """Standard coordinates at `z`, and the log of the map's Jacobian."""
        u = self.centre + z @ self.axes[: z.shape[-1]]
        return u if self.shear is None else u + self.shear(u), self.log_volume

    def inverse(self, u: np.ndarray) -> np.ndarray:
        """z at standard coordinates (points, size)."""
        linear = u if self.shear is None else u - self.shear(u)
        return np.asarray(np.linalg.solve(self.axes.T, (linear - self.centre).T).T)
