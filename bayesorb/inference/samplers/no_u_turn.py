"""One transition of the No-U-Turn sampler, as a single loop over leapfrog steps.

The algorithm is NumPyro's and Stan's: a trajectory that doubles until it turns (Hoffman and Gelman
2014), and a multinomial draw from it (Betancourt 2017). NumPyro's nested loops, branches and random
numbers take longer to compile than a light model does, so here the random numbers are arguments.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from bayesorb.arrays import Array, Scalar, take

MAX_TREE_DEPTH = 8  # 255 gradients; a longer path calls for better variables instead
_DIVERGENT = 1000.0  # an error in the energy
_LENGTHS = 2 ** np.arange(1, MAX_TREE_DEPTH)  # of the runs of steps that are checked for a turn

_Tree = TypeVar("_Tree")


class Point(NamedTuple):
    z: Array
    potential: Scalar
    gradient: Array
    energy: Scalar  # with the momentum at which it was reached


class Randoms(NamedTuple):
    """All that a transition needs of chance."""

    momentum: Array
    turns: Array  # for each doubling: whether it grows from the other end than the last did
    swaps: Array  # likewise, the log of a uniform: for the choice between the old half and the new
    picks: Array  # the same for each step, for the choice within the new half

    @classmethod
    def drawn(cls, rng: np.random.Generator, shape: tuple[int, ...], size: int) -> "Randoms":
        return cls(
            rng.standard_normal((*shape, size)),
            rng.random((*shape, MAX_TREE_DEPTH)) < 0.5,
            -rng.standard_exponential((*shape, MAX_TREE_DEPTH)),
            -rng.standard_exponential((*shape, 2**MAX_TREE_DEPTH)),
        )


class _End(NamedTuple):
    z: Array
    momentum: Array
    gradient: Array
    step: Scalar  # outwards, so negative at the earlier end


class Trajectory(NamedTuple):
    """The steps of the doublings that are finished, and the new half that is being added."""

    tip: _End  # where it grows
    far: _End
    chosen: Point  # among the finished steps
    log_weight: Scalar
    offered: Point  # among the new half's
    new_log_weight: Scalar
    momentum_sum: Array  # of all the steps
    firsts: Array  # for each of `_LENGTHS`: the first momentum of the latest run so long
    sums: Array  # and the sum of its momenta
    steps: Array
    depth: Array  # doublings begun
    acceptance_sum: Scalar
    diverging: Array
    over: Array


def trajectory(
    potential: Callable[[Array], Scalar],
    start: Point,
    step_size: Scalar,
    max_depth: int | Array,
    randoms: Randoms,
) -> Trajectory:
    """With a unit mass matrix. Its `chosen` is the chain's next point."""
    first_energy = start.potential + _kinetic(randoms.momentum)

    def grow(so_far: Trajectory) -> Trajectory:
        # A new half begins at either end.
        begins = so_far.steps + 1 == 1 << so_far.depth
        doubling = so_far.depth + begins - 1
        place = so_far.steps + 1 - (1 << doubling)  # of this step, in the new half
        turned = begins & take(randoms.turns, doubling)
        tip, far = _either(turned, (so_far.far, so_far.tip), (so_far.tip, so_far.far))

        # One leapfrog step.
        halfway = tip.momentum - tip.step / 2 * tip.gradient
        z = tip.z + tip.step * halfway
        height, gradient = jax.value_and_grad(potential)(z)
        momentum = halfway - tip.step / 2 * gradient
        energy = height + _kinetic(momentum)
        error = jnp.where(jnp.isnan(energy), jnp.inf, energy - first_energy)

        # Each step of the new half is offered in proportion to its weight.
        new_log_weight = jnp.logaddexp(jnp.where(begins, -jnp.inf, so_far.new_log_weight), -error)
        picked = begins | (take(randoms.picks, so_far.steps) < -error - new_log_weight)
        offered = _either(picked, Point(z, height, gradient, energy), so_far.offered)

        # A half is refused if it diverges, or if a subtree that ends here has turned.
        opens, closes = place & (_LENGTHS - 1) == 0, (place + 1) & (_LENGTHS - 1) == 0
        firsts = jnp.where(opens[:, None], momentum, so_far.firsts)
        sums = jnp.where(opens[:, None], 0.0, so_far.sums) + momentum
        diverging = error > _DIVERGENT
        refused = diverging | jnp.any(closes & _has_turned(firsts, momentum, sums))

        # A finished half is favoured over the old one, which carries the chain further.
        finished = (place + 1 == 1 << doubling) & ~refused
        swapped = finished & (take(randoms.swaps, doubling) < new_log_weight - so_far.log_weight)
        both = jnp.logaddexp(so_far.log_weight, new_log_weight)
        momentum_sum = so_far.momentum_sum + momentum
        last = _has_turned(far.momentum, momentum, momentum_sum) | (doubling + 1 >= max_depth)
        return Trajectory(
            tip=_End(z, momentum, gradient, tip.step),
            far=far,
            chosen=_either(swapped, offered, so_far.chosen),
            log_weight=jnp.where(finished, both, so_far.log_weight),
            offered=offered,
            new_log_weight=new_log_weight,
            momentum_sum=momentum_sum,
            firsts=firsts,
            sums=sums,
            steps=so_far.steps + 1,
            depth=doubling + 1,
            acceptance_sum=so_far.acceptance_sum + jnp.exp(jnp.minimum(-error, 0.0)),
            diverging=diverging,
            over=refused | (finished & last),
        )

    here = start._replace(energy=first_energy)
    ahead = _End(start.z, randoms.momentum, start.gradient, step_size)
    runs, none, no = jnp.zeros((len(_LENGTHS), len(start.z))), jnp.zeros((), int), jnp.array(False)
    alone = Trajectory(
        tip=ahead,
        far=ahead._replace(step=-step_size),
        chosen=here,
        log_weight=0.0,
        offered=here,
        new_log_weight=0.0,
        momentum_sum=randoms.momentum,
        firsts=runs,
        sums=runs,
        steps=none,
        depth=none,
        acceptance_sum=0.0,
        diverging=no,
        over=no,
    )
    return jax.lax.while_loop(lambda so_far: ~so_far.over, grow, alone)


def _kinetic(momentum: Array) -> Array:
    return jnp.sum(momentum**2) / 2


def _has_turned(first: Array, last: Array, total: Array) -> Array:
    """Whether either end's momentum points back, against the sum of all between them."""
    between = total - (first + last) / 2
    return (jnp.sum(first * between, axis=-1) <= 0) | (jnp.sum(last * between, axis=-1) <= 0)


def _either(condition: Array, one: _Tree, other: _Tree) -> _Tree:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), one, other)
