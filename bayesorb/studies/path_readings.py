"""What one track would read of a vehicle on a given path, and the partial derivatives of that."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Array
from bayesorb.model.batch import Batch
from bayesorb.model.templates import references
from bayesorb.runtime import Program, light_program
from bayesorb.sensors.measurement import Measurement, States, components_of

_BLOCK = 128  # rows at a time, so that one compilation serves any track


class Partials(NamedTuple):
    """Of the predicted readings, on their residuals' axes. Each is (rows, components, ...)."""

    of_vehicle: np.ndarray  # in its position and velocity
    of_observer: np.ndarray
    of_parameters: dict[str, np.ndarray]


def readings(
    template: Measurement, values: Mapping[str, float], vehicle: States, observer: States | None
) -> np.ndarray:
    """Free of noise, (rows, components)."""
    return _in_blocks(_readings, template, values, vehicle, observer)


def partials(
    template: Measurement, values: Mapping[str, float], vehicle: States, observer: States | None
) -> Partials:
    found = _in_blocks(_partials, template, values, vehicle, observer)
    names = dict.fromkeys(references(template))
    of_vehicle, of_observer, of_values = np.split(found, [6, 12], axis=-1)
    return Partials(of_vehicle, of_observer, {n: of_values[..., i] for i, n in enumerate(names)})


def _in_blocks(
    program: Program,
    template: Measurement,
    values: Mapping[str, float],
    vehicle: States,
    observer: States | None,
) -> np.ndarray:
    names, count, blocks = dict.fromkeys(references(template)), len(vehicle.t_s), []
    batch = Batch.of([template], {name: place for place, name in enumerate(names)})
    own = np.array([*(values[name] for name in names), 0.0])  # XLA cannot gather from nothing
    for first in range(0, count, _BLOCK):
        rows = np.minimum(np.arange(first, first + _BLOCK), count - 1)
        bodies = jax.tree.map(lambda x, rows=rows: x[..., rows], (vehicle, observer))
        blocks.append(program(batch, own, *bodies))
    return np.concatenate(blocks)[:count]


def _measured(
    batch: Batch[Measurement], values: Array, vehicle: States, observer: States | None
) -> tuple[Measurement, tuple[Array, ...]]:
    measurement = jax.tree.map(lambda leaf: leaf[0], batch.bind(jnp.asarray(values)))
    geometry = None if observer is None else measurement.geometry(observer)
    return measurement, components_of(measurement(vehicle, geometry))


@light_program
def _readings(
    batch: Batch[Measurement], values: Array, vehicle: States, observer: States | None
) -> jax.Array:
    return jnp.stack(_measured(batch, values, vehicle, observer)[1], axis=1)


@light_program
def _partials(
    batch: Batch[Measurement], values: Array, vehicle: States, observer: States | None
) -> jax.Array:
    def moved(body: States, change: jax.Array) -> States:
        return body._replace(r_m=body.r_m + change[:3, None], v_m_s=body.v_m_s + change[3:, None])

    def errors(change: jax.Array) -> jax.Array:
        located = observer is not None and observer.r_m is not None
        here = moved(observer, change[6:12]) if observer and located else observer
        there = moved(vehicle, change[:6])
        measurement, predicted = _measured(batch, values + change[12:], there, here)
        return -jnp.stack(measurement.residuals(jax.lax.stop_gradient(predicted), predicted), 1)

    return jnp.asarray(jax.jacfwd(errors)(jnp.zeros(12 + len(values))))
