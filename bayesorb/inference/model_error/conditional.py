"""The linear model's solution for given sizes of the processes, at one point or several."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.linalg import solve_triangular

from bayesorb.inference.model_error import kalman
from bayesorb.inference.model_error.evidence import LeastSquares, Scores, cell_columns
from bayesorb.inference.model_error.linear_model import Group
from bayesorb.inference.model_error.rows import Flat
from bayesorb.inference.model_error.state_space import Noise
from bayesorb.model.errors.process import Sizes

_NEGLIGIBLE = 0.01  # in log density: an error that changes it less adds under 1% to any variance
_LEAST_SINGULAR = 1e-6


class Filter:
    """Of one group, with its gains kept. Its cells' whitened columns are U Λ Vᵀ."""

    def __init__(self, group: Group, sizes: Sizes, noise: Noise) -> None:
        self.space, self._noise = group.space, noise
        self.stretches = list(kalman.stretches_of(group.space, sizes, noise))
        self.cells = cell_columns(group, sizes, noise)
        white = kalman.whitened(self.stretches, self.cells)[0] if group.cells else self.cells
        log_sds = -np.log(np.hstack([own.whitening.diagonal(0, 2, 3) for own in self.stretches]))
        self.left, self._singular, self._right = _thin_svd(_flat(white))
        self.shrink = 1 - 1 / np.sqrt(1 + self._singular**2)
        self.log_determinant = log_sds.sum(axis=(1, 2)) - np.log1p(-self.shrink).sum(axis=1)

    def whitened(self, columns: np.ndarray) -> Float[np.ndarray, "points innovations columns"]:
        data = kalman.in_steps(self.space, self._noise, columns)
        if not data.any():  # as for another vehicle's event
            return _flat(data)
        white = self._innovations(data)
        return np.asarray(white - self.left @ (self.shrink[..., None] * (self.left.mT @ white)))

    def smoothed(
        self, columns: np.ndarray, rng: np.random.Generator | None, means: int = 0
    ) -> kalman.Smoothed:
        data = kalman.in_steps(self.space, self._noise, columns)
        if self.cells.shape[-1]:  # they are solved for first
            gains = (self._singular / (1 + self._singular**2))[..., None]
            cells = self._right.mT @ (gains * (self.left.mT @ self._innovations(data)))
            if rng is not None:
                fresh = rng.normal(size=cells.shape) * (np.arange(cells.shape[-1]) >= means)
                cells += fresh - self._right.mT @ (self.shrink[..., None] * (self._right @ fresh))
            data = data - self.cells @ cells[:, None]
        return kalman.smoothed(self.stretches, data, rng, means)

    def taken_by_cells(self) -> kalman.Smoothed:
        """Columns whose squares the cells take from the covariances of `kalman.information`."""
        axes = self._right.mT / np.sqrt(1 + self._singular**2)[:, None]
        return kalman.smoothed(self.stretches, self.cells @ axes[:, None])

    def _innovations(self, data: np.ndarray) -> np.ndarray:
        return _flat(kalman.whitened(self.stretches, data)[0])


def _thin_svd(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By the normal equations, which are quicker than the SVD for many rows.

    They lose the digits of singular values far below 1, which are nothing beside a prior.
    """
    squares, axes = np.linalg.eigh(matrices.mT @ matrices)
    singular = np.sqrt(np.maximum(squares, _LEAST_SINGULAR**2))
    return matrices @ (axes / singular[:, None]), singular, axes.mT


def _flat(columns: np.ndarray) -> np.ndarray:
    points, steps, rows, count = columns.shape
    return columns.reshape(points, steps * rows, count)


class Solution(NamedTuple):
    """The model's error in some columns of residuals, at each point."""

    parts: list[kalman.Smoothed]  # for each group
    states: dict[str, kalman.States]  # by vehicle, those of its group
    paths: dict[str, Float[np.ndarray, "points segments 12 columns"]]  # see `Flow.displacements`
    white: Float[np.ndarray, "points readings columns"]  # what it leaves


class Conditional:
    def __init__(self, system: LeastSquares, scores: Scores, sizes: Sizes | None = None) -> None:
        """`sizes` take the place of those that `scores` give."""
        self.system, self.model, self.scores = system, system.model, scores
        self.sizes, self.noise = sizes or system.hyperparameters.sizes(scores), system.noise(scores)
        self.filters = [Filter(group, self.sizes, self.noise) for group in system.groups]

    def whitened(self, columns: np.ndarray) -> Float[np.ndarray, "points innovations columns"]:
        """Of columns (..., readings, columns)."""
        return np.concatenate([one.whitened(columns) for one in self.filters], axis=1)

    def solution(
        self, columns: np.ndarray, rng: np.random.Generator | None = None, means: int = 0
    ) -> Solution:
        """The mean given each column; or with `rng`, a draw for all but the first `means`."""
        parts = [one.smoothed(columns, rng, means) for one in self.filters]
        white = np.broadcast_to(columns, (len(self.scores), *columns.shape[-2:])).copy()
        states, paths = dict[str, np.ndarray](), dict[str, np.ndarray]()
        for one, part in zip(self.filters, parts, strict=True):
            rows, used = one.space.rows, one.space.rows >= 0
            white[:, rows[used]] = part.white[:, used] / self.noise.scales[:, rows[used], None]
            states |= dict.fromkeys(one.space.vehicles, part.states)
            paths |= {name: one.space.of_segments(name, part.states) for name in one.space.vehicles}
        return Solution(parts, states, paths, white)

    # The rest is for the first point alone.

    @property
    def log_determinant(self) -> float:
        """Of the root of the errors' covariance, in units of the white noise."""
        return float(sum(one.log_determinant[0] for one in self.filters))

    @property
    def negligible(self) -> bool:
        return self.log_determinant < _NEGLIGIBLE

    @cached_property
    def u(self) -> np.ndarray:
        """The linear model's, with these noise levels."""
        return np.asarray(self.system.hyperparameters.with_levels(self.model.u, self.scores)[0])

    @cached_property
    def rows(self) -> Float[np.ndarray, "rows unknowns+1"]:
        """The whitened least-squares problem: the innovations, then the priors."""
        white = self.whitened(np.c_[self.system.jacobian, self.system.residuals])[0]
        return np.vstack([white, self.system.priors])

    @cached_property
    def basis(self) -> Float[np.ndarray, "rows unknowns"]:
        """An orthonormal one for the unknowns' columns of `rows`."""
        return np.asarray(np.linalg.qr(self.rows[:, :-1])[0])

    @cached_property
    def _triangle(self) -> np.ndarray:
        return np.asarray(np.linalg.qr(self.rows, mode="r"))[: self.rows.shape[1] - 1]

    @property
    def factor(self) -> np.ndarray:
        """The unknowns' square-root information."""
        return self._triangle[:, :-1]

    @cached_property
    def mean(self) -> np.ndarray:
        return np.asarray(-solve_triangular(self.factor, self._triangle[:, -1]))

    @property
    def fitted_residuals(self) -> Flat:
        """At the best unknowns, with none of the model's error taken out."""
        return np.asarray(self.system.residuals + self.system.jacobian @ self.mean)

    def squares(self, errors: Flat) -> float:
        """The square of the most, in sds, that `errors` move any parameter or combination of them.

        Or their whitened mean square, if that is more: the rest of them passes for noise.
        """
        white = self.whitened(errors[:, None])[0, :, 0]
        moves = solve_triangular(self.factor, white @ self.rows[: len(white), :-1], "T")
        return float(max(moves @ moves, white @ white / np.count_nonzero(self.noise.scales[0])))
