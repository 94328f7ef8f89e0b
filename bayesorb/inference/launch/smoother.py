"""The linear model of a launch, with its states integrated out.

    x[k] = F[k] x[k-1] + b[k] + G[k] (sd[k] w[k]),      weight[k] (y[k] - H[k] x[k]) = e[k]

with w and e standard normal. A backward information filter gives the likelihood of all later rows
as exp(c - x' A x / 2 + m' x). From that come the evidence, draws of the states, and the odds of
each step's jumps given all the others' (Gerlach, Carter and Kohn 2000). A fit makes thousands of
passes, each with other noise at every step, so they are compiled.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Float, Int

from bayesorb.arrays import Array
from bayesorb.runtime import Program

JUMPING = 6  # so many of the first columns of G may have jumps


class Steps(NamedTuple):
    transition: Float[Array, "steps states states"]  # F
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
    levels: Int[Array, " steps"]


class _Later(NamedTuple):
    """The likelihood of some rows, as a function of the state."""

    information: Array  # A
    vector: Array  # m
    constant: Array  # c


class _NoiseGiven(NamedTuple):
    """w, given the later rows and u = F x + b: it is C⁻ᵀ (shift - pull u + a standard normal)."""

    root: Array  # C
    pull: Array
    shift: Array


def _without_noise(later: _Later, gain: Array) -> tuple[_Later, _NoiseGiven]:
    """From the likelihood of u + gain w to that of u."""
    seen = gain.T @ jnp.column_stack([later.information, later.vector])
    root = jnp.linalg.cholesky(jnp.eye(gain.shape[1]) + seen[:, :-1] @ gain)
    solved = solve_triangular(root, seen, lower=True)
    pull, shift = solved[:, :-1], solved[:, -1]
    constant = later.constant + shift @ shift / 2 - jnp.sum(jnp.log(jnp.diagonal(root)))
    earlier = _Later(later.information - pull.T @ pull, later.vector - pull.T @ shift, constant)
    return earlier, _NoiseGiven(root, pull, shift)


def _shifted(later: _Later, offset: Array) -> _Later:
    """From the likelihood of x + offset to that of x."""
    vector = later.vector - later.information @ offset
    return _Later(later.information, vector, later.constant + (later.vector + vector) @ offset / 2)


def _step_back(
    later: _Later, given: tuple[Steps, Array, Array]
) -> tuple[_Later, tuple[_Later, _NoiseGiven]]:
    step, sds, weights = given
    design, residuals = weights[:, None] * step.design, weights * step.residuals
    scaling = jnp.sum(jnp.log(jnp.where(weights > 0, weights, 1.0)))
    here = _Later(
        later.information + design.T @ design,
        later.vector + design.T @ residuals,
        later.constant + scaling - residuals @ residuals / 2,
    )
    before, noise = _without_noise(here, step.noise_gain * sds)
    information, vector, constant = _shifted(before, step.defect)
    information = step.transition.T @ information @ step.transition
    earlier = _Later((information + information.T) / 2, step.transition.T @ vector, constant)
    return earlier, (here, noise)


def _backward(space: StateSpace, sds: Array, weights: Array) -> tuple[_Later, _Later, _NoiseGiven]:
    size = len(space.first_mean)
    nothing = _Later(jnp.zeros((size, size)), jnp.zeros(size), jnp.zeros(()))
    first, each = jax.lax.scan(_step_back, nothing, (space.steps, sds, weights), reverse=True)
    return first, *each


def _drawn(noise: _NoiseGiven, predicted: Array, normals: Array) -> jax.Array:
    whitened = noise.shift[:, None] - noise.pull @ predicted + normals
    return solve_triangular(noise.root, whitened, lower=True, trans="T")


@Program
def conditional(
    space: StateSpace, sds: Array, weights: Array, first_normals: Array, normals: Array
) -> tuple[Array, Float[jax.Array, "nodes states columns"]]:
    """The log evidence, and a path for each column of normals: the mean, where they are zero."""
    first, _, noises = _backward(space, sds, weights)
    first, first_noise = _without_noise(first, space.first_root)
    centre = space.first_mean[:, None]
    start = centre + space.first_root @ _drawn(first_noise, centre, first_normals)

    def onward(state: Array, given: tuple[Steps, Array, _NoiseGiven, Array]) -> tuple[Array, Array]:
        step, own_sds, noise, own_normals = given
        predicted = step.transition @ state + step.defect[:, None]
        state = predicted + (step.noise_gain * own_sds) @ _drawn(noise, predicted, own_normals)
        return state, state

    states = jax.lax.scan(onward, start, (space.steps, sds, noises, normals))[1]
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
    seen = design @ covariance
    root = jnp.linalg.cholesky(jnp.eye(len(design)) + seen @ design.T)
    solved = solve_triangular(root, jnp.column_stack([seen, residuals - design @ mean]), lower=True)
    gain = solved[:, :-1]
    covariance = covariance - gain.T @ gain
    return mean + gain.T @ solved[:, -1], (covariance + covariance.T) / 2


def _with_jumps(sds: Array, variances: Array) -> jax.Array:
    return jnp.sqrt((jnp.asarray(sds) ** 2).at[..., :JUMPING].add(variances))


@Program
def next_levels(
    space: StateSpace, sds: Array, weights: Array, ladders: tuple[Ladder, Ladder], gumbels: Array
) -> Int[jax.Array, "steps 2"]:
    """A Gibbs sweep over the steps' levels on both ladders. `sds` are those without jumps."""
    steps = jnp.arange(len(sds))
    jumps = sum(jnp.asarray(one.variances)[steps, one.levels] for one in ladders)
    later = _backward(space, _with_jumps(sds, jnp.asarray(jumps)), weights)[1]
    # What the next step's present level says of this one's.
    onward = [jnp.asarray(one.log_transitions)[steps[1:], :, one.levels[1:]] for one in ladders]
    onward = [jnp.concatenate([own, 0 * own[:1]]) for own in onward]
    given: Any = space.steps, sds, weights, later, ladders, onward, gumbels
    first: Any = space.first_mean, space.first_root @ space.first_root.T, jnp.zeros(2, int)
    return jax.lax.scan(lambda now, own: _draw_level(*now, *own), first, given)[1]


def _draw_level(
    mean: Array,
    covariance: Array,
    previous: Array,
    step: Steps,
    sds: Array,
    weights: Array,
    later: _Later,
    ladders: tuple[Ladder, Ladder],
    onward: list[Array],
    gumbels: Array,
) -> tuple[tuple[Array, Array, Array], jax.Array]:
    """One step of the forward filter, whose levels are drawn on the way."""
    mean, smooth = step.transition @ mean + step.defect, step.noise_gain * sds
    covariance = step.transition @ covariance @ step.transition.T + smooth @ smooth.T
    gain = step.noise_gain[:, :JUMPING]
    solved = jnp.linalg.solve(jnp.eye(len(mean)) + covariance @ later.information, gain)
    curvature = (later.information @ gain).T @ solved
    slope = (later.vector - later.information @ mean) @ solved
    variances = ladders[0].variances[:, None] + ladders[1].variances[None]
    priors = [one.log_transitions[previous[i]] + onward[i] for i, one in enumerate(ladders)]
    odds = _log_gains(curvature, slope, variances) + priors[0][:, None] + priors[1][None]
    levels = jnp.stack(jnp.unravel_index(jnp.argmax(odds + gumbels), odds.shape))
    covariance += gain * variances[levels[0], levels[1]] @ gain.T
    filtered = _updated(mean, covariance, weights[:, None] * step.design, weights * step.residuals)
    return (*filtered, levels), levels
