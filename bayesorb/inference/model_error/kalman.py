"""A square-root Kalman filter and its smoother, at many sizes of the processes at once.

With L the root of the state's covariance, each step triangularises the array on the left:

    [ (T L, G)_y   I ]       [ S  0  ]
    [ (T L, G)_x   0 ]  -->  [ K  L' ]

S is the root of the innovations' covariance, and K the gain for whitened innovations (Kailath,
Sayed and Hassibi 2000, chapter 12). Any number of columns of data share those. The smoother is
Bryson and Frazier's, which inverts nothing, and draws are by Durbin and Koopman (2002).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from bayesorb.inference.model_error.state_space import Noise, StateSpace
from bayesorb.model.errors.process import Sizes

# Of each variance. States that are exact functions of others would leave no Cholesky factor.
_JITTER, _LEAST_VARIANCE = 1e-13, 1e-200
_NUMBERS_AT_ONCE = 400_000  # of the model's matrices, which then stay in the processor's cache

Columns = Float[np.ndarray, "points steps rows columns"]  # in units of the white noise
States = Float[np.ndarray, "points steps states columns"]


class Step(NamedTuple):
    """Each has the points on its first axis."""

    matrix: np.ndarray  # T
    noise_root: np.ndarray  # G
    state_root: np.ndarray  # L
    whitening: np.ndarray  # the inverse of S
    gain: np.ndarray  # K

    def advanced(self, predicted: np.ndarray, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The whitened innovations and the next state, from the `predicted` readings and state."""
        count = self.gain.shape[-1]
        innovations = self.whitening @ (data - predicted[:, :count])
        return innovations, predicted[:, count:] + self.gain @ innovations


def steps_of(space: StateSpace, sizes: Sizes, noise: Noise) -> Iterator[Step]:
    points, count, size = len(noise.scales), space.rows.shape[1], space.size
    root, transitions = space.first_root(sizes, points), space.transitions(sizes)
    diagonal = np.arange(count + size)
    floor = np.where(diagonal < count, 1.0, _LEAST_VARIANCE)  # the white noise
    at_once = max(1, _NUMBERS_AT_ONCE // (points * (count + size) * (size + space.normals)))
    for first in range(0, len(space.rows), at_once):
        arrays = space.matrices(sizes, transitions, noise, slice(first, first + at_once))
        for array in arrays.swapaxes(0, 1):
            matrix, spread = array[..., :size], array.copy()
            spread[..., :size] = matrix @ root
            square = spread @ spread.mT
            square[:, diagonal, diagonal] = square[:, diagonal, diagonal] * (1 + _JITTER) + floor
            triangle = np.linalg.cholesky(square)
            whitening = np.linalg.inv(triangle[:, :count, :count])
            yield Step(matrix, array[..., size:], root, whitening, triangle[:, count:, :count])
            root = triangle[:, count:, count:]


def in_steps(space: StateSpace, noise: Noise, columns: np.ndarray) -> Columns:
    """From (..., readings, columns), in the readings' units."""
    scales = noise.scales[:, space.rows] * (space.rows >= 0)
    return np.asarray(scales[..., None] * columns[..., space.rows, :])


def whitened(steps: Iterator[Step] | list[Step], data: Columns) -> tuple[Columns, np.ndarray]:
    """The whitened innovations, and the logarithms (points, steps, rows) of their sds."""
    innovations, inverse_sds = np.empty_like(data), np.empty(data.shape[:-1])
    state = None
    for index, step in enumerate(steps):
        if state is None:
            state = np.zeros((len(data), step.matrix.shape[-1], data.shape[-1]))
        innovations[:, index], state = step.advanced(step.matrix @ state, data[:, index])
        inverse_sds[:, index] = step.whitening.diagonal(0, 1, 2)
    return innovations, -np.log(inverse_sds)


class Smoothed(NamedTuple):
    states: States
    white: Columns  # what is left of the data as white noise
    adjoints: States  # the gradient of the log likelihood in a push on each state; none for draws


def smoothed(
    steps: list[Step], data: Columns, rng: np.random.Generator | None = None, means: int = 0
) -> Smoothed:
    """The mean given each column of data; or with `rng`, a draw for all but the first `means`."""
    points, drawn = len(data), data.shape[-1] - means
    state = np.zeros((points, steps[0].matrix.shape[-1], data.shape[-1]))
    states = np.empty((points, len(steps), *state.shape[1:]))
    white, innovations = np.zeros_like(data), np.empty_like(data)
    if rng is not None:
        state[..., means:] = steps[0].state_root @ rng.normal(size=(*state.shape[:-1], drawn))
        white[..., means:] = rng.normal(size=(*data.shape[:-1], drawn))

    for index, step in enumerate(steps):
        states[:, index], predicted = state, step.matrix @ state
        if rng is not None:
            normals = rng.normal(size=(points, step.noise_root.shape[-1], drawn))
            predicted[..., means:] += step.noise_root @ normals
        innovations[:, index], state = step.advanced(predicted, data[:, index] - white[:, index])

    adjoint, adjoints = np.zeros_like(state), np.empty_like(states[:, : 0 if rng else None])
    for index, step in reversed(list(enumerate(steps))):
        pull = step.whitening.mT @ (innovations[:, index] - step.gain.mT @ adjoint)
        adjoint = step.matrix.mT @ np.concatenate([pull, adjoint], axis=1)
        if rng is None:
            adjoints[:, index] = adjoint
        states[:, index] += step.state_root @ (step.state_root.mT @ adjoint)
        white[:, index] += pull
    return Smoothed(states, white, adjoints)


class Information(NamedTuple):
    """What all the readings tell of one step: the covariances of its `Smoothed` parts."""

    of_state: Float[np.ndarray, "points steps states states"]  # of `adjoints`
    of_readings: Float[np.ndarray, "points steps rows rows"]  # of `white`


def information(steps: list[Step]) -> Information:
    points, size, count = steps[0].gain.shape
    of_state, of_readings = [np.zeros((points, size, size))], []
    for step in reversed(steps):
        later, gain = of_state[-1], step.gain @ step.whitening
        observed = step.whitening @ step.matrix[:, :count]
        closed = step.matrix[:, count:] - step.gain @ observed
        of_readings.append(step.whitening.mT @ step.whitening + gain.mT @ later @ gain)
        of_state.append(observed.mT @ observed + closed.mT @ later @ closed)
    return Information(np.stack(of_state[:0:-1], axis=1), np.stack(of_readings[::-1], axis=1))


def one_matrix(step: Step) -> np.ndarray:
    """From (the data, the state) to (the whitened innovations, the next state)."""
    count = step.gain.shape[-1]
    innovations = np.concatenate([step.whitening, -step.whitening @ step.matrix[:, :count]], axis=2)
    onward = step.gain @ innovations
    onward[..., count:] += step.matrix[:, count:]
    return np.concatenate([innovations, onward], axis=1)
