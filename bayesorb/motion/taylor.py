"""A dear function of the parameters, expanded to second order over a cloud of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax.tree_util import register_dataclass

CURVED = 14  # directions, those that move the result most; it is linear in the rest
_STEP = 1.7  # in the cloud's standard deviations: the second differences are then best on average
_LINEAR = 0.03  # the largest bend, beside the smallest slope, that is left out
_THINNEST = 1e-3  # of a direction, beside the parameters' own standard deviations


@register_dataclass
@dataclass(frozen=True)
class Taylor:
    centre: Any  # (parameters,)
    to_axes: Any  # (parameters, parameters)
    coefficients: Any  # (terms, ...)
    curved: int = field(metadata={"static": True})  # how many directions have products

    def terms(self, values: Any) -> Any:
        """1, each coordinate, and the products of the first few; in NumPy or JAX as `values` is."""
        xp: Any = np if isinstance(values, np.ndarray) else jnp
        x = (values - self.centre) @ self.to_axes
        first, second = np.triu_indices(self.curved)
        return xp.concatenate([xp.ones_like(x[..., :1]), x, x[..., first] * x[..., second]], -1)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return np.tensordot(self.terms(values), self.coefficients, 1)


def expand(function: Callable[[np.ndarray], np.ndarray], cloud: np.ndarray) -> Taylor:
    """By central differences of `function`, from points (n, parameters) to results (n, ...)."""
    centre, size = cloud.mean(axis=0), cloud.shape[1]
    sd = np.maximum(cloud.std(axis=0), 1e-12 * np.abs(centre) + 1e-300)
    scores = (cloud - centre) / sd
    variances, directions = np.linalg.eigh(scores.T @ scores / len(cloud))
    axes = _STEP * np.sqrt(np.maximum(variances, _THINNEST**2))[:, None] * directions.T * sd
    results = function(centre + np.vstack([np.zeros(size), axes, -axes]))
    middle = results[0]
    slopes = ((results[1 : size + 1] - results[size + 1 :]) / 2).reshape(size, -1)
    squares, turn = (x[..., ::-1].T for x in np.linalg.eigh(slopes @ slopes.T))
    bend = ((results[1 : size + 1] + results[size + 1 :]) / 2 - middle).reshape(size, -1)
    curved = min(CURVED, size) * bool(np.sum(bend**2) > _LINEAR**2 * squares[-1])
    axes, slopes = turn @ axes, (turn @ slopes).reshape(size, *middle.shape)
    to_axes = np.linalg.inv(axes / sd) / sd[:, None]
    if not curved:
        return Taylor(centre, to_axes, np.concatenate([middle[None], slopes]), 0)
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
