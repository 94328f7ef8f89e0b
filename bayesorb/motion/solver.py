"""Runge-Kutta methods for fixed steps, as diffrax solvers."""

from collections.abc import Callable
from typing import Any, ClassVar

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Array, Scalar
from bayesorb.motion.grid import NODES

_TABLEAUX = {5: diffrax.Tsit5.tableau, 8: diffrax.Dopri8.tableau}


def stages(order: int) -> int:
    """The last stage of each tableau serves only its error estimate."""
    return len(_TABLEAUX[order].b_sol) - 1


class FixedStep(diffrax.AbstractSolver):
    """The step of `diffrax.Tsit5` or `diffrax.Dopri8`, without error estimate or dense output.

    diffrax's general Runge-Kutta step checkpoints its loop over stages, which makes a reverse
    derivative several times slower to compile and to run than the plain scan here.
    """

    term_structure: ClassVar[type[diffrax.ODETerm]] = diffrax.ODETerm
    interpolation_cls: ClassVar[Callable[..., diffrax.LocalLinearInterpolation]] = (
        diffrax.LocalLinearInterpolation
    )

    accuracy: int = eqx.field(static=True)  # the order: 5 or 8

    def order(self, terms: diffrax.ODETerm) -> int:
        return self.accuracy

    def init(
        self, terms: diffrax.ODETerm, t0: Scalar, t1: Scalar, y0: jax.Array, args: object
    ) -> None:
        return None

    def func(self, terms: diffrax.ODETerm, t0: Scalar, y0: jax.Array, args: object) -> jax.Array:
        return terms.vf(t0, y0, args)

    def step(
        self,
        terms: diffrax.ODETerm,
        t0: Scalar,
        t1: Scalar,
        y0: jax.Array,
        args: object,
        solver_state: None,
        made_jump: object,
    ) -> tuple[jax.Array, None, dict[str, jax.Array], None, Any]:
        dt = terms.contr(t0, t1)
        tableau, count = _TABLEAUX[self.accuracy], stages(self.accuracy)
        # Butcher's matrix a, with the weights b as its last row.
        shares = np.vstack([np.zeros((count, count)), tableau.b_sol[:count]])
        shares[np.tril_indices(count, -1)] = np.concatenate(tableau.a_lower[: count - 1])

        def stage(sums: jax.Array, row: tuple[Array, Array, Array]) -> tuple[jax.Array, None]:
            # `sums` leads to each later stage's point, then to the result, as far as is known.
            index, share, fraction = row
            slope = terms.vf(t0 + fraction * dt, y0 + sums[index], args)
            return sums + share[:, None] * (dt * slope), None

        rows = np.arange(count), shares.T, np.r_[0.0, tableau.c[: count - 1]]
        sums, _ = jax.lax.scan(stage, jnp.zeros((count + 1, *y0.shape)), rows)
        y1 = y0 + sums[-1]
        return y1, None, {"y0": y0, "y1": y1}, None, diffrax.RESULTS.successful


class NodeSteps(diffrax.AbstractStepSizeController):
    """Steps from each of a segment's `NODES` to the next.

    `diffrax.StepTo` checks its times through a call back to Python. A program with such a call can
    be neither one kernel nor cached, and here runs five times slower.
    """

    def wrap(self, direction: object) -> "NodeSteps":
        return self

    def init(self, *_: object, **__: object) -> tuple[Scalar, int]:
        return float(NODES[1]), 2

    def adapt_step_size(
        self,
        t0: Scalar,
        t1: Scalar,
        y0: jax.Array,
        y1_candidate: jax.Array,
        args: object,
        y_error: object,
        error_order: object,
        controller_state: Array,
    ) -> tuple[bool, Scalar, Scalar, bool, Array, Any]:
        following = jnp.asarray(NODES)[controller_state]
        return True, t1, following, False, controller_state + 1, diffrax.RESULTS.successful
