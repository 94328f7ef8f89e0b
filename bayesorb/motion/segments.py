"""Short segments of one flight, each integrated from its own state, as in multiple shooting.

The variational equations, d(Φ, S)/dt = A (Φ, S) + (0, b), are solved by collocation at each
segment's Chebyshev nodes. That takes the forces' partials A and b at those nodes alone, and not at
every stage of every step.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from bayesorb.arrays import Array
from bayesorb.motion.forces.force import Flight
from bayesorb.motion.grid import INTEGRALS, NODES, Grid
from bayesorb.motion.propagator import Flights, Propagator
from bayesorb.runtime import Program, on_all_cores

_BATCH = 64  # segments in one call; fixed, so that one compilation serves any arc


class Segments(NamedTuple):
    """At each node of each segment."""

    states: Float[np.ndarray, "segments nodes 6"]
    transitions: Float[np.ndarray, "segments nodes 6 6"]  # Φ, from the segment's own first state
    sensitivities: Float[np.ndarray, "segments nodes 6 numbers"]  # S, to the forces' free numbers


class _FreeFlight(eqx.Module):
    """A flight, and which of its forces' leaves are differentiated."""

    flight: Flight
    leaves: tuple[int, ...] = eqx.field(static=True)

    def at(self, numbers: Array) -> Flight:
        leaves, structure = jax.tree.flatten(self.flight.forces)
        for place, leaf in enumerate(self.leaves):
            leaves[leaf] = numbers[place]
        return replace(self.flight, forces=jax.tree.unflatten(structure, leaves))


@Program
def _partials(free: _FreeFlight, numbers: Array, points: Array, count: Array) -> jax.Array:
    """(points, 6, columns): the state's derivative, then its partials in the state and `numbers`.

    Each point is a time, a time inside its segment, and a state.
    """

    def at_point(row: jax.Array, found: jax.Array) -> jax.Array:
        point = points[row]

        def derivative(both: jax.Array) -> tuple[jax.Array, jax.Array]:
            rates = free.at(both[6:]).derivative(point[0], both[:6], point[1])
            return rates, rates

        partials, rates = jax.jacfwd(derivative, has_aux=True)(jnp.append(point[2:], numbers))
        return found.at[row].set(jnp.column_stack([rates, partials]))

    return jax.lax.fori_loop(0, count, at_point, jnp.zeros((len(points), 6, 7 + len(numbers))))


def crossed_segments(flights: Flights, grid: Grid, starts: np.ndarray) -> np.ndarray:
    """The states (segments, nodes, 6) of the one flight in `flights`, from `starts`."""
    propagator, (begin_s, end_s) = Propagator(flights), grid.edges_s.T
    return _in_batches(
        lambda rows: propagator.cross(starts[rows], begin_s[rows], end_s[rows], 0 * rows),
        len(starts),
    )


def linearised_segments(flights: Flights, grid: Grid, starts: np.ndarray) -> Segments:
    """The same with their partials. The grid has an edge wherever a force starts or stops."""
    prepare_partials(flights)
    states = crossed_segments(flights, grid, starts)
    return Segments(states, *segment_partials(flights, grid, states))


def prepare_partials(flights: Flights) -> None:
    """Start compiling `segment_partials`, while the states are being found."""
    free, points = _FreeFlight(flights.first, flights.leaves), np.zeros((_BATCH * len(NODES), 8))
    _partials.prepare(free, flights.numbers[0], points, 0)


