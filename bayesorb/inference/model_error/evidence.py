"""The evidence for the processes' sizes and the noise levels.

The filter integrates the states out, and QR of its innovations the static parameters (Bierman
1977). With e the whitened innovations, s their sds and R the parameters' square-root information,

    log evidence = - Σ log sigma - Σ log s - log det R - min |e|² / 2.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.linalg import lapack, solve_triangular

from bayesorb.inference.model_error.kalman import in_steps, stretches_of, whitened
from bayesorb.inference.model_error.linear_model import ErrorModel, Group, LinearModel
from bayesorb.inference.model_error.rows import Flat, Readings
from bayesorb.inference.model_error.state_space import Noise
from bayesorb.model.errors.correlated_noise import IN_SIGMAS
from bayesorb.model.errors.process import Size, Sizes, time_scale_name
from bayesorb.model.priors.unconstrained import PriorMap
from bayesorb.problem.priors import Prior
from bayesorb.problem.schema import Number
from bayesorb.runtime import available_cores, on_all_cores

Scores = Float[np.ndarray, "points hyperparameters"]

_NUMBERS_AT_ONCE = 2_000_000  # of innovations, on one thread
_MANY_COLUMNS, _BLOCK = 48, 32  # the latter is LAPACK's, for adding rows to an R factor
_RIDGE, _TINY = 1e-7, 1e-100  # of each column's length, for columns that depend on the others
_JITTER = 1e-13  # of the normal equations' diagonal, above their rounding
_MOST_POINTS = 64  # in one pass of the filter: more would gain no speed
_FARTHEST = 8.0  # in sds of a prior; further out, a bounded one has no inverse


class Hyperparameters:
    """Each unknown size and time scale, then each noise level, as a normal score of its prior."""

    def __init__(self, errors: ErrorModel) -> None:
        self.processes, self._readings = errors.processes, errors.readings
        numbers: dict[str, Number] = {}
        for process in self.processes:
            numbers[process.name] = process.size
            numbers.setdefault(time_scale_name(process), process.time_scale)
        priors = {name: x for name, x in numbers.items() if isinstance(x, Prior)}
        self._stated = {name: float(x) for name, x in numbers.items() if not isinstance(x, Prior)}
        self._priors = PriorMap.of(list(priors.values()))
        self.count = len(priors)  # of those that are no noise level

        assembly, readings = errors.assembly, errors.readings
        self._of_parameters = assembly.forward.priors
        self.levels = np.setdiff1d(readings.level[readings.track >= 0], [len(assembly.names)])
        self.names = [*priors, *(assembly.names[place] for place in self.levels)]

    def sizes(self, scores: Scores) -> Sizes:
        values = self._priors(scores[:, : self.count].clip(-_FARTHEST, _FARTHEST))
        table = {name: np.full(len(scores), x) for name, x in self._stated.items()}
        table |= dict(zip(self.names, values.T, strict=False))
        return {p.name: Size(table[p.name], table[time_scale_name(p)]) for p in self.processes}

    def scores(self, sizes: Sizes) -> Scores:
        """The inverse of `sizes`, without the noise levels."""
        table = {}
        for process in self.processes:
            table[process.name], table[time_scale_name(process)] = sizes[process.name]
        points = len(next(iter(table.values())))
        values = np.reshape([table[name] for name in self.names[: self.count]], (-1, points))
        return self._priors.inverse(values.T)

    def with_levels(self, u: np.ndarray, scores: Scores) -> np.ndarray:
        """The parameters' standard coordinates (points, parameters)."""
        moved = np.tile(u, (len(scores), 1))
        moved[:, self.levels] = scores[:, self.count :].clip(-_FARTHEST, _FARTHEST)
        return moved

    def noise(self, u: np.ndarray, scores: Scores, robust: Flat) -> Noise:
        sigmas = self._readings.sigmas(self._of_parameters(self.with_levels(u, scores)))
        return Noise(sigmas, np.sqrt(self._readings.weights * robust) / sigmas)

    def log_slopes(self, u: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Of each one's logarithm in its score."""
        own, moved = scores[: self.count], self.with_levels(u, scores[None])[0]
        of_levels = self._of_parameters.slopes(moved)[self.levels]
        return np.r_[
            self._priors.slopes(own) / self._priors(own),
            of_levels / self._of_parameters(moved)[self.levels],
        ]

    def of_group(self, group: Group) -> list[int]:
        """The places of those on which a group's readings depend."""
        processes = [*group.space.processes, *(one.process for one in group.cells)]
        names = {name for one in processes for name in (one.name, time_scale_name(one))}
        levels = np.isin(self.levels, self._readings.level[group.space.rows[group.space.rows >= 0]])
        own = [place for place, name in enumerate(self.names[: self.count]) if name in names]
        return own + (self.count + np.flatnonzero(levels)).tolist()


@dataclass(frozen=True)
class LeastSquares:
    """A linear model's arrays; see `LinearModel`. Its Jacobian may have gained further columns."""

    model: LinearModel
    hyperparameters: Hyperparameters
    groups: list[Group]
    residuals: Flat
    jacobian: Float[np.ndarray, "readings unknowns"]
    priors: Float[np.ndarray, "rows unknowns+1"]
    robust: Flat  # Student-t's weight on each reading

    @classmethod
    def of(cls, model: LinearModel, robust: Flat | None = None) -> "LeastSquares":
        robust = np.ones(len(model.residuals)) if robust is None else robust
        parts = model.groups, model.residuals, model.jacobian, model.priors
        return cls(model, Hyperparameters(model.errors), *parts, robust)

    def noise(self, scores: Scores) -> Noise:
        return self.hyperparameters.noise(self.model.u, scores, self.robust)

    def moved(self, change: np.ndarray) -> "LeastSquares":
        """With the unknowns counted from `change`."""
        priors = np.c_[self.priors[:, :-1], self.priors @ np.r_[change, 1]]
        return replace(self, residuals=self.residuals + self.jacobian @ change, priors=priors)

    def with_unknowns(self, columns: np.ndarray) -> "LeastSquares":
        """With standard normals that change the residuals by `columns`, as the last unknowns."""
        known, count = self.jacobian.shape[1], columns.shape[1]
        priors = np.insert(self.priors, [known] * count, 0.0, axis=1)
        priors = np.vstack([priors, np.eye(count, known + count + 1, known)])
        return replace(self, jacobian=np.hstack([self.jacobian, columns]), priors=priors)


class Evidence(NamedTuple):
    """At each of some points."""

    log_likelihood: Float[np.ndarray, " points"]
    factor: Float[np.ndarray, "points unknowns unknowns"]  # R
    mean: Float[np.ndarray, "points unknowns"]
    # Of the residuals themselves; and of the shared errors' cells, as if each were a reading.
    innovations: Float[np.ndarray, "points innovations"]
    log_sds: Float[np.ndarray, "points innovations"]


def evidence(system: LeastSquares, scores: Scores, without: list[str] | None = None) -> Evidence:
    """`without` names, for each point, a process that is switched off there."""
    sizes, size = system.hyperparameters.sizes(scores), system.jacobian.shape[1]
    for point, name in enumerate(without or ()):
        sizes[name].sd[point] = 0.0
    log_likelihood, innovations, log_sds = np.zeros(len(scores)), [], []
    parts = []
    for group in system.groups:
        # Points that differ only in other groups' hyperparameters share a pass.
        keys = np.c_[scores[:, system.hyperparameters.of_group(group)], np.zeros(len(scores))]
        own = [one.name for one in (*group.space.processes, *(c.process for c in group.cells))]
        for point, name in enumerate(without or ()):
            keys[point, -1] = (point + 1) * (name in own)
        _, distinct, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        part = _of_group(system, group, taken(sizes, distinct), scores[distinct])
        log_likelihood += part.log_likelihood[which]
        innovations.append(part.innovations[which])
        log_sds.append(part.log_sds[which])
        parts.append((part.factor, which))

    priors = np.asfortranarray(_triangle(system.priors[None])[0])
    factors, means = np.empty((len(scores), size, size)), np.empty((len(scores), size))
    for point in range(len(scores)):
        rows = np.vstack([own[which[point]] for own, which in parts])
        triangle = np.triu(lapack.dtpqrt(0, min(_BLOCK, size + 1), priors, rows)[0])
        factors[point], diagonal = triangle[:size, :size], np.abs(np.diag(triangle))
        means[point] = -solve_triangular(factors[point], triangle[:size, size], check_finite=False)
        log_likelihood[point] -= np.log(diagonal[:size]).sum() + diagonal[size] ** 2 / 2
    return Evidence(log_likelihood, factors, means, np.hstack(innovations), np.hstack(log_sds))


def taken(sizes: Sizes, points: np.ndarray) -> Sizes:
    return {name: Size(*(x[points] for x in size)) for name, size in sizes.items()}


def cell_columns(group: Group, sizes: Sizes, noise: Noise) -> np.ndarray:
    """Those of the group's shared errors, for standard normals: (points, steps, rows, cells)."""
    found = [np.zeros((len(noise.scales), *group.space.rows.shape, 0))]
    for cells in group.cells:
        scales = noise.scales * sizes[cells.process.name].sd[:, None]
        if cells.process.unit == IN_SIGMAS:
            scales = scales * noise.sigmas
        found.append(in_steps(group.space, noise._replace(scales=scales), cells.columns))
    return np.concatenate(found, axis=-1)


def _of_group(system: LeastSquares, group: Group, sizes: Sizes, scores: Scores) -> Evidence:
    """Its `factor` has the residuals as a last column, which the likelihood does not yet count."""
    space, readings = group.space, system.model.readings
    rows, weights = space.rows[space.rows >= 0], readings.counts
    columns = np.c_[system.jacobian, system.residuals]
    used = np.flatnonzero(np.r_[system.jacobian[rows].any(axis=0), True])
    columns, cells = columns[:, used], sum(one.columns.shape[1] for one in group.cells)

    def filtered(points: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own, noise = taken(sizes, points), system.noise(scores[points])
        data = in_steps(space, noise, columns)
        if cells:
            data = np.concatenate([cell_columns(group, own, noise), data], axis=-1)
        white, log_sds = whitened(stretches_of(space, own, noise), data)
        log_sds += np.log(noise.sigmas[:, space.rows]) * weights[space.rows] * (space.rows >= 0)
        return white.reshape(len(points), -1, white.shape[-1]), log_sds

    # With the first point's R factor divided out, the normal equations lose no digits. For many
    # columns they are several times as quick as QR.
    divisor = None
    if cells + len(used) > _MANY_COLUMNS and len(scores) > 2:
        white = filtered(np.zeros(1, int), columns)[0][..., cells:]
        ridge = np.diag(_RIDGE * np.linalg.norm(white[0], axis=0) + _TINY)
        divisor = _triangle(np.concatenate([white, ridge[None]], axis=1))[0]
        columns = solve_triangular(divisor, columns.T, "T").T.copy()

    def at(points: np.ndarray) -> Evidence:
        white, log_sds = filtered(points, columns)
        unit, innovations = np.eye(cells, white.shape[-1]), white[..., -1]
        if divisor is None:
            priors = np.tile(unit, (len(points), 1, 1))
            triangle = _triangle(np.concatenate([white, priors], axis=1) if cells else white)
        else:
            squares = np.array([own.T @ own for own in white]) + unit.T @ unit
            jitter = _JITTER * np.maximum(squares.diagonal(0, 1, 2), 1)
            triangle = np.linalg.cholesky(squares + jitter[..., None] * np.eye(len(unit.T))).mT
            triangle[..., cells:] = triangle[..., cells:] @ divisor
            innovations = white[..., cells:] @ divisor[:, -1]
        of_cells = np.log(np.abs(triangle.diagonal(0, 1, 2)[:, :cells]))
        log_sds = np.hstack([log_sds[:, space.rows >= 0], of_cells])
        factor = np.zeros((len(points), len(used), system.jacobian.shape[1] + 1))
        factor[..., used] = triangle[:, cells:, cells:]
        innovations = np.pad(innovations[:, space.rows.ravel() >= 0], ((0, 0), (0, cells)))
        found = Evidence(-log_sds.sum(axis=1), factor, factor[:, 0], innovations, log_sds)
        if not readings.leftovers[rows].any():
            return found
        return _with_scatter(found, readings, rows, system.noise(scores[points]).sigmas[:, rows])

    most = min(_MOST_POINTS, _NUMBERS_AT_ONCE // (space.rows.size * (cells + len(used))) + 1)
    cores = min(available_cores(), len(scores))
    batches = np.array_split(np.arange(len(scores)), max(cores, -(-len(scores) // most)))
    return Evidence(*map(np.concatenate, zip(*on_all_cores(at, batches), strict=True)))


def _with_scatter(
    found: Evidence, readings: Readings, rows: np.ndarray, sigmas: np.ndarray
) -> Evidence:
    """With the scatter about the normal points among `rows`, whose noise levels are `sigmas`."""
    surplus, log_sigmas = (readings.weights - readings.counts)[rows], np.log(sigmas)
    log_likelihood = -log_sigmas @ surplus - sigmas**-2 @ readings.leftovers[rows] / 2
    # So many rows have the Fisher information of one whose logarithm is scaled by their root.
    log_sds = log_sigmas * np.sqrt(np.maximum(surplus, 0))
    return found._replace(
        log_likelihood=found.log_likelihood + log_likelihood,
        innovations=np.hstack([found.innovations, np.zeros_like(log_sds)]),
        log_sds=np.hstack([found.log_sds, log_sds]),
    )


def _triangle(matrices: np.ndarray) -> np.ndarray:
    """The square R factor of each."""
    short = max(matrices.shape[2] - matrices.shape[1], 0)
    if short:
        matrices = np.pad(matrices, ((0, 0), (0, short), (0, 0)))
    return np.asarray(np.linalg.qr(matrices, mode="r"))
