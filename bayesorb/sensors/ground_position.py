"""Latitude and longitude, as from a receiver that logs no height."""

from typing import ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Scalar, namespace
from bayesorb.reference.constants import EARTH_POLAR_RADIUS_M, EARTH_RADIUS_M
from bayesorb.sensors.angles import wrapped
from bayesorb.sensors.fixes import Fix
from bayesorb.sensors.measurement import Components, States, Values

_E2 = 1 - (EARTH_POLAR_RADIUS_M / EARTH_RADIUS_M) ** 2  # the eccentricity's square
_ITERATIONS = 4  # each cuts the error in latitude by about that


class GroundPosition(Fix):
    """On WGS 84. The bias and the residual in longitude are those along the ground."""

    components: ClassVar[tuple[str, ...]] = ("latitude", "longitude")
    unit: ClassVar[str] = "rad"

    frame: str | None = eqx.field(static=True, default="ITRF")
    d_latitude: Scalar = 0.0
    d_longitude: Scalar = 0.0

    def __call__(self, vehicle: States, observer: States) -> tuple[Values, Values]:
        x, y, z = self._state(vehicle, observer)[0]
        from_axis = jnp.sqrt(x * x + y * y)
        latitude = jnp.arctan2(z, from_axis * (1 - _E2))
        for _ in range(_ITERATIONS):
            sine = jnp.sin(latitude)
            lift = _E2 * EARTH_RADIUS_M * sine / jnp.sqrt(1 - _E2 * sine * sine)
            latitude = jnp.arctan2(z + lift, from_axis)
        return latitude + self.d_latitude, jnp.arctan2(y, x) + self.d_longitude / jnp.cos(latitude)

    def residuals(self, observed: Components, predicted: Components) -> tuple[Values, ...]:
        latitude = observed[0]
        along_ground = wrapped(observed[1] - predicted[1]) * namespace(latitude).cos(latitude)
        return latitude - predicted[0], along_ground

    def with_errors(self, exact: np.ndarray, errors: np.ndarray) -> np.ndarray:
        latitude = exact[:, 0] + errors[:, 0]
        return np.column_stack([latitude, wrapped(exact[:, 1] + errors[:, 1] / np.cos(latitude))])
