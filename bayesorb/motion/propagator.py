"""Differentiable propagation on a fixed grid."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float
from numpy.typing import ArrayLike

from bayesorb.arrays import Array, Scalar, take
from bayesorb.motion.detours import propagate_with_detours
from bayesorb.motion.forces.force import Flight
from bayesorb.motion.grid import STEPS, Grid
from bayesorb.motion.jacobian import with_jacobian
from bayesorb.runtime import Program, available_cores, on_all_cores

Rows: TypeAlias = slice | np.ndarray | list[int]  # a selection among flights

_BATCH = 64  # flights in one call; fixed, so that one compilation serves any number
_STAGES = {5: 6, 8: 13}  # evaluations of the forces in one step, by the method's order
_DETOUR_SEGMENTS = 3  # what the detour to one uncertain time costs
_WORTH_THREADS = 1e6  # in the units of `work`


def propagate(
    flight: Flight,
    edges_s: Float[Array, "segments 2"],
    restarts: Bool[Array, " segments"],
    switches_s: Array | None = None,
) -> Float[jax.Array, "segments nodes 6"]:
    """States at every node of a grid. Segments that are `restarts` begin at the epoch."""
    return _propagate(flight, (edges_s, restarts, switches_s))


@with_jacobian
def _propagate(flight: Flight, grid: tuple[Array, Array, Array | None]) -> jax.Array:
    edges_s, restarts, switches_s = grid
    if switches_s is not None:
        return propagate_with_detours(flight, edges_s, restarts, switches_s)
    initial = jnp.stack(flight.state)

    def segment(state: jax.Array, own: tuple[Array, Array]) -> tuple[jax.Array, jax.Array]:
        (begin_s, end_s), restart = own
        nodes = _segment(flight, jnp.where(restart, initial, state), begin_s, end_s)
        return nodes[-1], nodes

    return jax.lax.scan(segment, initial, (edges_s, restarts))[1]


@jax.jit  # so that programs of the same forces share one trace of diffrax
def _segment(
    flight: Flight, state: Array, begin_s: Array, end_s: Array
) -> Float[jax.Array, "nodes 6"]:
    from bayesorb.motion.solver import across  # with programs from the cache, it is never needed

    derivative = partial(flight.derivative, during_s=(begin_s + end_s) / 2)
    return across(derivative, flight.order, state, begin_s, end_s)


def work(flight: Flight, grid: Grid) -> float:
    """Roughly what one propagation costs, in evaluations of a point mass."""
    each = sum(force.cost() for force in flight.forces)
    segments = len(grid.edges_s) + _DETOUR_SEGMENTS * len(flight.switches)
    return segments * STEPS * _STAGES[flight.order] * each


@dataclass(frozen=True)
class Flights:
    """Flights that differ only in their states and in some of their forces' numbers."""

    first: Flight
    states: np.ndarray  # (flights, 6)
    leaves: tuple[int, ...]  # which of the forces' leaves differ
    numbers: np.ndarray  # (flights, leaves)

    @classmethod
    def of(cls, flight: Flight, states: ArrayLike | None = None) -> "Flights":
        """One flight, or the same from each of several `states`."""
        states = np.atleast_2d(np.array(flight.state if states is None else states, float))
        return cls(flight, states, (), np.zeros((len(states), 0)))

    def rows(self, rows: Rows) -> "Flights":
        return replace(self, states=self.states[rows], numbers=self.numbers[rows])

    def stacked(self) -> Flight:
        """One flight in which each number that differs is an array over all of them."""
        leaves, treedef = jax.tree.flatten(self.first.forces)
        for leaf, column in zip(self.leaves, self.numbers.T, strict=True):
            leaves[leaf] = column
        return replace(self.first, forces=jax.tree.unflatten(treedef, leaves))

    def table(self, numbers: Sequence[Scalar]) -> np.ndarray:
        """Some numbers of the `stacked` flight, as (flights, numbers)."""
        return np.column_stack([np.broadcast_to(x, len(self.states)) for x in numbers])

    def typical(self) -> Flight:
        """The flight whose uncertain times are nearest their medians."""
        if not self.first.switches:
            return self.first
        times = self.table(self.stacked().switch_times_s())
        row = int(np.argmin(np.abs(times - np.median(times, axis=0)).sum(axis=1)))
        leaves, treedef = jax.tree.flatten(self.first.forces)
        for leaf, number in zip(self.leaves, self.numbers[row], strict=True):
            leaves[leaf] = number
        forces = jax.tree.unflatten(treedef, leaves)
        return replace(self.first, state=tuple(self.states[row]), forces=forces)


def _numbers(leaves: list[Scalar]) -> list[int]:
    """The places of those that are one real number, and so could be a parameter."""
    return [at for at, x in enumerate(leaves) if not np.ndim(x) and np.result_type(x).kind == "f"]


@Program
def _cross_batch(
    shared: Flight,
    numbers: Array,
    states: Array,
    count: Array,
    edges_s: Array,
    switches_s: Array | None,
) -> Array:
    """`numbers` has a column for each of the forces' `_numbers`, whichever of them differ.

    `edges_s` has a segment for each flight.
    """
    leaves, treedef = jax.tree.flatten(shared.forces)
    columns = {leaf: column for column, leaf in enumerate(_numbers(leaves))}

    def cross(row: jax.Array, nodes: jax.Array) -> jax.Array:
        table = jnp.unstack(take(numbers, row))
        own = [table[columns[at]] if at in columns else x for at, x in enumerate(leaves)]
        forces = jax.tree.unflatten(treedef, own)
        flight = replace(shared, state=tuple(states[row]), forces=forces)
        if switches_s is None:
            return nodes.at[row].set(_segment(flight, states[row], *edges_s[row]))
        crossed = propagate_with_detours(flight, edges_s[row][None], np.array([True]), switches_s)
        return nodes.at[row].set(crossed[0])

    return jax.lax.fori_loop(0, count, cross, jnp.zeros((_BATCH, STEPS + 1, 6)))


