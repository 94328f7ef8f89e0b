"""Integrating the model's error out of the likelihood, with the frozen gains of a Kalman filter.

For given sizes of the processes, the filter's innovations are independent. Scaled back to the
white noise, they take the residuals' place, and the white noise alone describes them.
"""

from collections.abc import Callable
from dataclasses import replace

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from bayesorb.arrays import Array, take


class Decorrelation(eqx.Module):
    """Each step maps (its residuals, the state) to (their innovations, the next state).

    Errors that are static, with the covariance U Λ² Uᵀ among the innovations, are then taken out
    by I - U (1 - (1 + Λ²)^-½) Uᵀ.
    """

    rows: Int[Array, "steps rows"]  # their places among all the residuals
    matrices: Float[Array, "steps rows+states rows+states"]
    basis: Float[Array, "rank innovations"]  # U
    shrink: Float[Array, " rank"]
    places: Int[Array, " residuals"]  # the way back; 0 for a row that is no reading
    sigmas: Float[Array, " residuals"]  # from innovations to readings; 0 for such a row

    def __call__(self, residuals: jax.Array) -> jax.Array:
        count = self.rows.shape[1]

        def step(state: jax.Array, own: tuple[Array, Array]) -> tuple[jax.Array, jax.Array]:
            matrix, readings = own
            moved = jnp.matmul(matrix, jnp.concatenate([readings, state]))
            return moved[count:], moved[:count]

        start = jnp.zeros(self.matrices.shape[1] - count)
        white = jax.lax.scan(step, start, (self.matrices, take(residuals, self.rows)))[1].ravel()
        if len(self.shrink):
            white -= (self.shrink * (self.basis @ white)) @ self.basis
        return jnp.where(self.sigmas > 0, self.sigmas * take(white, self.places), residuals)

    def applied(self, columns: Float[np.ndarray, "residuals columns"]) -> np.ndarray:
        """The same map of each column, by NumPy."""
        count, white = self.rows.shape[1], columns[self.rows]
        both = np.zeros((self.matrices.shape[1], columns.shape[1]))
        for matrix, own in zip(np.asarray(self.matrices), white, strict=True):
            both[:count] = own
            both = matrix @ both
            own[:] = both[:count]
        white = white.reshape(-1, columns.shape[1])
        if len(self.shrink):
            white -= self.basis.T @ (self.shrink[:, None] * (self.basis @ white))
        sigmas = self.sigmas[:, None]
        return np.where(sigmas > 0, sigmas * white[self.places], columns)


class Displacement(eqx.Module):
    """The paths' mean response to their unmodelled acceleration, which is linear in the residuals.

    The sensors are evaluated on the displaced paths, so that they are nonlinear only as far as the
    real path moves. What that changes in the readings to first order is then put back, since the
    filter accounts for it. The terms are the residuals' change from `residuals`, in a few
    components; then 1; and for the nodes, the parameters' change from `centre`.

    The response is not linear in the parameters: a curved ridge goes hundreds of sds along the
    narrow axes with no misfit, where the linear model would see one and displace the path.
    """

    centre: Float[Array, " parameters"]
    residuals: Float[Array, " residuals"]
    projection: Float[Array, "components residuals"]
    nodes: tuple[Float[Array, "segments 6 nodes terms+parameters"], ...]  # for each fleet
    readings: Float[Array, "residuals terms"]

    def __call__(
        self,
        residuals_on: Callable[[list[jax.Array]], jax.Array],
        values: jax.Array,
        nodes: list[jax.Array],
    ) -> jax.Array:
        """The residuals: first on the paths as displaced at the centre, then as those show."""

        def again(residuals: jax.Array, _: None) -> tuple[jax.Array, None]:
            terms = jnp.append(self.projection @ (residuals - self.residuals), 1.0)
            every = jnp.concatenate([terms, values - self.centre])
            displaced = [own + shift @ every for own, shift in zip(nodes, self.nodes, strict=True)]
            return residuals_on(displaced) + self.readings @ terms, None

        return jax.lax.scan(again, jnp.asarray(self.residuals), length=2)[0]

    def of_segments(self, kept: list[np.ndarray]) -> "Displacement":
        """For a model that keeps only these segments of each fleet."""
        nodes = tuple(own[rows] for own, rows in zip(self.nodes, kept, strict=True))
        return replace(self, nodes=nodes)
