"""The readings near a path: linear in the parameters, and in the states of the model's error."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from bayesorb.arrays import Array
from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.model_error.carried import Carried, carried
from bayesorb.inference.model_error.rows import Flat, Readings
from bayesorb.inference.model_error.shooting import Flow, flow_about, free_path_about, node_times
from bayesorb.inference.model_error.state_space import Moving, Seen, StateSpace
from bayesorb.model.assembly import Assembly
from bayesorb.model.errors.acceleration import accelerations, stated_acceleration
from bayesorb.model.errors.correlated_noise import IN_SIGMAS, correlated_noises
from bayesorb.model.errors.process import Process
from bayesorb.model.errors.shared_errors import SharedError, shared_errors
from bayesorb.model.errors.timing_errors import has_timing_errors, timing_errors
from bayesorb.model.forward import Forward
from bayesorb.model.layout import Layout
from bayesorb.model.templates import Values, bind_draws
from bayesorb.motion.grid import NODES, DensePath, Grid
from bayesorb.motion.propagator import Propagator
from bayesorb.problem.parts.earlier import Earlier
from bayesorb.problem.track import Track
from bayesorb.runtime import light_program

Paths = Mapping[str, DensePath]  # of each body that is propagated and uncertain


@dataclass(frozen=True)
class Cells:
    """The static unknowns of a shared error."""

    process: Process
    owner: str
    columns: Float[np.ndarray, "readings cells"]  # in the readings' units, or in sigmas


@dataclass(frozen=True)
class Group:
    """Tracks that vehicles tie together. Their errors are independent of all the others'."""

    tracks: list[Track]
    space: StateSpace
    cells: list[Cells]


class GivenBodies(eqx.Module):
    """A fleet whose paths are held where they are."""

    given: Float[Array, "segments 6 nodes"]

    def nodes(self, values: jax.Array) -> jax.Array:
        return jnp.asarray(self.given)


@light_program
def _state_partials(
    forward: Forward, values: jax.Array, nodes: list[jax.Array], moved: list[Array]
) -> jax.Array:
    """Of the residuals (6, readings), in the state of the body whose segments are `moved`."""

    def partials(axis: jax.Array) -> jax.Array:
        seeds = [
            jnp.broadcast_to(own[:, None, None] * axis[:, None], all_of.shape)
            for own, all_of in zip(moved, nodes, strict=True)
        ]
        return jax.jvp(lambda at: forward.flat_residuals(values, at), (nodes,), (seeds,))[1]

    return jax.vmap(partials)(jnp.eye(6))


