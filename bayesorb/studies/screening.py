"""The 95% radius that any set of observers would give, by linear covariance analysis.

The unknowns are the parameters that observers share, and standard normals that drive the path's
process noise. Each observer's rows are whitened once, and its own biases are eliminated. A setup
then costs one small QR factorisation (Bierman 1977). Its radius is that of the mixture over the
sizes of process noise that its rows leave possible.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, lapack, solve_triangular

from bayesorb.model.layout import Layout
from bayesorb.problem.priors import median
from bayesorb.studies.covariance.parts import Linearised, Noise, Rows, prior_sds
from bayesorb.studies.covariance.sizes import ExpectedSize, mixed, radii_95

_UNSEEN = 0.1  # in sigmas: process noise that moves all the rows less keeps its prior
_MOST_NORMALS = 320  # of the process noise that rows tell of; the rest keeps its prior too
_TREND_DEGREE = 2  # a polynomial in a track's errors that the path and the biases take up
_SIZE_POINTS, _LATTICE_STEP = 61, 17  # Korobov's lattice, over which sizes are mixed
_QR_BLOCK = 16


class _Process(NamedTuple):
    size: ExpectedSize
    columns: slice
    unseen: np.ndarray  # (times, 3, 3): the position's covariance from its other normals


class Screen:
    def __init__(
        self,
        layout: Layout,
        values: Mapping[str, float],
        linear: Linearised,
        candidates: Collection[str],
    ) -> None:
        """Rows of any other observer, or of none, are in every setup."""
        groups: dict[str | None, list[Rows]] = defaultdict(list)
        for rows in linear.rows:
            groups[rows.observer if rows.observer in candidates else None].append(rows)
        self._sds = prior_sds(layout, values)
        self._shared = _shared_parameters(layout, linear, groups.values())
        self._processes, states = _reduced(linear, len(self._shared))
        self._states_at, self.size = linear.at(states), len(self._shared) + states.shape[-1]
        self._positions = np.zeros((len(linear.t_s), 3, self.size))
        self._positions[..., len(self._shared) :] = self._states_at(linear.t_s)[:, :3]
        for name, partials in linear.positions.items():
            self._positions[..., self._shared.index(name)] = partials * self._sds[name]
        self._blocks = {name: self._block(own) for name, own in groups.items()}
        self._always = np.zeros((self.size, self.size), order="F")
        for block in (self._prior(layout), self._blocks.pop(None, self._always[:0])):
            self._always = _updated(self._always, block)
        self._known: dict[frozenset[str], np.ndarray] = {}

    def radii_m(self, observers: Iterable[str]) -> np.ndarray:
        """At each of the times."""
        seeing = frozenset(observers).intersection(self._blocks)
        if seeing not in self._known:
            self._known[seeing] = self._radii_m(sorted(seeing))
        return self._known[seeing]

    def r95_m(self, observers: Iterable[str]) -> float:
        """The largest."""
        return float(self.radii_m(observers).max())

    def _radii_m(self, observers: list[str]) -> np.ndarray:
        if not self.size:
            return np.zeros(len(self._positions))
        rows = np.vstack([self._always[:0], *(self._blocks[name] for name in observers)])
        root = lapack.dtrtri(_updated(self._always, rows))[0]  # of the unknowns' covariance
        spread = np.concatenate(self._positions) @ root
        by_time = spread.reshape(self._positions.shape)
        covariances = (by_time @ by_time.mT + sum(one.unseen for one in self._processes))[:, None]
        inferred = [one for one in self._processes if one.size.inferred]
        if not inferred:
            return radii_95(covariances[:, 0])
        for process, levels in zip(inferred, _levels(len(inferred)), strict=True):
            covariances = covariances + _changes(process, root[process.columns], spread, levels)
        return mixed(radii_95(covariances))

    def _prior(self, layout: Layout) -> np.ndarray:
        """The unknowns' square-root information."""
        factor = np.eye(len(self._shared))
        if layout.correlation_factor is not None:
            places = [list(layout.parameters).index(name) for name in self._shared]
            factor = layout.correlation_factor[np.ix_(places, places)]
        return np.asarray(block_diag(np.linalg.inv(factor), np.eye(self.size - len(factor))))

    def _block(self, group: list[Rows]) -> np.ndarray:
        """What some tracks tell of the unknowns, once their own parameters are eliminated."""
        used = dict.fromkeys(name for rows in group for name in rows.of_parameters)
        own = [name for name in used if name not in self._shared]
        names, parts = own + self._shared, [np.eye(len(own), len(own) + self.size)]
        for rows in group:
            design = np.zeros((*rows.sds.shape, len(own) + self.size))
            design[..., len(names) :] = rows.of_states @ self._states_at(rows.t_s)
            for name, partials in rows.of_parameters.items():
                design[..., names.index(name)] = partials * self._sds[name]
            parts.append(_whitened(rows, design))
        return np.asarray(np.linalg.qr(np.vstack(parts), mode="r"))[len(own) :, len(own) :]


@cache
def _levels(count: int) -> np.ndarray:
    """For each of some sizes, the same even levels of probability in another order: a lattice."""
    steps = [pow(_LATTICE_STEP, n, _SIZE_POINTS) for n in range(count)]
    return np.asarray(np.outer(steps, np.arange(_SIZE_POINTS)) % _SIZE_POINTS + 0.5) / _SIZE_POINTS


