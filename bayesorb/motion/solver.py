"""Tsit5 for fixed steps, as a diffrax solver."""

from collections.abc import Callable
from typing import Any, ClassVar

import diffrax
import jax
import jax.numpy as jnp
import numpy as np

_TABLEAU = diffrax.Tsit5.tableau
_STAGES = 6  # the seventh serves only the error estimate
_A = np.zeros((_STAGES, _STAGES))
_A[np.tril_indices(_STAGES, -1)] = np.concatenate(_TABLEAU.a_lower[: _STAGES - 1])
_B = np.asarray(_TABLEAU.b_sol[:_STAGES])
_C = np.r_[0.0, _TABLEAU.c[: _STAGES - 1]]


class FixedTsit5(diffrax.AbstractSolver):
    """The step of `diffrax.Tsit5`, without its error estimate and dense output.

    diffrax's general Runge-Kutta step checkpoints its loop over stages, which makes a reverse
    derivative several times slower to compile and to run than the plain scan here.
    """

    term_structure: ClassVar[Any] = diffrax.ODETerm
    interpolation_cls: ClassVar[Callable[..., Any]] = diffrax.LocalLinearInterpolation

    def order(self, terms: Any) -> int:
        return 5

    def init(self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any) -> None:
        return None

    def func(self, terms: Any, t0: Any, y0: Any, args: Any) -> Any:
        return terms.vf(t0, y0, args)

    def step(
        self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any, solver_state: Any, made_jump: Any
    ) -> Any:
        dt = terms.contr(t0, t1)

        def stage(sums: jax.Array, row: Any) -> tuple[jax.Array, None]:
            # `sums` holds the point of each later stage, then the result, as far as they are known.
            index, shares, fraction = row
            slope = terms.vf(t0 + fraction * dt, sums[index], args)
            return sums + shares[:, None] * (dt * slope), None

        rows = np.arange(_STAGES), np.vstack([_A, _B]).T, _C
        y1 = jax.lax.scan(stage, jnp.tile(y0, (_STAGES + 1, 1)), rows)[0][-1]
        return y1, None, {"y0": y0, "y1": y1}, None, diffrax.RESULTS.successful
