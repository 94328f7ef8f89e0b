"""Priors that tie several parameters together, each as residuals in standard deviations."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from bayesorb.arrays import Array, Scalar
from bayesorb.problem.parts.states import Near


class Constraint(Protocol):
    """A module whose call gives its residuals, in standard deviations."""

    def __call__(self) -> Array: ...


class Condition(NamedTuple):
    """One statement of a prior: in words for the report, and as modules for the model."""

    words: str
    modules: Sequence[Constraint]


class Height(eqx.Module):
    """A normal prior on the distance from the centre, with a soft floor.

    The floor's residual is the depth below it: exactly 0 above, and half a normal beneath. So the
    log density keeps a continuous slope, which NUTS and the search for modes both need.
    """

    position_m: tuple[Scalar, ...]
    distance_m: Scalar
    sd_m: Scalar
    floor_m: Scalar  # from the centre
    floor_sd_m: Scalar

    def __call__(self) -> Array:
        distance_m = jnp.linalg.norm(jnp.stack(self.position_m))
        depth_m = jnp.maximum(self.floor_m - distance_m, 0.0)
        return jnp.stack([(distance_m - self.distance_m) / self.sd_m, depth_m / self.floor_sd_m])


class Nearest(eqx.Module):
    """Equally likely normal priors on a state. At each place the densest stands for their sum."""

    state: tuple[Scalar, ...]
    means: Float[Array, "candidates 6"]
    whiteners: Float[Array, "candidates 6 6"]
    penalties: Float[Array, "candidates 1"]  # a last residual: wider ones are less dense

    @classmethod
    def of(cls, state: tuple[Scalar, ...], candidates: Sequence[Near]) -> "Nearest":
        factors = np.array([near.factor() for near in candidates])
        volumes = np.linalg.slogdet(factors)[1]
        penalties = np.sqrt(2 * (volumes - volumes.min()))[:, None]
        return cls(
            state, np.array([n.state for n in candidates]), np.linalg.inv(factors), penalties
        )

    def residuals(self, state: Array) -> Array:
        """From states (..., 6), each candidate's: (..., candidates, 6)."""
        return (self.whiteners * (state[..., None, :] - self.means)[..., None, :]).sum(axis=-1)

    def costs(self, state: Array) -> Array:
        """Minus twice each candidate's log density, up to a constant: (..., candidates)."""
        return (self.residuals(state) ** 2).sum(axis=-1) + self.penalties[:, 0] ** 2

    def __call__(self) -> Array:
        state = jnp.stack(self.state)
        # Not by equality with the least cost, which XLA may compute twice and round differently.
        nearest = jnp.arange(len(self.means)) == jnp.argmin(self.costs(state))
        return jnp.sum(nearest[:, None] * jnp.hstack([self.residuals(state), self.penalties]), 0)


class Slow(eqx.Module):
    """A normal prior on each component of a velocity."""

    velocity_m_s: tuple[Scalar, ...]
    sd_m_s: Scalar

    def __call__(self) -> Array:
        return jnp.asarray(jnp.stack(self.velocity_m_s) / self.sd_m_s)
