"""The problem as arrays: from the parameters' values to every predicted reading."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from bayesorb.inference.batch import Batch
from bayesorb.inference.standard import PriorMap
from bayesorb.motion.propagator import propagate
from bayesorb.problem.layout import Sensor
from bayesorb.sensors.measurement import States, components_of


class Fleet(eqx.Module):
    """Bodies whose forces have one structure, each on its own grid."""

    flights: Batch
    edges_s: Any  # (bodies, segments, 2)
    restarts: Any  # (bodies, segments)

    def nodes(self, values: Array) -> Array:
        """States on all segments, body after body: (bodies x segments, 6, nodes)."""
        nodes = jax.vmap(propagate)(self.flights.bind(values), self.edges_s, self.restarts)
        return nodes.reshape(-1, *nodes.shape[2:]).swapaxes(1, 2)


class Lookup(eqx.Module):
    """Where each chunk of rows finds a body: in which segment, and with what weights."""

    fleet: int = eqx.field(static=True)
    segment: Any  # (chunks,)
    weights: Any  # (chunks, nodes, rows)

    def states(self, nodes: list[Array], t_s: Array) -> States:
        own = (
            nodes[self.fleet]
            .at[self.segment]
            .get(mode="promise_in_bounds", wrap_negative_indices=False)
        )
        # Six matrix-vector products: XLA inlines those, and drops any that go unused.
        axes = [jnp.einsum("ck,ckn->cn", part, self.weights) for part in jnp.unstack(own, axis=1)]
        return States(t_s, jnp.stack(axes[:3], axis=1), jnp.stack(axes[3:], axis=1))


class Chunks(eqx.Module):
    """Equal runs of rows, each from one track and one segment, whose sensors have one structure."""

    sensors: Batch
    vehicle: Lookup
    observer: Lookup | None  # for an uncertain observer
    geometry: Any  # for a known one
    t_s: Any  # (chunks, rows)
    observed: tuple[Any, ...]  # for each component, (chunks, rows)
    used: Any  # (chunks, rows): false where a row is only padding

    def predict(self, sensors: Sensor, nodes: list[Array]) -> tuple[Array, ...]:
        def one(sensor: Sensor, vehicle: States, observer: States | None, geometry: Any) -> Any:
            if observer is not None:
                geometry = sensor.measurement.geometry(observer)
            return components_of(sensor.measurement(vehicle, geometry))

        observer = None if self.observer is None else self.observer.states(nodes, self.t_s)
        vehicle = self.vehicle.states(nodes, self.t_s)
        return tuple(jax.vmap(one)(sensors, vehicle, observer, self.geometry))


class Forward(eqx.Module):
    """All the numbers that the model needs. Its structure alone decides what is compiled."""

    priors: PriorMap
    fleets: tuple[Fleet, ...]
    chunks: tuple[Chunks, ...]
    constraints: tuple[Batch, ...]

    def predict(self, values: Array) -> list[tuple[tuple[Array, ...], Any]]:
        """For each group of chunks, its noise-free readings and its chunks' `Noise`."""
        nodes = [fleet.nodes(values) for fleet in self.fleets]
        sensors = [group.sensors.bind(values) for group in self.chunks]
        return [
            (group.predict(own, nodes), own.noise)
            for group, own in zip(self.chunks, sensors, strict=True)
        ]

    def violations(self, values: Array) -> list[Array]:
        """For each group of soft constraints, their residuals in standard deviations."""
        return [jax.vmap(lambda one: one())(group.bind(values)) for group in self.constraints]