def segment_partials(
    flights: Flights, grid: Grid, states: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Φ and S, along segments whose `states` are known."""
    table, lengths_s = rates_and_partials(flights, grid, states), np.diff(grid.edges_s)
    solved = _in_batches(
        lambda rows: _collocated(table[rows, ..., 1:], lengths_s[rows]), len(table)
    )
    transitions, sensitivities = solved[..., :6], solved[..., 6:]
    if flights.first.switches:
        free = _FreeFlight(flights.first, flights.leaves)
        sensitivities += (
            transitions @ _jumps(free, flights.numbers[0], grid, table[..., 0])[:, None]
        )
    return transitions, sensitivities


def rates_and_partials(
    flights: Flights, grid: Grid, states: np.ndarray
) -> Float[np.ndarray, "segments nodes 6 columns"]:
    """The derivative of the `states`, then A and b."""
    partials = _partials.holding(_FreeFlight(flights.first, flights.leaves), flights.numbers[0])
    middles_s = grid.edges_s.mean(axis=1)[:, None].repeat(len(NODES), axis=1)
    # A force has no partial derivative at the very edge of its window.
    points = np.concatenate([grid.inner_nodes_s[..., None], middles_s[..., None], states], axis=-1)

    def of_batch(rows: np.ndarray) -> np.ndarray:
        filled = np.take(points[rows], np.arange(_BATCH), axis=0, mode="clip").reshape(-1, 8)
        table = partials(filled, len(rows) * len(NODES)).reshape(_BATCH, len(NODES), 6, -1)
        return np.asarray(table[: len(rows)])

    return _in_batches(of_batch, len(states))


def chained(
    grid: Grid,
    transitions: np.ndarray,
    segments: np.ndarray,
    first: np.ndarray,
    starts: np.ndarray | float = 0.0,
) -> np.ndarray:
    """Segments that began at `starts`, each moved by Φ to begin where the one before it ends.

    They hold states, or matrices of partials; `first` is the one at the epoch.
    """
    gaps, state = np.zeros_like(segments[:, 0]) - starts, first
    for index, restart in enumerate(grid.restarts):
        gaps[index] += first if restart else state
        state = segments[index, -1] + transitions[index, -1] @ gaps[index]
    moves = transitions @ gaps.reshape(len(gaps), 1, 6, -1)
    return np.asarray(segments + moves.reshape(segments.shape))


def switch_edges_s(flight: Flight) -> np.ndarray:
    """When each force that has an uncertain time starts and stops."""
    forces = {force for switch in flight.switches for force, _ in switch}
    return np.ravel([flight.forces[force].window_s() for force in forces]).astype(float)


def edges_of(grid: Grid, flight: Flight) -> np.ndarray:
    """The grid's edges in order, with the flight's own switches in place of the nominal ones."""
    edges_s = np.unique(grid.edges_s)
    fixed_s = edges_s if grid.switches_s is None else np.setdiff1d(edges_s, grid.switches_s)
    kept_s = np.r_[edges_s[[0, -1]], fixed_s, switch_edges_s(flight)]
    return np.unique(kept_s.clip(edges_s[0], edges_s[-1]))


def _collocated(partials: np.ndarray, lengths_s: np.ndarray) -> np.ndarray:
    """(Φ, S) from (A, b), each (segments, nodes, 6, columns)."""
    count, size = len(partials), 6 * len(NODES)
    # Velocities are in lengths a segment, which keeps the equations well scaled.
    scales = np.repeat(
        np.c_[np.ones(count), np.where(lengths_s, np.abs(lengths_s), 1.0)], 3, axis=1
    )
    rates = partials * (lengths_s * scales)[:, None, :, None]
    rates[..., :6] /= scales[:, None, None]
    coupling = np.einsum("ij,sjab->siajb", INTEGRALS, rates[..., :6]).reshape(count, size, size)
    given = np.einsum("ij,sjab->siab", INTEGRALS, rates, optimize=True)
    given[..., :6] = np.eye(6) * scales[:, None, None]
    given = given.reshape(count, size, -1)
    try:
        solved = np.linalg.solve(np.eye(size) - coupling, given)
    except np.linalg.LinAlgError:  # callers take NaN for a point that cannot be evaluated
        solved = np.full(given.shape, np.nan)
    return np.asarray(solved.reshape(partials.shape) / scales[:, None, :, None])


def _jumps(free: _FreeFlight, numbers: np.ndarray, grid: Grid, rates: np.ndarray) -> np.ndarray:
    """In each segment's first state, (segments, 6, numbers), from the time of a switch there.

    A switch that comes later by δt changes the state by δt times the drop in its derivative.
    """

    def windows_s(own: np.ndarray) -> np.ndarray:
        return np.nan_to_num(np.array(free.at(own).windows_s(), float).ravel(), posinf=0, neginf=0)

    times_s = np.array(free.flight.windows_s(), float).ravel()
    slopes = np.array([windows_s(numbers + x) - windows_s(numbers) for x in np.eye(len(numbers))])
    jumps = np.zeros((len(rates), 6, len(numbers)))
    for index in np.flatnonzero(~grid.restarts):
        if len(edges := np.flatnonzero(times_s == grid.edges_s[index, 0])):
            delay = slopes[:, edges[np.argmax(np.abs(slopes[:, edges]).sum(axis=0))]].round()
            jumps[index] = np.outer(rates[index - 1, -1] - rates[index, 0], delay)
    return jumps


def _in_batches(of_batch: Callable[[np.ndarray], np.ndarray], count: int) -> np.ndarray:
    first, *others = np.split(np.arange(count), range(_BATCH, count, _BATCH))
    found = [of_batch(first)]  # which compiles, on the main thread
    return np.concatenate(found + on_all_cores(of_batch, others))
