"""A known function of time, as piecewise polynomials that compiled code can evaluate."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from bayesorb.arrays import Array, Scalar

_MARGIN = 0.05  # of a piece, beyond each end of the span
_FEWEST_ROWS, _MOST_PADDED_ROWS = 8, 32
_PADDED_SPAN_S = 4 * 86400.0  # so that a short arc and its prediction share their programs


class Series(eqx.Module):
    """Continuous, and constant beyond its ends."""

    start_s: Scalar
    step_s: Scalar
    pieces: Scalar  # how many of the coefficients' rows are real
    coefficients: Float[Array, "rows terms ..."]  # in powers of the place within a piece

    @classmethod
    def of(
        cls,
        function: Callable[[np.ndarray], np.ndarray],
        span_s: tuple[float, float],
        step_s: float,
        degree: int,
    ) -> "Series":
        """Interpolate `function`, from times (n,) to values (n, ...), just beyond the span."""
        start = (np.floor(span_s[0] / step_s - _MARGIN)) * step_s
        pieces = int(np.ceil((span_s[1] - start) / step_s + _MARGIN))
        places = -np.cos(np.pi * np.arange(degree + 1) / degree)
        times = (np.arange(pieces)[:, None] + (places[:-1] + 1) / 2).ravel()
        values = function(start + step_s * np.r_[times, pieces])
        rows = degree * np.arange(pieces)[:, None] + np.arange(degree + 1)
        flat = np.linalg.solve(
            np.vander(places, increasing=True), values.reshape(len(values), -1)[rows]
        )
        # Padded to a few sizes, so that arcs of like length share one compilation.
        power_of_two = 1 << (pieces - 1).bit_length()
        fewest = int(np.clip(_PADDED_SPAN_S / step_s, _FEWEST_ROWS, _MOST_PADDED_ROWS))
        coefficients = np.zeros((max(fewest, power_of_two), *flat.shape[1:]))
        coefficients[:pieces] = flat
        shape = (*coefficients.shape[:2], *values.shape[1:])
        return cls(float(start), float(step_s), float(pieces), coefficients.reshape(shape))

    def __call__(self, t_s: Array) -> jax.Array:
        place = jnp.clip((t_s - self.start_s) / self.step_s, 0, self.pieces)
        piece = jnp.minimum(jnp.floor(place), self.pieces - 1)
        x = 2 * ((t_s - self.start_s - piece * self.step_s) / self.step_s).clip(0, 1) - 1
        terms = jax.lax.dynamic_index_in_dim(self.coefficients, piece.astype("int32"), 0, False)
        value = terms[-1]
        for term in jnp.unstack(terms)[-2::-1]:  # Horner's rule
            value = value * x + term
        return value
