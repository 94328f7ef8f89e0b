"""Linearising a model whose decorrelation is a fixed matrix, with that matrix applied by BLAS.

Compiled with the rest, it would be slow, and the propagation would be compiled a second time.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from jax import Array

from bayesorb.inference.mode.linearisation import (
    Differentiated,
    Differentiator,
    Lineariser,
    Weighed,
    weighed,
)
from bayesorb.model.errors.decorrelation import Decorrelation
from bayesorb.model.forward import Forward, Rows
from bayesorb.runtime import light_program


class DecorrelatedLineariser(Lineariser):
    """Of `forward`, which is the model of `plain` with a decorrelation that displaces no path."""

    def __init__(self, plain: Lineariser, forward: Forward, tied: Sequence[list[str]]) -> None:
        self.plain = plain
        super().__init__(plain.assembly, forward, tied)

    def _differentiator(self, forward: Forward, anchors: list[np.ndarray]) -> Differentiator:
        if not forward.fleets or forward.decorrelation is None:
            return super()._differentiator(forward, anchors)  # a linear surrogate
        plain = self.plain
        if forward.fleets is not plain.forward.fleets:  # an expansion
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
