"""An expensive function of the parameters, expanded to second order over a cloud of them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from jax.tree_util import register_dataclass
from jaxtyping import Float

from bayesorb.arrays import Array, namespace

CURVED = 14  # directions, those that move the result most; it is linear in the rest
_STEP = 1.7  # in the cloud's standard deviations: the second differences are then best on average
_LINEAR = 0.03  # the largest bend, beside the smallest slope, that is left out
_THINNEST = 1e-3  # of a direction, beside the parameters' own standard deviations


@register_dataclass
@dataclass(frozen=True)
class Taylor:
    """A polynomial along principal axes: linear in all, and quadratic in the first `curved`."""

    centre: Float[Array, " parameters"]
    to_axes: Float[Array, "parameters parameters"]
    coefficients: Float[Array, "terms ..."]
    curved: int = field(metadata={"static": True})  # how many directions have products

    def terms(self, values: Array) -> Array:
        """1, each coordinate, and the products of the first few; in NumPy or JAX as `values` is."""
        xp = namespace(values)
        x = (values - self.centre) @ self.to_axes
        first, second = np.triu_indices(self.curved)
        return xp.concatenate([xp.ones_like(x[..., :1]), x, x[..., first] * x[..., second]], -1)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return np.tensordot(self.terms(values), self.coefficients, 1)


def expand(
    function: Callable[[np.ndarray], np.ndarray], cloud: np.ndarray, linear: bool = False
) -> Taylor:
    """By central differences of `function`, from points (n, parameters) to results (n, ...)."""
    # The principal axes of the cloud, each one step long.
    centre, size = cloud.mean(axis=0), cloud.shape[1]
    sd = np.maximum(cloud.std(axis=0), 1e-12 * np.abs(centre) + 1e-300)
    scores = (cloud - centre) / sd
    variances, directions = np.linalg.eigh(scores.T @ scores / len(cloud))
    axes = _STEP * np.sqrt(np.maximum(variances, _THINNEST**2))[:, None] * directions.T * sd

    # A step each way along each axis gives its slope and its bend.
    results = function(centre + np.vstack([np.zeros(size), axes, -axes]))
    middle = results[0]
    ahead, behind = results[1 : size + 1], results[size + 1 :]
    slopes = ((ahead - behind) / 2).reshape(size, -1)
    bend = ((ahead + behind) / 2 - middle).reshape(size, -1)

    # Turn the axes so that those which move the result most come first.
    squares, turn = np.linalg.eigh(slopes @ slopes.T)
    squares, turn = squares[::-1], turn[:, ::-1].T
    is_curved = not linear and np.sum(bend**2) > _LINEAR**2 * squares[-1]
    curved = min(CURVED, size) if is_curved else 0
    axes, slopes = turn @ axes, (turn @ slopes).reshape(size, *middle.shape)
    to_axes = np.linalg.inv(axes / sd) / sd[:, None]
    if not curved:
        return Taylor(centre, to_axes, np.concatenate([middle[None], slopes]), 0)

    # Second differences along the mean of each pair of curved axes give their product's term.
    first, second = np.triu_indices(curved)
    steps = (axes[first] + axes[second]) / 2
    ahead, behind = np.split(function(centre + np.vstack([steps, -steps])) - middle, 2)
    bends, own = (ahead + behind) / 2, np.flatnonzero(first == second)
    products = np.where(
        (first == second).reshape(-1, *[1] * middle.ndim),
        bends,
        4 * bends - bends[own[first]] - bends[own[second]],
    )
    slopes[: len(own)] = (ahead - behind)[own] / 2
    return Taylor(centre, to_axes, np.concatenate([middle[None], slopes, products]), curved)
