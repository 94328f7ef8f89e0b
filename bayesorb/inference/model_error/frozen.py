"""The model that NUTS samples: for given sizes, with the gains of its filter frozen.

It comes in two forms, which agree to first order. One is the linear model. In the other the ODE
and the sensors are nonlinear, on paths that the smoothed acceleration displaces.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from jax import Array

from bayesorb.inference.mode.linearisation import (
    Differentiated,
    Differentiator,
    Lineariser,
    Weighed,
    weighed,
)
from bayesorb.inference.model_error.conditional import Conditional, Solution
from bayesorb.inference.model_error.linear_model import Paths
from bayesorb.inference.surrogates.first_order import linear_forward
from bayesorb.model.errors.decorrelation import Decorrelation, Displacement
from bayesorb.model.forward import Forward, Rows
from bayesorb.motion.grid import DensePath
from bayesorb.runtime import light_program


class Frozen:
    def __init__(self, exact: Lineariser, conditional: Conditional) -> None:
        self.conditional, self._exact, self._model = conditional, exact, conditional.model
        self._tied = [[track.label for track in tracks] for tracks in self._model.errors.tied]

    @cached_property
    def linear(self) -> Lineariser:
        model, tied = self._model, Lineariser(self._exact.assembly, tied=self._tied)
        white = self.decorrelation.applied(np.c_[model.slopes, model.residuals])
        parts = tied.coloured(model.readings.grouped(white))
        return tied.of(linear_forward(tied, model.values, parts))

    @cached_property
    def nonlinear(self) -> Lineariser:
        if self.conditional.negligible:
            return self._exact
        forward = replace(self._plain.forward, decorrelation=self.decorrelation)
        return DecorrelatedLineariser(self._plain, forward, self._tied)

    def is_linear(self, linearise: Lineariser) -> bool:
        return not linearise.forward.fleets

    @cached_property
    def decorrelation(self) -> Decorrelation:
        filters, scales = self.conditional.filters, self.conditional.noise.scales[0]
        count = max(one.space.rows.shape[1] for one in filters)
        size = count + max(one.space.size for one in filters)
        rows, matrices, bases = [], [], []
        for one in filters:
            own, (steps, used) = one.space.rows, one.space.rows.shape
            kept = np.r_[:used, count : count + one.space.size]
            matrix = np.zeros((steps, size, size))
            matrix[:, kept[:, None], kept] = np.vstack([x.one_matrix()[0] for x in one.stretches])
            matrix[:, :, :used] *= (scales[own] * (own >= 0))[:, None]
            matrix[-1, count:] = 0.0  # the next group starts afresh
            basis = one.left[0].T.reshape(-1, steps, used)
            rows.append(np.pad(own, ((0, 0), (0, count - used)), constant_values=-1))
            matrices.append(matrix)
            bases.append(
                np.pad(basis, ((0, 0), (0, 0), (0, count - used))).reshape(-1, steps * count)
            )

        table = np.concatenate(rows)
        places, sigmas = np.zeros(len(scales), np.int32), np.zeros(len(scales))
        read = table[table >= 0]
        places[read], sigmas[read] = np.flatnonzero(table >= 0), 1 / scales[read]
        basis = np.zeros((sum(map(len, bases)), table.size))
        corners = np.cumsum([(0, 0), *(own.shape for own in bases)], axis=0)
        for (top, left), own in zip(corners, bases, strict=False):
            basis[top : top + own.shape[0], left : left + own.shape[1]] = own
        shrink = np.concatenate([one.shrink[0] for one in filters])
        rows_at = np.maximum(table, 0).astype(np.int32)
        return Decorrelation(rows_at, np.concatenate(matrices), basis, shrink, places, sigmas)

    @cached_property
    def _plain(self) -> Lineariser:
        """With the displacement, but not the decorrelation."""
        model, assembly = self._model, self._exact.assembly
        if not any(group.space.vehicles for group in model.groups):
            return self._exact
        basis, projection = self._basis()
        solution = self.conditional.solution(np.c_[basis, model.residuals])
        nodes, readings = {}, np.zeros((len(basis), len(projection) + 1))
        for body, states in solution.paths.items():
            flow, grid, free = model.flows[body], assembly.grids[body], self._free_paths[body]
            apart = flow.dense(flow.free_path)(grid.nodes_s) - free.nodes
            smoothed = flow.displaced(states[0], grid.nodes_s)
            readings += model.signal(body, DensePath(grid, smoothed))
            smoothed[..., -1] += apart
            carried = np.zeros((*apart.shape, len(model.values)))
            carried[..., flow.places] = flow.dense(model.slopes_of(body, False))(grid.nodes_s)
            nodes[body] = np.concatenate([smoothed, carried], axis=-1)
            # The model's grid is too coarse to follow the fitted path exactly.
            held = DensePath(grid, free.nodes + apart)
            readings[:, -1:] += model.signal(body, held, flow.dense(flow.free_path))
        shifts = tuple(model.errors.in_fleets(nodes))
        displacement = Displacement(model.values, model.residuals, projection, shifts, readings)
        return Lineariser(
            assembly, replace(assembly.forward, displacement=displacement), self._tied
        )

    def _basis(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the changes that the parameters make in each group's residuals, (readings, count);
        and the weighted projection onto it."""
        slopes, scales, parts = self._model.slopes, self.conditional.noise.scales[0], []
        for space in (group.space for group in self._model.groups if group.space.vehicles):
            rows = space.rows[space.rows >= 0]
            weighted = scales[rows, None] * slopes[np.ix_(rows, slopes[rows].any(axis=0))]
            parts.append(np.zeros((len(slopes), min(weighted.shape))))
            parts[-1][rows] = np.linalg.qr(weighted)[0] / scales[rows, None]
        basis = np.hstack(parts)
        return basis, basis.T * scales**2

    @cached_property
    def _free_paths(self) -> Paths:
        return self._model.errors.free_paths(self._model.assembly.named(self._model.u))

    def paths(self, values: np.ndarray, linear: bool) -> Paths:
        """The bodies' mean paths given the parameters, on the linear form or the other."""
        model = self._model
        if linear:
            residuals = model.residuals_at(values)
        else:
            residuals = (self._exact if self.conditional.negligible else self._plain).residuals(
                values
            )
        common = self.common_paths(values, self.conditional.solution(residuals[:, None]), linear)
        if linear:
            return common
        free = model.errors.free_paths(dict(zip(model.assembly.names, values, strict=True)))
        return {b: DensePath(p.grid, p.nodes + free[b](p.grid.nodes_s)) for b, p in common.items()}

    def common_paths(self, values: np.ndarray, solution: Solution, linear: bool) -> Paths:
        """The paths for a `solution`; unless `linear`, less the motion under the forces alone."""
        found = {}
        for body, flow in self._model.flows.items():
            nodes = flow.free_path.copy()
            if body in solution.paths:
                nodes += flow.displacements(solution.paths[body][0])[..., 0]
            nodes += (
                self._model.slopes_of(body, linear) @ (values - self._model.values)[flow.places]
            )
            if not linear:
                nodes -= self._free_paths[body](flow.grid.nodes_s)
            found[body] = flow.dense(nodes)
        return found


