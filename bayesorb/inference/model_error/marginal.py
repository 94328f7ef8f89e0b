"""The nonlinear model with the processes' knots integrated out, and the way back to the knots."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from bayesorb.arrays import Array
from bayesorb.inference.model_error.linear_model import Group, LinearModel, Term, is_acceleration
from bayesorb.inference.model_error.rows import Flat
from bayesorb.inference.model_error.sizes import Noise, Sizes, root_of, solve, standard_columns
from bayesorb.model.assembly import Assembly
from bayesorb.model.errors.decorrelation import Decorrelation, Displacement
from bayesorb.model.errors.process import KnotValues, times_root
from bayesorb.model.forward import Forward
from bayesorb.motion.grid import NODES
from bayesorb.runtime import Program

_NEGLIGIBLE = 0.1  # in sigmas: an error that is nowhere larger adds under 1% to any variance
_FEW_READINGS = 20
_BATCH = 250  # draws in one compiled call

BlockCoordinates = Float[np.ndarray, "draws blocks rank"]


@dataclass(frozen=True)
class _Block:
    """Readings whose errors are U Λ Vᵀ z in units of their noise, for standard normals z."""

    tracks: list[str]
    rows: np.ndarray
    terms: list[Term]
    left: Float[np.ndarray, "rows rank"]
    singular: Float[np.ndarray, " rank"]
    right: Float[np.ndarray, "rank normals"]

    @property
    def explained(self) -> np.ndarray:
        """The share of each coordinate that is put down to the model's error."""
        return np.asarray(self.singular**2 / (1 + self.singular**2))

    @property
    def shrink(self) -> np.ndarray:
        return np.asarray(1 - 1 / np.sqrt(1 + self.singular**2))

    @property
    def gain(self) -> np.ndarray:
        """From coordinates to the conditional mean of z."""
        return np.asarray(self.right * (self.singular / (1 + self.singular**2))[:, None])

    @property
    def absorbed(self) -> np.ndarray:
        """From coordinates, as a column, to those of the accelerations' part of that mean."""
        count = sum(term.process.count for term in self.terms if is_acceleration(term))
        return np.asarray(self.singular[:, None] * self.right[:, :count] @ self.gain[:, :count].T)

    def by_term(self, normals: np.ndarray) -> list[tuple[Term, np.ndarray]]:
        """The accelerations' parts of an array whose last axis is that of z."""
        parts = np.split(normals, np.cumsum([term.process.count for term in self.terms]), axis=-1)
        return [pair for pair in zip(self.terms, parts, strict=False) if is_acceleration(pair[0])]


class FittedResiduals(NamedTuple):
    from_path: Flat  # less the accelerations' part
    white: Flat  # and less the correlated noise