def _changes(
    process: _Process, root: np.ndarray, spread: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    """In the position's covariance (times, levels, 3, 3), were this process alone of other sizes.

    Let a combination of its normals have the posterior variance k, and the covariance c with the
    position. At s times the size, it adds c cᵀ (s² - 1) / (k + s² (1 - k)).
    """
    variances, axes = np.linalg.eigh(root @ root.T)
    variances = variances.clip(np.finfo(float).eps, 1)
    squares = process.size.quantiles(1 / variances - 1, levels)[:, None] ** 2
    with_position = (spread @ (root.T @ axes)).reshape(len(process.unseen), 3, len(axes))
    products = (with_position[:, :, None] * with_position[:, None]).reshape(
        len(with_position), 9, len(axes)
    )
    seen = ((squares - 1) / (variances + squares * (1 - variances))) @ products.mT
    return np.asarray(
        seen.reshape(*seen.shape[:2], 3, 3) + (squares - 1)[..., None] * process.unseen[:, None]
    )


def _shared_parameters(
    layout: Layout, linear: Linearised, groups: Iterable[list[Rows]]
) -> list[str]:
    users = Counter(n for own in groups for n in {n for rows in own for n in rows.of_parameters})
    tied = {name for block in layout.problem.correlations for name in block.parameters}
    return [n for n in layout.parameters if users[n] > 1 or n in linear.positions or n in tied]


def _reduced(linear: Linearised, first: int) -> tuple[list[_Process], np.ndarray]:
    """The combinations of each source's normals that the rows tell most of, and their states."""
    count = linear.rows[0].of_states.shape[-1]
    information = np.zeros((len(linear.nodes_s), count, count))
    for rows in linear.rows:
        white = rows.of_states / rows.sds[..., None]
        nodes = np.searchsorted(linear.nodes_s, rows.t_s).clip(max=len(information) - 1)
        np.add.at(information, nodes, white.mT @ white)
    variances, axes = np.linalg.eigh(information)
    design = np.sqrt(np.maximum(variances, 0))[..., None] * axes.mT
    sizes, spectra = [ExpectedSize(source.size) for source in linear.sources], []
    for size, source in zip(sizes, linear.sources, strict=True):
        signal = np.concatenate(design @ source.states)
        _, singular, directions = np.linalg.svd(np.linalg.qr(signal, mode="r"), False)
        spectra.append((size.largest * singular, directions))
    every = np.sort(np.concatenate([np.zeros(_MOST_NORMALS + 1), *(own for own, _ in spectra)]))
    least, processes = max(_UNSEEN, every[-_MOST_NORMALS - 1]), []
    tables = [np.zeros((len(information), count, 0))]
    for size, source, (singular, directions) in zip(sizes, linear.sources, spectra, strict=True):
        seen, positions = directions[singular > least], linear.at(source.states)(linear.t_s)[:, :3]
        unseen = positions - positions @ seen.T @ seen
        processes.append(_Process(size, slice(first, first + len(seen)), unseen @ unseen.mT))
        tables.append(source.states @ seen.T)
        first += len(seen)
    return processes, np.concatenate(tables, axis=-1)


def _whitened(rows: Rows, design: np.ndarray) -> np.ndarray:
    """From (rows, components, unknowns) to as many rows of independent, unit noise."""
    white = (design / rows.sds[..., None]).reshape(rows.sds.size, -1)
    if not rows.noises:
        return white
    covariance = np.eye(len(white))
    for noise in rows.noises:
        gains = median(noise.size) * noise.gains / rows.sds[..., None]
        kernel = np.exp(-np.abs(rows.t_s[:, None] - rows.t_s) / noise.time_scale_s)
        ratio, flat = _noise_ratio(noise, rows.t_s, gains, kernel), np.concatenate(gains)
        covariance += ratio**2 * flat @ flat.T * np.kron(kernel, np.ones([gains.shape[1]] * 2))
    return np.asarray(solve_triangular(np.linalg.cholesky(covariance), white, lower=True))


_expected_size = lru_cache(64)(ExpectedSize)  # many tracks have the same prior


def _noise_ratio(noise: Noise, t_s: np.ndarray, gains: np.ndarray, kernel: np.ndarray) -> float:
    """The size that the track's own residuals leave possible, over the prior's median."""
    if not (size := _expected_size(noise.size)).inferred:
        return 1.0
    signal = np.sqrt(np.mean(np.sum(gains**2, axis=2), axis=1))
    trends = np.vander((t_s - t_s.mean()) / (np.ptp(t_s) or 1.0), _TREND_DEGREE + 1)
    residual = np.linalg.qr(trends, mode="complete")[0][:, _TREND_DEGREE + 1 :] * signal[:, None]
    signals = np.maximum(np.linalg.eigvalsh(residual.T @ kernel @ residual), 0)
    ratios = size.quantiles(np.tile(signals, gains.shape[1]), _levels(1)[0])
    # Its variance adds to the others'; but a rare, large size counts only as far as the 95% radius.
    return float(min(np.sqrt(np.mean(ratios**2)), mixed(ratios)))


def _updated(factor: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """An R factor, with more rows."""
    if not rows.size:
        return factor
    return np.asarray(lapack.dtpqrt(0, min(_QR_BLOCK, len(factor)), factor, rows)[0])
