"""The linear model of a launch, with its states integrated out.

    x[k] = F[k] x[k-1] + b[k] + G[k] (sd[k] w[k]),      weight[k] (y[k] - H[k] x[k]) = e[k]

with w and e standard normal. A backward information filter gives the likelihood of all later rows
as exp(c - x' A x / 2 + m' x). From that come the evidence, draws of the states, and the odds of
each step's jumps given all the others' (Gerlach, Carter and Kohn 2000).

A fit makes thousands of passes, each with other noise at every step. Noises and rows are taken one
at a time (Bierman 1977), which needs no factorisation, so that a whole pass is one compiled loop.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float, Int

from bayesorb.arrays import Array
from bayesorb.runtime import Program

JUMPING = 6  # so many of the first columns of G may have jumps
_SINGULAR = 1e-13  # of a state's variance: what the others leave of it is then only rounding


class Steps(NamedTuple):
    """F is `transition` for the states of the motion, and diagonal for those of the sensors."""

    transition: Float[Array, "steps motion motion"]
    memory: Float[Array, "steps states-motion"]  # that diagonal
    defect: Float[Array, "steps states"]  # b
    noise_gain: Float[Array, "steps states noises"]  # G
    design: Float[Array, "steps rows states"]  # H
    residuals: Float[Array, "steps rows"]  # y


class StateSpace(NamedTuple):
    first_mean: Float[Array, " states"]
    first_root: Float[Array, "states states"]  # of the first state's covariance
    steps: Steps


class Ladder(NamedTuple):
    """Levels of further noise, of which each step has one. They are a Markov chain."""

    variances: Float[Array, "steps levels jumping"]
    log_transitions: Float[Array, "steps levels levels"]  # from the step before


class _Later(NamedTuple):
    """The likelihood of some rows, as a function of the state."""

    information: Array  # A
    vector: Array  # m
    constant: Array  # c


class _NoiseGiven(NamedTuple):
    """Given the later rows, a noise moves u by `gain` (shift - pull u + a standard normal)."""

    gain: Array
    pull: Array
    shift: Array


class _StepBack(NamedTuple):
    """Both likelihoods are functions of the state at the step's end."""

    later: _Later
    with_own_rows: _Later
    noise: _NoiseGiven


class _Filtered(NamedTuple):
    """The forward filter at a step's end, and that step's levels."""

    mean: Array
    covariance: Array
    levels: Array


def _times_f(transition: Array, memory: Array, columns: Array) -> jax.Array:
    motion = len(transition)
    return jnp.concatenate([transition @ columns[:motion], memory[:, None] * columns[motion:]])


def _product(left: Array, right: Array) -> jax.Array:
    """Row by row. Within one kernel, XLA vectorises only the products of a vector and a matrix."""
    return jnp.asarray(jax.lax.map(lambda row: row @ right, left))


def _without_noise(later: _Later, gain: Array) -> tuple[_Later, _NoiseGiven]:
    """From the likelihood of u + gain w to that of u."""

    def without_one(later: _Later, column: Array) -> tuple[_Later, _NoiseGiven]:
        seen = column @ later.information
        scale = jax.lax.rsqrt(1 + jnp.maximum(seen @ column, 0))
        pull, shift = scale * seen, scale * (column @ later.vector)
        earlier = _Later(
            later.information - jnp.outer(pull, pull),
            later.vector - pull * shift,
            later.constant + shift**2 / 2 + jnp.log(scale),
        )
        return earlier, _NoiseGiven(scale * column, pull, shift)

    return jax.lax.scan(without_one, later, gain.T)


def _shifted(later: _Later, offset: Array) -> _Later:
    """From the likelihood of x + offset to that of x."""
    vector = later.vector - later.information @ offset
    return _Later(later.information, vector, later.constant + (later.vector + vector) @ offset / 2)


def _step_back(later: _Later, given: tuple[Steps, Array, Array]) -> tuple[_Later, _StepBack]:
    step, sds, weights = given
    design, residuals = weights[:, None] * step.design, weights * step.residuals
    scaling = jnp.sum(jnp.log(jnp.where(weights > 0, weights, 1.0)))
    rows = jnp.asarray(design)
    here = _Later(
        jax.lax.scan(lambda a, h: (a + jnp.outer(h, h), None), later.information, rows)[0],
        later.vector + residuals @ design,
        later.constant + scaling - residuals @ residuals / 2,
    )
    before, noise = _without_noise(here, step.noise_gain * sds)
    information, vector, constant = _shifted(before, step.defect)
    back = partial(_times_f, step.transition.T, step.memory)
    information = back(back(information).T)
    earlier = _Later((information + information.T) / 2, back(vector[:, None])[:, 0], constant)
    return earlier, _StepBack(later, here, noise)


