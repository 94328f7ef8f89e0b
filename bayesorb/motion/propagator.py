"""Differentiable propagation on a fixed grid, by diffrax's Tsit5."""

from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bayesorb.motion.force import Flight
from bayesorb.motion.grid import NODES, STEPS, Grid
from bayesorb.motion.solver import FixedTsit5
from bayesorb.runtime import Program

_BATCH = 32


def propagate(flight: Flight, edges_s: Any, restarts: Any) -> Array:
    """States at every node of a grid, shape (segments, nodes, 6)."""
    initial = jnp.stack(flight.state)
    begin, end = edges_s[:, :1], edges_s[:, 1:]
    times = begin + (end - begin) * NODES
    middles = jnp.repeat((begin + end) / 2, STEPS)
    from_epoch = restarts[:, None] & (np.arange(STEPS) == 0)
    # The solver is stepped by hand because `diffeqsolve` cannot turn round at the epoch.
    solver, term = FixedTsit5(), diffrax.ODETerm(flight.derivative)

    def step(state: Array, span: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array]]:
        t0, t1, middle, restart = span
        before = jnp.where(restart, initial, state)
        after = solver.step(term, t0, t1, before, middle, None, False)[0]
        return after, (before, after)

    spans = times[:, :-1].ravel(), times[:, 1:].ravel(), middles, from_epoch.ravel()
    before, after = (x.reshape(-1, STEPS, 6) for x in jax.lax.scan(step, initial, spans)[1])
    return jnp.concatenate([before[:, :1], after], axis=1)


@Program
def _cross_batch(flights: Flight, states: Array, edges_s: Array) -> Array:
    def cross(flight: Flight, state: Array) -> Array:
        moved = Flight(edges_s[0], tuple(state), flight.forces)
        return propagate(moved, edges_s[None], np.array([True]))[0]

    return jax.vmap(cross)(flights, states)


class Propagator:
    """Propagates flights of one structure outside the model, with one compilation for any grid.

    Each leaf of `flights` has a leading axis with one entry a flight.
    """

    def __init__(self, flights: Flight) -> None:
        self.initial = np.stack(flights.state, axis=-1)
        count = len(self.initial)
        self._batches = []
        for first in range(0, count, _BATCH):
            rows = np.minimum(np.arange(first, first + _BATCH), count - 1)
            batch = jax.tree.map(lambda leaf, rows=rows: leaf[rows], flights)
            self._batches.append((rows, _cross_batch.holding(batch)))

    def cross(self, states: np.ndarray, begin_s: float, end_s: float) -> np.ndarray:
        """States at the nodes of one segment, (flights, nodes, 6), from those at its beginning."""
        edges = np.array([begin_s, end_s], float)
        nodes = [cross(states[rows], edges) for rows, cross in self._batches]
        return np.concatenate(nodes)[: len(states)]

    def nodes(self, grid: Grid) -> np.ndarray:
        """States at every node of `grid`, shape (flights, segments, nodes, 6)."""
        segments: list[np.ndarray] = []
        for edges, restart in zip(grid.edges_s, grid.restarts, strict=True):
            segments.append(self.cross(self.initial if restart else segments[-1][:, -1], *edges))
        return np.stack(segments, axis=1)

    def states(self, grid: Grid, times_s: np.ndarray) -> np.ndarray:
        """States at `times_s`, shape (flights, times, 6)."""
        return grid.interpolate(self.nodes(grid), times_s)


def pick(flights: Flight, rows: Any) -> Flight:
    """One flight (`rows` an integer) or some (an array) of a stack."""
    picked: Flight = jax.tree.map(lambda leaf: leaf[rows], flights)
    return picked
