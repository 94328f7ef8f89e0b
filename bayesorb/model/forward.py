"""The problem as arrays: from the parameters' values to every residual."""

import abc
from typing import Any, NamedTuple, Protocol, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Bool, Float, Int

from bayesorb.arrays import Array, take
from bayesorb.model.batch import Batch
from bayesorb.model.errors.decorrelation import Decorrelation, Displacement
from bayesorb.model.priors.constraints import Constraint
from bayesorb.model.priors.unconstrained import PriorMap
from bayesorb.model.tracks.sensing import Sensor
from bayesorb.motion.forces.force import Flight
from bayesorb.motion.grid import SLOPES
from bayesorb.motion.propagator import propagate
from bayesorb.sensors.measurement import States, components_of
from bayesorb.sensors.noise import Noise

Components: TypeAlias = tuple[Array, ...]  # of a group of chunks, each (chunks, rows)


class Fleet(Protocol):
    """Bodies that share one computation of their states."""

    def nodes(self, values: jax.Array) -> jax.Array:
        """States at the nodes of every segment: (segments, 6, nodes)."""


class PropagatedBodies(eqx.Module):
    """Bodies whose forces have one structure, each on its own grid."""

    flights: Batch[Flight]
    edges_s: Float[Array, "bodies segments 2"]
    restarts: Bool[Array, "bodies segments"]
    switches_s: Float[Array, "bodies switches"] | None = None

    def nodes(self, values: jax.Array) -> jax.Array:
        """States on all segments, body after body: (bodies x segments, 6, nodes)."""
        each = self.flights.bind(values), self.edges_s, self.restarts, self.switches_s
        nodes = jax.lax.map(lambda own: propagate(*own), each)
        return jnp.reshape(nodes, (-1, *nodes.shape[2:])).swapaxes(1, 2)


class SplineBody(eqx.Module):
    """One body on a spline, whose spans are the segments."""

    places: Int[Array, "segments coefficients 3"]
    weights: Float[Array, "segments 2 nodes coefficients"]  # for position and velocity

    def nodes(self, values: jax.Array) -> jax.Array:
        own = take(values, self.places).swapaxes(1, 2)[:, None, :, None]
        return jnp.sum(self.weights[:, :, None] * own, axis=-1).reshape(len(own), 6, -1)


class Lookup(eqx.Module):
    """Where each chunk of rows finds a body: in which segment, and with what weights."""

    fleet: int = eqx.field(static=True)
    segment: Int[Array, " chunks"]
    weights: Float[Array, "chunks nodes rows"]
    t_s: Float[Array, "chunks rows"]
    # One over the segment's length, if accelerations are needed.
    per_second: Float[Array, " chunks"] | None = None

    def states(self, nodes: list[jax.Array]) -> States:
        own = take(nodes[self.fleet], self.segment)

        def vector(parts: jax.Array) -> jax.Array:
            # Matrix-vector products: XLA inlines those, and drops any that go unused.
            axes = [
                jnp.einsum("ck,ckn->cn", part, self.weights) for part in jnp.unstack(parts, axis=1)
            ]
            return jnp.stack(axes, axis=1)

        states = States(self.t_s, vector(own[:, :3]), vector(own[:, 3:]))
        if self.per_second is None:
            return states
        rates = jnp.sum(own[:, 3:, None] * SLOPES, axis=-1) * self.per_second[:, None, None]
        return states._replace(a_m_s2=vector(rates))


class Rows(eqx.Module):
    """Equal runs of rows, each from one track and one segment, whose sensors have one structure."""

    sensors: Batch[Sensor]
    observed: tuple[Float[Array, "chunks rows"], ...]  # for each component
    weights: Float[Array, "chunks rows"]  # 0 where a row is only padding
    row_sigmas: tuple[Array, ...] | None  # like `observed`; of the decorrelated residuals
    epochs: Int[Array, "chunks rows"] | None  # which free clock each row has, if any
    # Squares to add to those of the residuals; see `model.tracks.normal_points`.
    leftovers: tuple[Array, ...] | None = eqx.field(default=None, kw_only=True)

    @abc.abstractmethod
    def residuals(self, values: jax.Array, sensors: Sensor, nodes: list[jax.Array]) -> Components:
        """For each component, (chunks, rows)."""

    def noises(self, noise: Noise) -> list[Noise]:
        """For each component, one that broadcasts against its (chunks, rows)."""
        sigmas = [sigma[:, None] for sigma in noise.sigma]
        if self.row_sigmas is not None:
            sigmas = [level * own for level, own in zip(sigmas, self.row_sigmas, strict=True)]
        dof = None if noise.dof is None else jnp.asarray(noise.dof)[:, None]
        return [type(noise)(sigma, dof) for sigma in sigmas]