def _backward(
    steps: Steps, sds: Array, weights: Array, last: _Later | None = None
) -> tuple[_Later, _StepBack]:
    """From the likelihood of the rows after these steps to that at their start."""
    size = steps.defect.shape[1]
    last = last or _Later(jnp.zeros((size, size)), jnp.zeros(size), jnp.zeros(()))
    return jax.lax.scan(_step_back, last, (steps, sds, weights), reverse=True)


def _with_noise(states: Array, noises: _NoiseGiven, normals: Array) -> jax.Array:
    """The noises are drawn in the reverse of the order in which they were integrated out."""

    def with_one(states: Array, given: tuple[_NoiseGiven, Array]) -> tuple[Array, None]:
        noise, normal = given
        drawn = jnp.asarray(noise.shift - noise.pull @ states + normal)
        return states + jnp.outer(noise.gain, drawn), None

    return jnp.asarray(jax.lax.scan(with_one, states, (noises, normals), reverse=True)[0])


@Program
def log_evidence(space: StateSpace, sds: Array, weights: Array) -> Array:
    first = _without_noise(_backward(space.steps, sds, weights)[0], space.first_root)[0]
    return _shifted(first, space.first_mean).constant


@Program
def conditional(
    space: StateSpace, sds: Array, weights: Array, first_normals: Array, normals: Array
) -> tuple[Array, Float[jax.Array, "nodes states columns"]]:
    """The log evidence, and a path for each column of normals: the mean, where they are zero."""
    first, back = _backward(space.steps, sds, weights)
    first, first_noise = _without_noise(first, space.first_root)
    start = _with_noise(space.first_mean[:, None] + 0 * first_normals, first_noise, first_normals)

    def onward(state: jax.Array, given: tuple[Steps, _NoiseGiven, Array]) -> tuple[Any, Any]:
        step, noise, own_normals = given
        state = _times_f(step.transition, step.memory, state) + step.defect[:, None]
        state = _with_noise(state, noise, own_normals)
        return state, state

    states = jax.lax.scan(onward, start, (space.steps, back.noise, normals))[1]
    return _shifted(first, space.first_mean).constant, jnp.concatenate([start[None], states])


def _log_gains(curvature: Array, slope: Array, variances: Array) -> jax.Array:
    """ln E exp(s' z - z' M z / 2) for independent normal z with each row of `variances`.

    It is Gaussian elimination, written out since the matrices are tiny and many.
    """
    count, total = len(slope), jnp.zeros(variances.shape[:-1])
    matrix = [[curvature[i, j] for j in range(count)] for i in range(count)]
    vector = list(slope)
    for i in range(count):
        pivot = 1 + variances[..., i] * jnp.maximum(matrix[i][i], 0)
        share = variances[..., i] / pivot
        total += (share * vector[i] ** 2 - jnp.log(pivot)) / 2
        for j in range(i + 1, count):
            vector[j] -= share * matrix[i][j] * vector[i]
            for k in range(j, count):
                matrix[j][k] -= share * matrix[i][j] * matrix[i][k]
    return total


def _updated(
    mean: Array, covariance: Array, design: Array, residuals: Array
) -> tuple[Array, Array]:
    """Kalman's update, by rows whose noise is of unit size."""

    def by_one(now: tuple[Array, Array], row: tuple[Array, Array]) -> tuple[Any, None]:
        (mean, covariance), (partials, residual) = now, row
        seen = partials @ covariance
        scale = jax.lax.rsqrt(1 + jnp.maximum(seen @ partials, 0))
        gain = scale * seen
        innovation = scale * (residual - partials @ mean)
        return (mean + gain * innovation, covariance - jnp.outer(gain, gain)), None

    return jax.lax.scan(by_one, (mean, (covariance + covariance.T) / 2), (design, residuals))[0]


def _cholesky(matrix: Array) -> jax.Array:
    """The upper factor, of a matrix that may be singular.

    Further columns of `matrix` come back multiplied by the inverse of the lower factor.
    """
    least = _SINGULAR * jnp.diagonal(matrix)

    def with_row(index: Array, factor: jax.Array) -> jax.Array:
        row = matrix[index] - factor[:, index] @ factor
        return factor.at[index].set(
            jnp.where(row[index] > least[index], row * jax.lax.rsqrt(row[index]), 0.0)
        )

    return jnp.asarray(jax.lax.fori_loop(0, len(matrix), with_row, jnp.zeros_like(matrix)))


def _of_jump(later: _Later, covariance: Array, gain: Array) -> tuple[jax.Array, jax.Array]:
    """A and m of the likelihood of z, if the state is gain z and a normal of this `covariance`."""
    size = len(covariance)
    unknowns = jnp.concatenate([_cholesky(covariance), gain.T])
    seen = _product(unknowns, later.information)
    system = jnp.column_stack([_product(seen, unknowns.T), unknowns @ later.vector])
    taken = _cholesky(system[:size] + jnp.eye(size, len(system) + 1))[:, size:]
    left = system[size:, size:] - _product(taken[:, :-1].T, taken)
    return left[:, :-1], left[:, -1]


