"""A change of variables that follows a curved ridge."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from bayesorb.inference.whitening import Whitening

MAX_DEGREE = 12
CLOUD_WIDTH = 1.6  # in standard deviations: the polynomials are orthonormal on such a cloud


def hermite_terms(exponents: Any, x: Any) -> Any:
    """Products of Hermite polynomials (..., terms) of degrees `exponents` (terms, directions)."""
    xp: Any = np if isinstance(x, np.ndarray) else jnp
    scaled = x[..., : exponents.shape[1]] / CLOUD_WIDTH
    table = [xp.ones_like(scaled), scaled]
    for n in range(1, MAX_DEGREE):
        table.append((scaled * table[n] - np.sqrt(n) * table[n - 1]) / np.sqrt(n + 1))
    places = exponents * exponents.shape[1] + np.arange(exponents.shape[1])
    return xp.prod(xp.concatenate(table, axis=-1)[..., places], axis=-1)


class Ridge(eqx.Module):
    """z = centre(x) + L(x) (shift + spread x), followed by the whitening.

    L is lower triangular with a positive diagonal. Row k of both centre and L is a polynomial in
    the bent directions before k alone. So the map is one-to-one and its Jacobian is known
    exactly: a poor fit can slow NUTS, but cannot bias it.
    """

    whitening: Whitening
    exponents: Any  # (terms, bent directions)
    centre: Any  # (size, terms)
    lower: Any  # (size x size, leading terms): L below its diagonal
    log_diagonal: Any  # (size, leading terms)
    shift: Any
    spread: Any

    def whitened(self, x: Any) -> tuple[Any, Any]:
        """z at `x`, and the log of the Jacobian up to a constant; in NumPy or in JAX, as `x` is."""
        xp: Any = np if isinstance(x, np.ndarray) else jnp
        terms = hermite_terms(self.exponents, x)
        leading = terms[..., : self.lower.shape[1]]
        lower = (leading @ self.lower.T).reshape(*x.shape, x.shape[-1])
        log_diagonal = leading @ self.log_diagonal.T
        y = self.shift + self.spread * x
        z = terms @ self.centre.T + xp.sum(lower * y[..., None, :], -1) + xp.exp(log_diagonal) * y
        return z, xp.sum(log_diagonal, -1)

    def __call__(self, x: Any) -> tuple[Any, Any]:
        """Standard coordinates at `x`, and the log of the Jacobian up to a constant."""
        z, log_jacobian = self.whitened(x)
        return self.whitening(z)[0], log_jacobian