class Chunks(Rows):
    vehicle: Lookup | States | None = None
    observer: Lookup | None = None  # for an uncertain observer
    geometry: Any = None  # what `Measurement.geometry` made of a known one; else what its rows need
    shears: Float[Array, "chunks rows"] | None = None  # of correlated rows; see `RowNoise`

    def residuals(self, values: jax.Array, sensors: Sensor, nodes: list[jax.Array]) -> Components:
        def one(
            sensor: Sensor,
            vehicle: States,
            observer: States | None,
            geometry: Any,
            observed: tuple[Array, ...],
        ) -> tuple[Array, ...]:
            measurement = sensor.measurement
            if observer is not None:
                geometry = measurement.geometry(observer._replace(known=geometry))
            return measurement.residuals(observed, components_of(measurement(vehicle, geometry)))

        observer = None if self.observer is None else self.observer.states(nodes)
        vehicle: Any = (
            self.vehicle.states(nodes) if isinstance(self.vehicle, Lookup) else self.vehicle
        )
        found = tuple(jax.vmap(one)(sensors, vehicle, observer, self.geometry, self.observed))
        if self.shears is None:
            return found
        first, second = found
        return first, second - self.shears * first


class FreeClocks(NamedTuple):
    """See `model.tracks.weighting`."""

    counts: Int[Array, " epochs"]  # of each epoch's rows
    inflation: Float[Array, " epochs"]


class Forward(eqx.Module):
    """All the numbers that the model needs. Its structure alone decides what is compiled."""

    priors: PriorMap
    fleets: tuple[Any, ...]  # each a `Fleet`; a surrogate knows of which kind
    chunks: tuple[Any, ...]  # of `Rows`, likewise
    constraints: tuple[Batch[Constraint], ...]
    clocks: FreeClocks | None
    decorrelation: Decorrelation | None = None  # if the model's own error is integrated out
    displacement: Displacement | None = None  # and if that error moves the paths

    def nodes(self, values: jax.Array) -> list[jax.Array]:
        return [fleet.nodes(values) for fleet in self.fleets]

    def residuals(
        self, values: jax.Array, nodes: list[jax.Array]
    ) -> tuple[list[Components], list[list[Noise]]]:
        """For each group of chunks, the residuals and the white noise of each component."""
        noises = self.noises(values)
        if self.decorrelation is None and self.displacement is None:
            return self._plain_residuals(values, nodes), noises
        flat = self.flat_residuals(values, nodes)
        return self.in_groups(self.decorrelation(flat) if self.decorrelation else flat), noises

    def noises(self, values: jax.Array) -> list[list[Noise]]:
        return [group.noises(group.sensors.bind(values).noise) for group in self.chunks]

    def in_groups(self, flat: jax.Array) -> list[Components]:
        """Residuals by group and component, from the one row of `flat_residuals`."""
        groups: list[Components] = []
        for group in self.chunks:
            chunks, rows = group.weights.shape
            own, flat = jnp.split(flat, [chunks * len(group.observed) * rows])
            groups.append(jnp.unstack(own.reshape(chunks, -1, rows), axis=1))
        return groups

    def flat_residuals(self, values: jax.Array, nodes: list[jax.Array]) -> jax.Array:
        """Observed less predicted, in one row: each group as (chunks, components, rows)."""

        def residuals_on(paths: list[jax.Array]) -> jax.Array:
            groups = self._plain_residuals(values, paths)
            return jnp.concatenate([jnp.stack(own, axis=1).ravel() for own in groups])

        if self.displacement is None:
            return residuals_on(nodes)
        return self.displacement(residuals_on, values, nodes)

    def _plain_residuals(self, values: jax.Array, nodes: list[jax.Array]) -> list[Components]:
        return self._without_clocks(
            [group.residuals(values, group.sensors.bind(values), nodes) for group in self.chunks]
        )

    def _without_clocks(self, residuals: list[Components]) -> list[Components]:
        """Each residual less the mean of its epoch, scaled back to the noise level."""
        if self.clocks is None:
            return residuals
        counts, inflation = self.clocks
        sums, pairs = jnp.zeros(len(counts)), list(zip(self.chunks, residuals, strict=True))
        for group, own in pairs:
            if group.epochs is not None:
                unpadded = own[0] * (group.weights > 0)
                sums = sums.at[group.epochs].add(unpadded, mode="promise_in_bounds")
        return [
            own
            if group.epochs is None
            else ((own[0] - take(sums / counts, group.epochs)) * take(inflation, group.epochs),)
            for group, own in pairs
        ]

    def violations(self, values: jax.Array) -> list[jax.Array]:
        """For each group of soft constraints, their residuals in standard deviations."""
        return [jax.vmap(lambda one: one())(group.bind(values)) for group in self.constraints]
