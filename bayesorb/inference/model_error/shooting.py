"""A body's motion, linearised about a path that need not obey the forces: multiple shooting.

Each segment is integrated from the path's own state. With Φ its transition matrix, a deviation δx
at its start and an acceleration along the line from a₀ to a₁ move it by

    δx(t) = Φ(t) δx + B(t) (a₀, a₁),    B(t) = Φ(t) ∫ Φ⁻¹(s) (0, I) (1 - f, f) ds,

where f is the share of the segment that has passed. The gaps between the segments are carried
forward by Φ as well, which gives the motion under the forces alone, to first order.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from bayesorb.model.assembly import Assembly
from bayesorb.model.errors.acceleration import Acceleration, velocity_axes
from bayesorb.model.linear_flight import parameter_places, subdivided
from bayesorb.model.templates import Values, bind_draws
from bayesorb.motion.forces.force import Flight
from bayesorb.motion.grid import INTEGRALS, NODES, DensePath, Grid, weights
from bayesorb.motion.propagator import Flights
from bayesorb.motion.segments import (
    chained,
    crossed_segments,
    edges_of,
    linearised_segments,
    switch_edges_s,
)


@dataclass(frozen=True)
class Flow:
    """One body's linearised motion, at the nodes of its segments."""

    flight: Flight
    grid: Grid
    free_path: Float[np.ndarray, "segments nodes 6"]  # with no unmodelled acceleration
    places: list[int]  # of the parameters that move it
    sensitivities: Float[np.ndarray, "segments nodes 6 places"]  # of that path
    transitions: Float[np.ndarray, "segments nodes 6 6"]  # Φ
    controls: Float[np.ndarray, "segments nodes 6 6"]  # B
    reference: Float[np.ndarray, "segments nodes 6"]  # the segments as they were integrated

    def dense(self, nodes: np.ndarray) -> DensePath:
        return DensePath(self.grid, nodes)

    def displacements(self, states: np.ndarray) -> Float[np.ndarray, "segments nodes 6 columns"]:
        """From each segment's first deviation and its acceleration, (segments, 12, columns)."""
        return np.asarray(
            self.transitions @ states[:, None, :6] + self.controls @ states[:, None, 6:]
        )

    def displaced(self, states: np.ndarray, t_s: np.ndarray) -> np.ndarray:
        """The same at any times, (*times, 6, columns)."""
        both = self.dense(np.concatenate([self.transitions, self.controls], axis=-1))
        return np.asarray(both(t_s) @ states[self.grid.segment(t_s)])

    def response(self, rates: np.ndarray, first: np.ndarray) -> np.ndarray:
        """The displacement, if the `first` state and the nodes' derivatives change by these."""
        back = np.linalg.solve(self.transitions, rates[..., None])[..., 0]
        integrals = INTEGRALS @ back * np.diff(self.grid.edges_s)[..., None]
        segments = (self.transitions @ integrals[..., None])[..., 0]
        return chained(self.grid, self.transitions, segments, first)

    def directions(self, process: Acceleration) -> Float[np.ndarray, "segments 2 3 series"]:
        """The inertial acceleration for a unit of each series, at each segment's two ends."""
        # Just inside, since a staging has another thrust on either side.
        t_s = np.nextafter(self.grid.edges_s, self.grid.edges_s[:, ::-1]).ravel()
        states = self.reference[:, [0, -1]].reshape(-1, 6)
        parts = velocity_axes(states).mT @ process.components(self.flight, t_s, states)
        acting = process.acting(self.flight, self.grid.edges_s.mean(axis=1))
        return np.asarray(parts.reshape(-1, 2, 3, process.series) * acting[:, None, None, None])

    def from_epoch(self) -> Float[np.ndarray, "segments nodes 6 6"]:
        """The transition matrices from the epoch."""
        return chained(self.grid, self.transitions, 0 * self.transitions, np.eye(6))


def node_times(
    assembly: Assembly, body: str, values: Values, processes: Sequence[Acceleration], division: int
) -> np.ndarray:
    """The edges of the assembly's grid, with more between them as the processes need."""
    flight = bind_draws(assembly.layout.flights[body], values).first
    edges_s = edges_of(assembly.grids[body], flight)
    middles_s, longest_s = (edges_s[1:] + edges_s[:-1]) / 2, np.full(len(edges_s) - 1, np.inf)
    for process in processes:
        acting = process.acting(flight, middles_s)
        longest_s[acting] = np.minimum(longest_s[acting], process.step_s)
    return subdivided(edges_s, longest_s, division)


def flow_about(
    assembly: Assembly, body: str, values: Values, path: DensePath, cuts_s: np.ndarray
) -> Flow:
    """On segments between those of `cuts_s` that the body's own grid spans."""
    template, span_s = assembly.layout.flights[body], assembly.grids[body].edges_s
    flights = bind_draws(template, values)
    cuts_s = cuts_s.clip(span_s.min(), span_s.max())
    grid = Grid.outwards(float(template.epoch_s), cuts_s)
    starts = first_states(flights, grid, path)
    states, transitions, own = linearised_segments(flights, grid, starts)

    in_state, in_forces = parameter_places(assembly.layout, body)
    back = np.linalg.solve(transitions, np.eye(6)[:, 3:])
    ramps = np.concatenate([back * share[:, None, None] for share in (1 - NODES, NODES)], axis=-1)
    integrals = np.einsum("ij,sjab->siab", INTEGRALS, ramps, optimize=True)
    return Flow(
        flights.first,
        grid,
        chained(grid, transitions, states, flights.states[0], starts),
        [assembly.places[name] for name in assembly.layout.parameters_of(body)],
        chained(grid, transitions, own @ in_forces, in_state),
        transitions,
        transitions @ integrals * np.diff(grid.edges_s)[..., None, None],
        states,
    )


def first_states(flights: Flights, grid: Grid, path: DensePath) -> np.ndarray:
    """Of each segment: the path's, but the flight's own at the epoch.

    The path may have had a switch at another time, so there the segment before leads on.
    """
    starts = np.where(grid.restarts[:, None], flights.states[0], path(grid.edges_s[:, 0]))
    switches = np.isin(grid.edges_s[:, 0], switch_edges_s(flights.first))
    for index in np.flatnonzero(switches & ~grid.restarts):
        before = Grid(grid.edges_s[[index - 1]])
        starts[index] = crossed_segments(flights, before, starts[[index - 1]])[0, -1]
    return starts


def free_path_about(flow: Flow, flights: Flights, path: DensePath, halved: bool) -> np.ndarray:
    """`Flow.free_path` for a nearby flight and path, by the flow's own Φ.

    With `halved`, each segment is integrated in two halves, which shows the integrator's error.
    """
    grid, starts = flow.grid, first_states(flights, flow.grid, path)
    if halved:
        edges_s, early = grid.halved().edges_s, NODES <= 0.5
        first = crossed_segments(flights, Grid(edges_s[::2]), starts)
        second = crossed_segments(flights, Grid(edges_s[1::2]), first[:, -1])
        parts = weights(2 * NODES[early]).T @ first, weights(2 * NODES[~early] - 1).T @ second
        segments = np.concatenate(parts, axis=1)
    else:
        segments = crossed_segments(flights, grid, starts)
    return chained(grid, flow.transitions, segments, flights.states[0], starts)