class ErrorModel:
    """What all the linear models of a problem share. The default priors are set at `u`."""

    def __init__(self, assembly: Assembly, u: np.ndarray, division: int = 1) -> None:
        """`division` is the number of parts into which each segment is cut, for accuracy."""
        self.division = division
        self.assembly, self.readings = assembly, Readings(assembly)
        layout, values = assembly.layout, assembly.named(u)
        self.bodies = [body for fleet in assembly.fleets for body in fleet]
        self.accelerations = {body: accelerations(layout, body, values) for body in self.bodies}
        self.noises = correlated_noises(layout.problem)
        self.tied = _tied_tracks(layout)
        self.cells = [
            [self._cells(error, tracks) for error in shared_errors(layout.problem, tracks)]
            + self._timing_cells(tracks, values)
            for tracks in self.tied
        ]
        self._sensors = Lineariser(assembly, seldom=True)

    @property
    def processes(self) -> list[Process]:
        """Each once."""
        found: list[Process] = [one for own in self.accelerations.values() for one in own]
        found += [*self.noises.values(), *(one.process for own in self.cells for one in own)]
        return list({process.name: process for process in found}.values())

    def node_times(self, body: str, values: Values) -> np.ndarray:
        return node_times(self.assembly, body, values, self.accelerations[body], self.division)

    def free_paths(self, values: Values) -> Paths:
        """Under the forces alone."""
        layout, grids = self.assembly.layout, self.assembly.grids
        flights = {body: bind_draws(layout.flights[body], values) for body in self.bodies}
        return {
            body: DensePath(grids[body], Propagator(own).nodes(grids[body])[0])
            for body, own in flights.items()
        }

    def sensors_on(self, paths: Paths) -> tuple[Lineariser, Paths]:
        """The model with its bodies held on `paths`; and those, as its own grids have them."""
        assembly, forward = self.assembly, self.assembly.forward
        held = {
            body: DensePath(grid, paths[body].without_instants()(grid.inner_nodes_s))
            for body in self.bodies
            for grid in [assembly.grids[body]]
        }
        given = self.in_fleets({body: path.nodes for body, path in held.items()})
        fleets = [GivenBodies(own) for own in given[: len(assembly.fleets)]]
        forward = replace(forward, fleets=(*fleets, *forward.fleets[len(fleets) :]))
        return self._sensors.of(forward), held

    def in_fleets(self, nodes: Mapping[str, np.ndarray]) -> list[np.ndarray]:
        """Bodies' arrays (segments, nodes, 6, ...), laid out as the model's fleets have them."""
        further = next(iter(nodes.values())).shape[3:] if nodes else ()
        found = [np.zeros((n, 6, len(NODES), *further)) for n in self.assembly.segment_counts]
        for body, own in nodes.items():
            fleet, segments = self.assembly.segments_of(body)
            found[fleet][segments] = own.swapaxes(1, 2)
        return found

    def rows_and_times(self, body: str) -> tuple[np.ndarray, np.ndarray]:
        """The readings in which the body takes part, and when."""
        readings, tracks = self.readings, self.assembly.layout.problem.tracks_of(body)
        seen = readings.rows_of([track for track in tracks if track.vehicle == body])
        seeing = readings.rows_of([track for track in tracks if track.vehicle != body])
        return np.r_[seen, seeing], np.r_[readings.vehicle_t_s[seen], readings.observer_t_s[seeing]]

    def _timing_cells(self, tracks: list[Track], values: Values) -> list[Cells]:
        layout = self.assembly.layout
        timed = [track for track in tracks if has_timing_errors(layout.problem, track)]
        paths = self.free_paths(values) if timed else {}
        return [
            self._cells(error, [track])
            for track in timed
            for error in timing_errors(layout, track, values, paths.get(track.vehicle))
        ]

    def _cells(self, error: SharedError, tracks: list[Track]) -> Cells:
        readings, process = self.readings, error.process
        cells, weights = (
            readings.of_tracks({label: np.c_[own] for label, own in table.items()})
            for table in (error.cells, error.weights)
        )
        every, cells = np.arange(len(cells)), cells.astype(int)
        apart = 2 if all(own.ndim == 1 for own in error.weights.values()) else 1  # unknowns a cell
        columns = np.zeros((len(cells), apart, process.series // apart))
        columns[every, readings.component % apart, cells] = weights
        if process.unit != IN_SIGMAS:
            columns[every, 0, cells] -= readings.shears * weights[readings.row]
        return Cells(process, tracks[0].vehicle, columns.reshape(len(cells), -1))


class LinearModel:
    """residuals + jacobian δ = the model's error + white noise, for a change δ in `u`.

    The residuals are those of the paths that the forces alone give, to first order about `paths`.
    The noise levels do not change: `free` marks the parameters that do.
    """

    def __init__(self, errors: ErrorModel, u: np.ndarray, paths: Paths) -> None:
        self.errors, self.u, self.paths = errors, u, paths
        self.assembly, self.readings, assembly = errors.assembly, errors.readings, errors.assembly
        priors, named = assembly.forward.priors, assembly.named(u)
        self.values: np.ndarray = priors(u)

        # The paths.
        cuts_s = {body: errors.node_times(body, named) for body in errors.bodies}
        for tracks in errors.tied:
            together = self._moving(tracks)
            cuts_s |= dict.fromkeys(together, np.unique([t for b in together for t in cuts_s[b]]))
        self.flows: dict[str, Flow] = {
            body: flow_about(assembly, body, named, paths[body], cuts_s[body]) for body in cuts_s
        }
        self.carried: dict[str, Carried] = {}  # from an earlier run, by vehicle
        layout, earlier = assembly.layout, assembly.layout.problem.earlier or Earlier()
        for body in (body for body in self.flows if body in earlier.processes):
            if layout.problem.times_s(body).min() < layout.problem.epoch_s(body):
                continue  # they are carried only forwards
            own = {name: named[name] for name in layout.parameters_of(body)}
            parts = errors.accelerations[body], earlier.processes[body]
            self.carried[body] = carried(self.flows[body], *parts, own)
            self.flows[body] = self.carried[body].added_to(self.flows[body])

        # The sensors.
        sensors, held = errors.sensors_on(paths)
        dense, point = sensors.dense(self.values), sensors(u)
        self.point = point  # of the sensors alone
        self.free = ~sensors.is_noise
        self.seen = {body: self._seen(body, dense.nodes) for body in errors.bodies}
        free_paths = {body: flow.dense(flow.free_path) for body, flow in self.flows.items()}
        self.residuals = self._on_free_paths(dense.residuals, held, free_paths)
        self.slopes = dense.slopes  # (readings, parameters), in the parameters' values
        for body, flow in self.flows.items():
            self.slopes[:, flow.places] -= self.signal(body, flow.dense(flow.sensitivities))
        self.jacobian = priors.chain(self.slopes, u)[:, self.free]

        # All else that is known: |priors (δ, 1)|² is small.
        tracked = [row for row, track in enumerate(sensors.row_tracks()) if track is not None]
        tracked = tracked if np.isfinite(point.cost) else []  # which then has no rows of tracks
        known = np.delete(point.rows, tracked, axis=0)[:, np.r_[self.free, True]]
        self.priors = known[known[:, :-1].any(axis=1)]
        self.finite = bool(np.isfinite(point.cost + self.residuals.sum() + self.slopes.sum()))
        self._cuts_s = cuts_s

    @cached_property
    def groups(self) -> list[Group]:
        return self.groups_of(np.flatnonzero(self.readings.track >= 0))

    def groups_of(self, rows: np.ndarray, trimmed: bool = False) -> list[Group]:
        """With only those readings; and if `trimmed`, with no segments beyond them."""
        errors, problem, found = self.errors, self.assembly.layout.problem, []
        noises = {
            n: errors.noises[t.label]
            for n, t in enumerate(problem.tracks)
            if t.label in errors.noises
        }
        for tracks, cells in zip(errors.tied, errors.cells, strict=True):
            if not len(own := np.intersect1d(self.readings.rows_of(tracks), rows)):
                continue
            vehicles = {
                body: Moving(
                    self.flows[body],
                    self.seen[body],
                    errors.accelerations[body],
                    self.carried.get(body),
                )
                for body in self._moving(tracks)
            }
            t_s = self.readings.vehicle_t_s[own]
            grid = Grid.outwards(t_s.min(), t_s.max())
            if first := min(vehicles, key=problem.epoch_s, default=None):
                grid = Grid.outwards(problem.epoch_s(first), self._cuts_s[first])
            if trimmed:
                grid = Grid(grid.edges_s[: grid.segment(t_s).max() + 1])
            present = {
                n: noises[n] for n in np.unique(self.readings.track[own]).tolist() if n in noises
            }
            space = StateSpace(self.readings, own, grid, vehicles, present)
            found.append(Group(tracks, space, cells))
        return found

    def signal(
        self, body: str, path: DensePath, less: DensePath | None = None
    ) -> Float[np.ndarray, "readings columns"]:
        """What a body's displacement, or each column of it, adds to the predicted readings."""
        rows, t_s, partials = self.seen[body]
        t_s, which = np.unique(t_s, return_inverse=True)
        moves = np.atleast_3d(path(t_s) - less(t_s) if less else path(t_s))
        found = np.zeros((len(self.readings.track), moves.shape[-1]))
        found[rows] = (partials[:, None] @ moves[which])[:, 0]
        return self.readings.without_clocks(found)

    def residuals_at(self, values: np.ndarray) -> np.ndarray:
        """(..., readings), for values of the parameters (..., parameters)."""
        return np.asarray(self.residuals + (values - self.values) @ self.slopes.T)

    @cached_property
    def integration_errors(self) -> Flat:
        """In the residuals, by halving each segment."""
        return self.relinearised(self.values, self.paths, halved=True) - self.residuals

    def relinearised(self, values: np.ndarray, paths: Paths, halved: bool = False) -> Flat:
        """The residuals of a linear model about other values and paths, with the same partials."""
        assembly, (sensors, held) = self.assembly, self.errors.sensors_on(paths)
        named, free_paths = dict(zip(assembly.names, values, strict=True)), {}
        for body, flow in self.flows.items():
            flights = bind_draws(assembly.layout.flights[body], named)
            if flights.first.switches and not halved:  # the segments must move with them
                own = flow_about(
                    assembly, body, named, paths[body], self.errors.node_times(body, named)
                )
                free_paths[body] = own.dense(own.free_path)
            else:
                free_paths[body] = flow.dense(free_path_about(flow, flights, paths[body], halved))
        residuals = self._on_free_paths(sensors.residuals(values), held, free_paths)
        for body, known in self.carried.items():
            flow = self.flows[body]
            mean = known.response @ np.r_[(values - self.values)[flow.places], 1]
            residuals = residuals - self.signal(body, flow.dense(mean))[:, 0]
        return residuals

    def slopes_of(self, body: str, linear: bool) -> Float[np.ndarray, "segments nodes 6 places"]:
        """Of a body's path in its parameters; unless `linear`, less those of its forces alone."""
        if linear:
            return self.flows[body].sensitivities
        own = self.carried.get(body)
        return own.response[..., :-1] if own else np.zeros_like(self.flows[body].sensitivities)

    def _on_free_paths(self, residuals: Flat, held: Paths, free: Paths) -> Flat:
        """From the residuals on the `held` paths."""
        for body in self.flows:
            residuals = residuals - self.signal(body, free[body], held[body])[:, 0]
        return residuals

    def _moving(self, tracks: list[Track]) -> list[str]:
        bodies = {body for track in tracks for body in (track.vehicle, track.observer)}
        return [body for body, own in self.errors.accelerations.items() if own and body in bodies]

    def _seen(self, body: str, nodes: list[np.ndarray]) -> Seen:
        moved = [np.zeros(len(own)) for own in nodes]
        fleet, segments = self.assembly.segments_of(body)
        moved[fleet][segments] = 1.0
        sensors = replace(self.assembly.forward, fleets=(), clocks=None)
        rows, t_s = self.errors.rows_and_times(body)
        return Seen(rows, t_s, -_state_partials(sensors, self.values, nodes, moved)[:, rows].T)


def _tied_tracks(layout: Layout) -> list[list[Track]]:
    """The tracks, grouped so that no vehicle, nor any observer that strays, is in two groups."""
    straying = [name for name in layout.flights if stated_acceleration(layout, name)]
    leader = {name: name for name in (*layout.problem.vehicles, *straying)}
    for track in layout.problem.tracks:
        if track.observer in leader:
            old, new = leader[track.observer], leader[track.vehicle]
            leader = {name: new if own == old else own for name, own in leader.items()}
    tracks = layout.problem.tracks
    return [
        [track for track in tracks if leader[track.vehicle] == name]
        for name in dict.fromkeys(leader.values())
    ]
