"""Where a body's antenna is, beside its centre of mass."""

from typing import TypeAlias

import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Scalar
from bayesorb.sensors.measurement import States, Vectors, length

Offset: TypeAlias = tuple[Scalar, ...]  # in m, on three axes


def at_antenna(body: States, offset: Offset | None) -> States:
    """Of a vehicle that keeps its axes radial, along the track and across it."""
    if offset is None:
        return body
    radial, normal = _unit(body.r_m), _unit(jnp.cross(body.r_m, body.v_m_s, axis=0))
    along = jnp.cross(normal, radial, axis=0)
    shift = offset[0] * radial + offset[1] * along + offset[2] * normal
    spin = jnp.cross(body.r_m, body.v_m_s, axis=0) / length(body.r_m) ** 2
    return body._replace(r_m=body.r_m + shift, v_m_s=body.v_m_s + jnp.cross(spin, shift, axis=0))


def at_transmitter(satellite: States, offset: Offset | None) -> States:
    """On the IGS's axes of a navigation satellite: z to the Earth, and x on the sunlit side."""
    if offset is None:
        return satellite
    z = -_unit(satellite.r_m)
    y = _unit(jnp.cross(z, satellite.known["sun"], axis=0))
    shift = offset[0] * jnp.cross(y, z, axis=0) + offset[1] * y + offset[2] * z
    return satellite._replace(r_m=satellite.r_m + shift)


def _unit(vectors: Vectors) -> Vectors:
    vectors = vectors + np.array([[1e-12], [0.0], [0.0]])  # any direction serves for none
    return vectors / length(vectors)