class Marginal:
    """For a linear model with its `sizes` held fixed."""

    def __init__(self, model: LinearModel, noise: Noise, sizes: dict[str, Sizes]) -> None:
        self.model, self.noise, self.sizes = model, noise, dict(sizes)
        self._blocks = [block for group in model.groups for block in self._blocks_of(group)]
        self._rank = max(len(block.singular) for block in self._blocks)
        self._fitted = np.zeros(len(model.residuals))  # at the linear model's best parameters
        for group in model.groups:
            self._fitted[group.rows] = solve(model, group, noise, sizes).residuals

    @property
    def negligible(self) -> bool:
        return max(block.singular.max() for block in self._blocks) < _NEGLIGIBLE

    @property
    def tied_tracks(self) -> list[list[str]]:
        return [block.tracks for block in self._blocks]

    @property
    def log_constant(self) -> float:
        """What the log density of `forward` lacks, where modes or models are compared."""
        occam = sum(one.log_occam_factor for one in self.sizes.values())
        if self.negligible:
            return occam
        log_determinant = sum(np.sum(np.log1p(block.singular**2)) for block in self._blocks)
        return float(occam + (self._unseen_squares().sum() - log_determinant) / 2)

    def forward(self, assembly: Assembly, displaces: bool) -> Forward:
        readings, blocks = self.model.readings, self._blocks
        shape = len(blocks), max(len(block.rows) for block in blocks)
        rows, scales = np.zeros(shape, np.int32), np.zeros(shape)
        places = np.full(len(readings.weights), rows.size, np.int32)
        basis, shrink = np.zeros((shape[0], self._rank, shape[1])), np.zeros((shape[0], self._rank))
        for index, block in enumerate(blocks):
            count, rank = block.left.shape
            rows[index, :count], scales[index, :count] = block.rows, self.noise.scales[block.rows]
            places[block.rows] = index * shape[1] + np.arange(count)
            basis[index, :rank, :count], shrink[index, :rank] = block.left.T, block.shrink
        sigmas = np.divide(1, scales, out=np.zeros(shape), where=scales > 0)
        displacement = self._displacement(assembly) if displaces else None
        leftovers = readings.leftovers + self._unseen_squares() * self.noise.sigmas**2
        return replace(
            readings.with_leftovers(leftovers),
            decorrelation=Decorrelation(rows, places, scales, sigmas, basis, shrink, displacement),
        )

    def coordinates(self, residuals: np.ndarray) -> BlockCoordinates:
        """Of residuals (draws, readings)."""
        found = np.zeros((len(residuals), len(self._blocks), self._rank))
        for index, block in enumerate(self._blocks):
            scaled = residuals[:, block.rows] * self.noise.scales[block.rows]
            found[:, index, : len(block.singular)] = scaled @ block.left
        return found

    def linear_coordinates(self, changes: np.ndarray) -> BlockCoordinates:
        """For changes (draws, parameters) of the values from those of the linear model."""
        slopes = self.coordinates(self.model.slopes.T)
        return self.coordinates(self.model.residuals[None]) + np.tensordot(changes, slopes, 1)

    def knots(
        self, coordinates: BlockCoordinates, rng: np.random.Generator | None = None
    ) -> dict[str, KnotValues]:
        """Each acceleration given the coordinates: drawn, or with no `rng` its conditional mean."""
        found = {}
        for index, block in enumerate(self._blocks):
            if not any(map(is_acceleration, block.terms)):
                continue
            normals = coordinates[:, index, : len(block.singular)] @ block.gain
            if rng is not None:
                fresh = rng.normal(size=normals.shape)
                normals += fresh - (fresh @ block.right.T * block.shrink) @ block.right
            for term, own in block.by_term(normals):
                root = root_of(term.process, self.sizes)
                found[term.process.name] = own.reshape(len(own), -1, len(root)) @ root.T
        return found

    def residuals(self, change: np.ndarray) -> FittedResiduals:
        """For a change of the values from those of the linear model."""
        total = self.model.residuals + self.model.slopes @ change
        from_path, white = total.copy(), total.copy()
        for block, padded in zip(self._blocks, self.coordinates(total[None])[0], strict=True):
            own, scales = padded[: len(block.singular)], self.noise.scales[block.rows]
            from_path[block.rows] -= block.left @ (block.absorbed @ own) / scales
            white[block.rows] -= block.left @ (block.explained * own) / scales
        return FittedResiduals(from_path, white)

    def squares(self, errors: Flat) -> float:
        """The square of the most, in sds, that `errors` move any parameter or combination of them.

        Or their mean square in sigmas, if that is more: the rest of them passes for noise.
        """
        model = self.model
        scaled = np.column_stack([model.jacobian, errors]) * self.noise.scales[:, None]
        mean_square = np.sum(scaled[:, -1] ** 2) / np.count_nonzero(self.noise.scales)
        for block in self._blocks:
            coordinates = block.left.T @ scaled[block.rows]
            scaled[block.rows] -= block.left @ (block.shrink[:, None] * coordinates)
        priors = np.pad(model.priors[:, :-1], ((0, 0), (0, 1)))
        triangle = np.asarray(np.linalg.qr(np.vstack([scaled, priors]), mode="r"))
        moves = triangle[: model.jacobian.shape[1], -1]
        return float(max(moves @ moves, mean_square))

    def _blocks_of(self, group: Group) -> list[_Block]:
        """The whole group, or each track apart if only white noise and parameters tie them."""
        standard = standard_columns(group, self.noise, self.sizes)
        pairs = list(zip(group.terms, standard, strict=True))
        of_one_track = all(term.process.name.endswith(".correlated") for term in group.terms)
        if not of_one_track or self.model.readings.forward.clocks:
            parts = [([t.label for t in group.tracks], np.ones(len(group.rows), bool), pairs)]
        else:
            parts = [
                ([term.owner], np.asarray(term.columns.any(axis=1)), [(term, own)])
                for term, own in pairs
            ]
        blocks = []
        for tracks, rows, own in (part for part in parts if part[2]):
            factors = np.linalg.svd(np.hstack([z[rows] for _, z in own]), full_matrices=False)
            blocks.append(_Block(tracks, group.rows[rows], [term for term, _ in own], *factors))
        return blocks

    def _unseen_squares(self) -> Flat:
        """What the residuals' squares lack, for the noise levels to stay where they were found.

        The covariance is a mean over sizes, so it overstates the typical error and leaves
        residuals that are too small. These restore the fitted residuals' squares and variance.
        """
        found = np.zeros(len(self._fitted))
        for block in self._blocks:
            fitted = self._fitted[block.rows]
            coordinates = fitted @ block.left
            white = fitted - block.left @ (block.explained * coordinates)
            decorrelated = fitted - block.left @ (block.shrink * coordinates)
            found[block.rows] = block.left**2 @ block.explained + white**2 - decorrelated**2
        # A negative sum rewards a level near zero without limit, which only many readings offset.
        readings = self.model.readings
        for level in np.unique(readings.level[readings.weights > 0]):
            own = (readings.level == level) & (readings.weights > 0)
            least = -max(readings.weights[own].sum() - _FEW_READINGS, 0) / 2
            found[own] += max(least - found[own].sum(), 0) / own.sum()
        return found

    def _displacement(self, assembly: Assembly) -> Displacement:
        counts, rank = assembly.segment_counts, self._rank
        nodes = tuple(np.zeros((count, 6, len(NODES), rank)) for count in counts)
        owners = tuple(np.zeros(count, np.int32) for count in counts)
        absorbed = np.zeros((len(self._blocks), rank, rank))
        for index, block in enumerate(self._blocks):
            own = slice(len(block.singular))
            absorbed[index, own, own] = block.absorbed
            for term, gain in block.by_term(block.gain):
                assert term.nodes is not None
                fleet, segments = assembly.segments_of(term.owner)
                standard = times_root(term.nodes, root_of(term.process, self.sizes))
                nodes[fleet][segments, :, :, own] += standard @ gain.T
                owners[fleet][segments] = index
        offset = self.coordinates((self.model.residuals - self.model.undisplaced)[None])[0]
        return Displacement(offset, absorbed, nodes, owners)


@Program
def _coordinates(forward: Forward, values: Array) -> jax.Array:
    return jax.lax.map(lambda one: forward.error_coordinates(one, forward.nodes(one)), values)


def prepare_coordinates(forward: Forward) -> None:
    """Have `coordinates_at` compiled by the time that it is needed."""
    _coordinates.prepare(forward, np.zeros((_BATCH, len(forward.priors.offset))))


def coordinates_at(forward: Forward, values: np.ndarray) -> BlockCoordinates:
    """On the nonlinear model, at `values` (draws, parameters)."""
    evaluate, found = _coordinates.holding(forward), []
    for first in range(0, len(values), _BATCH):
        found.append(
            evaluate(values[np.minimum(np.arange(first, first + _BATCH), len(values) - 1)])
        )
    return np.concatenate(found)[: len(values)]
