"""One segment of a grid, integrated by `diffrax.diffeqsolve` from each node to the next."""

from collections.abc import Callable
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
from jaxtyping import Float

from bayesorb.arrays import Array, Scalar
from bayesorb.motion.grid import NODES, STEPS

_METHODS = {5: diffrax.Tsit5, 8: diffrax.Dopri8}  # by their order


def across(
    derivative: Callable[[Scalar, Array], jax.Array],
    order: int,
    state: Array,
    begin_s: Array,
    end_s: Array,
) -> Float[jax.Array, "nodes 6"]:
    """The states at the nodes, from that at `begin_s`. It has forward derivatives only.

    Time is in shares of the segment, which may therefore run backwards, or be empty.
    """

    @jax.jit  # so that it is traced once, however often diffrax asks for its shape
    def rates(share: Scalar, state: Array, _: None) -> jax.Array:
        return (end_s - begin_s) * derivative(begin_s + share * (end_s - begin_s), state)

    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(rates),
        _METHODS[order](),
        t0=0.0,
        t1=1.0,
        dt0=None,
        y0=state,
        saveat=diffrax.SaveAt(t0=True, steps=True),
        stepsize_controller=NodeSteps(),
        adjoint=diffrax.ForwardMode(),
        max_steps=STEPS,
        throw=False,
    )
    return jnp.asarray(solution.ys)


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
