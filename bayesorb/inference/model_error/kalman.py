"""A square-root Kalman filter and its smoother, at many sizes of the processes at once.

With L the root of the state's covariance, each step triangularises the array on the left:

    [ (T L, G)_y   I ]       [ S  0  ]
    [ (T L, G)_x   0 ]  -->  [ K  L' ]

S is the root of the innovations' covariance, and K the gain for whitened innovations (Kailath,
Sayed and Hassibi 2000, chapter 12). Any number of columns of data share those. The smoother is
Bryson and Frazier's, which inverts nothing, and draws are by Durbin and Koopman (2002).
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from bayesorb.inference.model_error.state_space import Noise, StateSpace
from bayesorb.model.errors.process import Sizes

# Of each variance. States that are exact functions of others would leave no Cholesky factor.
_JITTER, _LEAST_VARIANCE = 1e-13, 1e-200
_NUMBERS_AT_ONCE = 500_000  # of a stretch's R factors, which then stay in the processor's cache

Columns = Float[np.ndarray, "points steps rows columns"]  # in units of the white noise
States = Float[np.ndarray, "points steps states columns"]


class Stretch(NamedTuple):
    """The filter over some steps in a row. Each array has the axes (points, steps, ...).

    Python goes step by step only through the recursions. All else is done for a whole stretch.
    """

    steps: slice
    noise_roots: tuple[np.ndarray, np.ndarray]  # the blocks on G's diagonal
    state_root: np.ndarray  # L
    whitening: np.ndarray  # the inverse of S
    gain: np.ndarray  # K
    observation: np.ndarray  # from the state to the whitened readings
    closed_loop: np.ndarray  # from the predicted state to the next, with the readings taken as 0

    def filtered(
        self, state: np.ndarray, data: Columns, pushes: States | float = 0.0
    ) -> tuple[Columns, States]:
        """The whitened innovations; and each step's predicted state, then the next stretch's."""
        white = self.whitening @ data
        states = _recursion(self.closed_loop, state, self.gain @ white + pushes)
        return white - self.observation @ states[:, :-1], states

    def drawn_noise(self, rng: np.random.Generator, columns: int) -> np.ndarray:
        """G w, for the readings and then the states."""
        shapes = [(*root.shape[:2], root.shape[-1], columns) for root in self.noise_roots]
        pairs = zip(self.noise_roots, shapes, strict=True)
        return np.concatenate([root @ rng.standard_normal(shape) for root, shape in pairs], axis=2)

    def one_matrix(self) -> np.ndarray:
        """From (the data, the state) to (the whitened innovations, the next state)."""
        return np.block(
            [[self.whitening, -self.observation], [self.gain @ self.whitening, self.closed_loop]]
        )


def _recursion(matrices: np.ndarray, first: np.ndarray, inputs: States) -> States:
    """x' = matrix x + input, with the `first` x and the last."""
    states = np.concatenate([first[:, None], inputs], axis=1)
    by_step = states.swapaxes(0, 1)
    for matrix, now, following in zip(matrices.swapaxes(0, 1), by_step, by_step[1:], strict=False):
        following += matrix @ now
    return states