def _with_jumps(sds: Array, ladders: tuple[Ladder, Ladder], levels: Array) -> jax.Array:
    steps = jnp.arange(len(sds))
    jumps = [jnp.asarray(one.variances)[steps, levels[:, i]] for i, one in enumerate(ladders)]
    return jnp.sqrt((jnp.asarray(sds) ** 2).at[:, :JUMPING].add(jumps[0] + jumps[1]))


def _given(space: StateSpace, path: Array, free: Array, given: Array, noises: int) -> StateSpace:
    """Of the `free` states, the motion's first, if the `given` ones are those of `path`."""
    steps, motion = space.steps, space.steps.transition.shape[1]
    steps = Steps(
        steps.transition,
        steps.memory[:, free[motion:] - motion],
        steps.defect[:, free],
        steps.noise_gain[:, free, :noises],
        steps.design[..., free],
        steps.residuals - jnp.sum(steps.design[..., given] * path[:, None, given], axis=2),
    )
    return StateSpace(space.first_mean[free], space.first_root[free][:, free], steps)


@Program
def next_levels(
    space: StateSpace,
    path: Float[Array, "steps states"],
    free: Int[Array, " free"],
    given: Int[Array, " states-free"],
    sds: Array,
    weights: Array,
    ladders: tuple[Ladder, Ladder],
    levels: Int[Array, "steps 2"],
    starts: Int[Array, " windows"],
    gumbels: Float[Array, "windows width thrust steering"],
) -> Int[jax.Array, "steps 2"]:
    """Gibbs draws of the steps' levels on both ladders, given some sensors' states in `path`.

    They are made in a window that slides forward, by its width at most, and may linger. `sds` are
    those of the free states' noises, without jumps.
    """
    space, width = _given(space, path, free, given, sds.shape[1]), gumbels.shape[1]
    beyond = _backward(space.steps, _with_jumps(sds, ladders, levels), weights)[1].later
    to_next = [jnp.pad(one.log_transitions[1:], ((0, 1), (0, 0), (0, 0))) for one in ladders]

    def in_window(carried: tuple[_Filtered, Array], window: tuple[Array, ...]) -> tuple[Any, None]:
        (before, levels), (start, advance, own_gumbels) = carried, window
        whole = space.steps, sds, weights, ladders, to_next, levels, jnp.roll(levels, -1, axis=0)
        own = jax.tree.map(lambda x: jax.lax.dynamic_slice_in_dim(x, start, width), whole)
        steps, own_sds, own_weights, own_ladders, own_to_next, now, following = own
        last = jax.tree.map(lambda x: x[start + width - 1], beyond)
        back = _backward(steps, _with_jumps(own_sds, own_ladders, now), own_weights, last)[1]
        # What the next step's present level says of this one's.
        onward = [one[jnp.arange(width), :, following[:, i]] for i, one in enumerate(own_to_next)]
        each = steps, own_sds, own_weights, back.with_own_rows, own_ladders, onward, own_gumbels
        drawn = jax.lax.scan(lambda now, own: _draw_level(now, *own), before, each)[1]
        before = jax.tree.map(lambda x, y: jnp.where(advance, y[advance - 1], x), before, drawn)
        return (before, jax.lax.dynamic_update_slice_in_dim(levels, drawn.levels, start, 0)), None

    first = _Filtered(space.first_mean, space.first_root @ space.first_root.T, jnp.zeros(2, int))
    windows = starts, jnp.diff(starts, append=starts[-1:]), gumbels
    return jnp.asarray(jax.lax.scan(in_window, (first, levels), windows)[0][1])


def _draw_level(
    before: _Filtered,
    step: Steps,
    sds: Array,
    weights: Array,
    later: _Later,
    ladders: tuple[Ladder, Ladder],
    onward: list[Array],
    gumbels: Array,
) -> tuple[_Filtered, _Filtered]:
    """One step of the forward filter, whose levels are drawn on the way."""
    mean, covariance, previous = before
    forward, smooth = partial(_times_f, step.transition, step.memory), step.noise_gain * sds
    mean = forward(mean[:, None])[:, 0] + step.defect
    covariance = forward(forward(covariance).T) + _product(smooth, smooth.T)
    gain = step.noise_gain[:, :JUMPING]
    curvature, slope = _of_jump(_shifted(later, mean), covariance, gain)
    variances = ladders[0].variances[:, None] + ladders[1].variances[None]
    priors = [one.log_transitions[previous[i]] + onward[i] for i, one in enumerate(ladders)]
    odds = _log_gains(curvature, slope, variances) + priors[0][:, None] + priors[1][None]
    levels = jnp.stack(jnp.unravel_index(jnp.argmax(odds + gumbels), odds.shape))
    covariance += gain * variances[levels[0], levels[1]] @ gain.T
    rows = weights[:, None] * step.design, weights * step.residuals
    now = _Filtered(*_updated(mean, covariance, *rows), levels)
    return now, now