class Propagator:
    """Propagates flights outside the model, with one compilation for any grid and any number."""

    def __init__(self, flights: Flights) -> None:
        self.flights = flights
        leaves = jax.tree.leaves(flights.first.forces)
        places = _numbers(leaves)
        self._numbers = np.tile([leaves[at] for at in places], (len(flights.states), 1))
        self._numbers[:, [places.index(at) for at in flights.leaves]] = flights.numbers
        self._cross = _cross_batch.holding(flights.first)
        self._cross_nominal = _cross_batch.holding(flights.first)  # a program of its own

    def cross(
        self,
        states: np.ndarray,
        begin_s: ArrayLike,
        end_s: ArrayLike,
        rows: Rows = slice(None),
        switches_s: np.ndarray | None = None,
    ) -> np.ndarray:
        """States at the nodes of one segment, (flights, nodes, 6), from those at its beginning.

        `switches_s` are the grid's. Each flight may have a segment of its own.
        """
        edges = np.broadcast_to(np.array([begin_s, end_s], float).T, (len(states), 2))
        numbers = self._numbers[rows]
        parts = []
        for first in range(0, len(states), _BATCH):
            # The last batch is filled up with repeats of its last flight.
            own = np.minimum(np.arange(first, first + _BATCH), len(states) - 1)
            count = min(_BATCH, len(states) - first)
            cross = self._cross if switches_s is None else self._cross_nominal
            nodes = cross(numbers[own], states[own], count, edges[own], switches_s)
            parts.append(nodes[:count])
        return np.concatenate(parts)

    def nodes(
        self, grid: Grid, keep: Callable[[np.ndarray], np.ndarray] = np.asarray
    ) -> np.ndarray:
        """States at every node, (flights, segments, nodes, 6), or what `keep` makes of them."""

        def propagate_block(rows: np.ndarray) -> np.ndarray:
            segments: list[np.ndarray] = []
            for (begin, end), restart in zip(grid.edges_s, grid.restarts, strict=True):
                states = self.flights.states[rows] if restart else segments[-1][:, -1]
                segments.append(self.cross(states, begin, end, rows, grid.switches_s))
            return keep(np.stack(segments, axis=1))

        count = len(self.flights.states)
        cores = available_cores() if count * work(self.flights.first, grid) > _WORTH_THREADS else 1
        batches = math.ceil(count / _BATCH)
        blocks = np.array_split(np.arange(count), min(count, max(cores, batches)))
        if cores == 1:
            return np.concatenate(list(map(propagate_block, blocks)))
        return np.concatenate(on_all_cores(propagate_block, blocks))

    def states(self, grid: Grid, times_s: np.ndarray) -> np.ndarray:
        """States at `times_s`, shape (flights, times, 6)."""
        if np.all(times_s == self.flights.first.epoch_s):
            return np.repeat(self.flights.states[:, None], len(times_s), axis=1)
        if grid.switches_s is None:
            return self.nodes(grid, grid.interpolator(times_s))
        # No detours here: each flight gets edges at its own times, and so is exact near them too.
        edges, restarts = _own_edges(self.flights, grid)
        found = np.empty((len(edges), len(times_s), 6))
        for rows in np.array_split(np.arange(len(edges)), math.ceil(len(edges) / _BATCH)):
            segments: list[np.ndarray] = []
            for (begin, end), restart in zip(edges[rows].transpose(1, 2, 0), restarts, strict=True):
                states = self.flights.states[rows] if restart else segments[-1][:, -1]
                segments.append(self.cross(states, begin, end, rows))
            for row, nodes in zip(rows, np.stack(segments, axis=1), strict=True):
                used = edges[row, :, 0] != edges[row, :, 1]
                used[0] |= not used.any()
                found[row] = Grid(edges[row, used]).interpolator(times_s)(nodes[used])
        return found


def _own_edges(flights: Flights, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Each flight's segments (flights, segments, 2), and which of them begin at the epoch.

    They end at the grid's edges, at the flight's own switches, and at the edges of each burn's
    segments moved along with that burn.
    """
    stacked, fixed = flights.stacked(), np.unique(grid.edges_s)
    nominal = flights.first.windows_s(grid.switches_s)
    cuts: list[Scalar] = [*fixed]
    for force in {force for switch in stacked.switches for force, _ in switch}:
        (low, high), (start, end) = nominal[force], stacked.forces[force].window_s()
        cuts += [start, end]
        if np.isfinite(high - low):
            inner = fixed[(low < fixed) & (fixed < high)]
            cuts += [start + (end - start) * share for share in (inner - low) / (high - low)]
    table, epoch = flights.table(cuts), grid.edges_s[0, 0]
    legs, restarts = [], []
    for last, sign in ((fixed[-1], 1), (fixed[0], -1)):
        stops = np.sort(np.clip(table, *sorted((epoch, last))), axis=1)[:, ::sign]
        leg = np.stack([stops[:, :-1], stops[:, 1:]], axis=-1)
        used = (leg[..., 0] != leg[..., 1]).any(axis=0)
        used[0] = True
        legs.append(leg[:, used])
        restarts.append(np.arange(used.sum()) == 0)
    return np.concatenate(legs, axis=1), np.concatenate(restarts)