def stretches_of(space: StateSpace, sizes: Sizes, noise: Noise) -> Iterator[Stretch]:
    points, count = len(noise.scales), space.rows.shape[1]
    root, transitions = space.first_root(sizes, points), space.transitions(sizes)
    at_once = max(1, _NUMBERS_AT_ONCE // (points * (count + space.size) ** 2))
    for first in range(0, len(space.rows), at_once):
        steps = slice(first, first + at_once)
        matrices, noise_roots = space.matrices(sizes, transitions, noise, steps)
        triangles = _triangularised(matrices, _noise_covariances(noise_roots, count), root)
        roots = np.concatenate([root[:, None], triangles[..., count:, count:]], axis=1)
        whitening = _lower_inverse(triangles[..., :count, :count])
        gain, observation = (
            triangles[..., count:, :count].copy(),
            whitening @ matrices[:, :, :count],
        )
        closed_loop = matrices[:, :, count:] - gain @ observation
        yield Stretch(steps, noise_roots, roots[:, :-1], whitening, gain, observation, closed_loop)
        root = roots[:, -1]


def _noise_covariances(roots: tuple[np.ndarray, np.ndarray], readings: int) -> np.ndarray:
    """G Gᵀ, with the white noise of the `readings`."""
    split = roots[0].shape[2]
    size = split + roots[1].shape[2]
    found = np.zeros((*roots[0].shape[:2], size, size))
    for root, block in zip(roots, (slice(split), slice(split, None)), strict=True):
        np.matmul(root, root.mT.copy(), out=found[..., block, block])
    _diagonals(found)[:] += np.where(np.arange(size) < readings, 1.0, _LEAST_VARIANCE)
    return found


def _triangularised(matrices: np.ndarray, covariances: np.ndarray, root: np.ndarray) -> np.ndarray:
    """The array on the right at each step, from the first one's L. It overwrites `covariances`."""
    count = matrices.shape[2] - matrices.shape[3]
    by_step = (own.swapaxes(0, 1) for own in (matrices, covariances, _diagonals(covariances)))
    for matrix, square, variances in zip(*by_step, strict=True):
        spread = matrix @ root
        square += spread @ spread.mT.copy()
        variances *= 1 + _JITTER
        square[:] = np.linalg.cholesky(square)
        root = square[:, count:, count:]
    return covariances


def _diagonals(squares: np.ndarray) -> np.ndarray:
    """A view that can be written to."""
    return np.asarray(np.einsum("...ii->...i", squares))


def _lower_inverse(triangles: np.ndarray) -> np.ndarray:
    """By forward substitution, in all at once: LAPACK would spend most of its time on each call."""
    inverse = np.zeros(triangles.shape)
    _diagonals(inverse)[:] = reciprocals = 1 / _diagonals(triangles)
    scaled = -reciprocals[..., None] * triangles
    for row in range(1, triangles.shape[-1]):
        inverse[..., row, None, :row] = scaled[..., row, None, :row] @ inverse[..., :row, :row]
    return inverse


def in_steps(space: StateSpace, noise: Noise, columns: np.ndarray) -> Columns:
    """From (..., readings, columns), in the readings' units."""
    scales = noise.scales[:, space.rows] * (space.rows >= 0)
    return np.asarray(scales[..., None] * columns[..., space.rows, :])


def whitened(stretches: Iterable[Stretch], data: Columns) -> tuple[Columns, np.ndarray]:
    """The whitened innovations, and the logarithms (points, steps, rows) of their sds."""
    innovations, inverse_sds = np.empty_like(data), np.empty(data.shape[:-1])
    state = None
    for own in stretches:
        if state is None:
            state = np.zeros((len(data), own.gain.shape[2], data.shape[-1]))
        innovations[:, own.steps], states = own.filtered(state, data[:, own.steps])
        inverse_sds[:, own.steps], state = _diagonals(own.whitening), states[:, -1]
    return innovations, -np.log(inverse_sds)


class Smoothed(NamedTuple):
    states: States
    white: Columns  # what is left of the data as white noise
    adjoints: States  # the gradient of the log likelihood in a push on each state; none for draws


def smoothed(
    stretches: list[Stretch], data: Columns, rng: np.random.Generator | None = None, means: int = 0
) -> Smoothed:
    """The mean given each column of data; or with `rng`, a draw for all but the first `means`."""
    points, steps, count, columns = data.shape
    first_root, drawn = stretches[0].state_root[:, 0], columns - means
    state = np.zeros((*first_root.shape[:2], columns))
    states = np.empty((points, steps, *state.shape[1:]))
    white, innovations = np.zeros_like(data), np.empty_like(data)
    if rng is not None:
        state[..., means:] = first_root @ rng.standard_normal((*state.shape[:-1], drawn))
        white[..., means:] = rng.standard_normal((*data.shape[:-1], drawn))

    for own in stretches:
        noise = np.zeros((*own.gain.shape[:2], count + state.shape[1], columns))
        if rng is not None:
            noise[..., means:] = own.drawn_noise(rng, drawn)
        left = data[:, own.steps] - white[:, own.steps] - noise[:, :, :count]
        innovations[:, own.steps], predicted = own.filtered(state, left, noise[:, :, count:])
        states[:, own.steps], state = predicted[:, :-1], predicted[:, -1]

    adjoint, adjoints = np.zeros_like(state), np.empty_like(states[:, : 0 if rng else None])
    for own in reversed(stretches):
        seen = own.observation.mT @ innovations[:, own.steps]
        found = _recursion(own.closed_loop.mT[:, ::-1], adjoint, seen[:, ::-1])[:, ::-1]
        here, later, adjoint = found[:, :-1], found[:, 1:], found[:, 0]
        if rng is None:
            adjoints[:, own.steps] = here
        states[:, own.steps] += own.state_root @ (own.state_root.mT @ here)
        white[:, own.steps] += own.whitening.mT @ (innovations[:, own.steps] - own.gain.mT @ later)
    return Smoothed(states, white, adjoints)


class Information(NamedTuple):
    """What all the readings tell of one step: the covariances of its `Smoothed` parts."""

    of_state: Float[np.ndarray, "points steps states states"]  # of `adjoints`
    of_readings: Float[np.ndarray, "points steps rows rows"]  # of `white`


def information(stretches: list[Stretch]) -> Information:
    later, parts = np.zeros_like(stretches[0].state_root[:, 0]), []
    for own in reversed(stretches):
        of_state = np.concatenate([own.observation.mT @ own.observation, later[:, None]], axis=1)
        for step in reversed(range(own.gain.shape[1])):
            closed_loop = own.closed_loop[:, step]
            of_state[:, step] += closed_loop.mT @ of_state[:, step + 1] @ closed_loop
        gain, later = own.gain @ own.whitening, of_state[:, 0]
        of_readings = own.whitening.mT @ own.whitening + gain.mT @ of_state[:, 1:] @ gain
        parts.append((of_state[:, :-1], of_readings))
    return Information(*(np.concatenate(own, axis=1) for own in zip(*parts[::-1], strict=True)))