class DecorrelatedLineariser(Lineariser):
    """Of `forward`, which is the model of `plain` with a decorrelation.

    NumPy applies that to the partial derivatives, so the propagation is not compiled again.
    """

    def __init__(self, plain: Lineariser, forward: Forward, tied: Sequence[list[str]]) -> None:
        self.plain, self._usual = plain, forward
        super().__init__(plain.assembly, forward, tied)

    def _differentiator(self, forward: Forward, anchors: list[np.ndarray]) -> Differentiator:
        if not forward.fleets or forward.decorrelation is None:
            return super()._differentiator(forward, anchors)  # a linear surrogate
        plain = self.plain
        if forward is not self._usual:  # such as an expansion
            plain = plain.of(replace(forward, decorrelation=None))
        weigh = _weigh.holding(forward.chunks, anchors)
        return partial(self._decorrelated, plain, forward.decorrelation, weigh)

    def _decorrelated(
        self,
        plain: Lineariser,
        decorrelation: Decorrelation,
        weigh: Callable[..., list[Weighed[np.ndarray]]],
        values: np.ndarray,
    ) -> Differentiated[np.ndarray]:
        dense = plain.dense(values)
        with np.errstate(all="ignore"):
            # The columns are those of `Lineariser`: the parameters, a spare one, the residuals.
            white = decorrelation.applied(_table(dense.slopes, dense.residuals))
        shapes = [anchor.shape for anchor in self._anchors]
        parts = np.split(white, np.cumsum([np.prod(shape) for shape in shapes])[:-1])
        tables = [part.reshape(*shape, -1) for part, shape in zip(parts, shapes, strict=True)]
        tables += [_table(*own) for own in dense.constraints]
        coloured = list(map(_coloured, tables, self._columns))
        groups = coloured[: len(shapes)]
        found = weigh(values, [own[:, -1] for own in groups], [own[:, :-1] for own in groups])
        return Differentiated(found, coloured[len(shapes) :], dense.nodes)


def _table(slopes: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    return np.concatenate([slopes, np.zeros((*residuals.shape, 1)), residuals[..., None]], axis=-1)


def _coloured(table: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """From (chunks, ..., parameters) to (chunks, colours, ...)."""
    return np.asarray(np.moveaxis(table, -1, 1)[np.arange(len(table))[:, None], columns])


@light_program
def _weigh(
    chunks: Sequence[Rows],
    anchors: list[Array],
    values: Array,
    residuals: list[Array],
    slopes: list[Array],
) -> list[Weighed[Array]]:
    noises = [group.noises(group.sensors.bind(values).noise) for group in chunks]
    return weighed(chunks, residuals, slopes, noises, anchors)
