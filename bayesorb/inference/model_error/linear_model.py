"""The readings near a fitted path: linear in the parameters and in every process's knots."""

from dataclasses import dataclass, replace

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from bayesorb.arrays import Array
from bayesorb.inference.mode.linearisation import Linearisation, Lineariser
from bayesorb.inference.model_error.rows import Flat, Readings
from bayesorb.model.errors.acceleration import Acceleration, accelerations
from bayesorb.model.errors.correlated_noise import IN_SIGMAS, correlated_noises, interpolation
from bayesorb.model.errors.process import Process
from bayesorb.model.errors.response import Response
from bayesorb.model.errors.shared_errors import SharedError, shared_errors
from bayesorb.model.forward import Fleet, Forward
from bayesorb.model.layout import Layout
from bayesorb.motion.grid import NODES
from bayesorb.problem.track import Track
from bayesorb.runtime import light_program


@dataclass(frozen=True)
class Term:
    """One process's part in the readings of a group."""

    process: Process
    owner: str  # a vehicle or a track
    columns: Float[
        np.ndarray, "rows unknowns"
    ]  # in the readings' units, or in sigmas if `process` is
    # An acceleration's displacement of the nodes of its vehicle's grid, if paths are displaced.
    nodes: Float[np.ndarray, "segments 6 nodes unknowns"] | None = None
    state_slopes: Float[np.ndarray, "6 rows"] | None = None  # of the residuals, in its vehicle's

    def in_readings(self, sigmas: np.ndarray) -> np.ndarray:
        return self.columns * sigmas[:, None] if self.process.unit == IN_SIGMAS else self.columns


@dataclass(frozen=True)
class Group:
    """Tracks that vehicles tie together. Their errors are independent of all the others'."""

    tracks: list[Track]
    rows: np.ndarray  # their places among the `Readings`
    terms: list[Term]


@dataclass(frozen=True)
class LinearModel:
    """residuals + jacobian δ = Σ columns knots + white noise, for a change δ in `u`.

    The noise levels do not change: `free` marks the parameters that do.
    """

    readings: Readings
    u: np.ndarray
    free: np.ndarray
    residuals: Flat
    jacobian: Float[np.ndarray, "readings free"]
    slopes: Float[np.ndarray, "readings parameters"]  # the same, in the parameters' values
    priors: Float[np.ndarray, "rows free+1"]  # all else that is known: |priors (δ, 1)|² is small
    groups: list[Group]
    undisplaced: Flat  # the residuals on the paths that the forces alone give


class DisplacedBodies(eqx.Module):
    bodies: Fleet
    shift: Float[Array, "segments 6 nodes"]

    def nodes(self, values: jax.Array) -> jax.Array:
        return self.bodies.nodes(values) + self.shift


@light_program
def _state_slopes(
    forward: Forward, values: jax.Array, nodes: list[jax.Array], moved: list[Array]
) -> jax.Array:
    """Of the residuals (6, readings), in the state of the body whose segments are `moved`."""

    def slope(axis: jax.Array) -> jax.Array:
        seeds = [
            jnp.broadcast_to(own[:, None, None] * axis[:, None], all_of.shape)
            for own, all_of in zip(moved, nodes, strict=True)
        ]
        return jax.jvp(lambda at: forward.flat_residuals(values, at), (nodes,), (seeds,))[1]

    return jax.vmap(slope)(jnp.eye(6))


class ErrorLineariser:
    """Makes the `LinearModel` anywhere near `start`, always with the same processes.

    Under thrust the acceleration can be so large that the readings are linearised on the paths
    that it displaces. In orbit it is far too small for that to matter.
    """

    def __init__(self, exact: Lineariser, start: Linearisation) -> None:
        self.exact, self.readings = exact, Readings(exact, start)
        self._assembly = assembly = exact.assembly
        layout, values = assembly.layout, assembly.named(start.u)
        self._tracks = _tied_tracks(layout)
        self._noises = [correlated_noises(layout.problem, tracks) for tracks in self._tracks]
        self._shared = [shared_errors(layout.problem, tracks) for tracks in self._tracks]
        found = {name: accelerations(layout, name, values) for name in layout.problem.vehicles}
        self.accelerations = {name: own for name, own in found.items() if own}
        burning = any(one.burn is not None for own in found.values() for one in own)
        self.displaces = burning and not layout.splines

        self._still = [np.zeros((count, 6, len(NODES))) for count in assembly.segment_counts]
        forward = self._displaced(self._still)
        self.plain = exact
        if forward is not exact.forward:
            self.plain = Lineariser(assembly, forward, seldom=self.displaces)

    def __call__(self, u: np.ndarray, knots: dict[str, np.ndarray]) -> LinearModel:
        """About the paths of `u`, displaced by any accelerations that `knots` has by name."""
        readings, free = self.readings, ~self.exact.is_noise
        responses = {name: self._response(name, u) for name in self.accelerations}

        shifts = [still.copy() for still in self._still]
        for name, (_, terms) in responses.items() if self.displaces else ():
            fleet, segments = self._assembly.segments_of(name)
            for term in (term for term in terms if term.process.name in knots):
                shifts[fleet][segments] += term.nodes @ knots[term.process.name]
        plain = self.plain.of(self._displaced(shifts)) if self.displaces else self.plain
        point, dense = plain(u), plain.dense(plain.forward.priors(u))
        residuals = readings.flat(point.residuals)
        undisplaced = readings.flat(self.plain(u).residuals) if self.displaces else residuals.copy()

        groups = []
        for tracks, noises, shared in zip(self._tracks, self._noises, self._shared, strict=True):
            rows = self._rows_of(tracks)
            terms = []
            for name in (name for name in responses if name in _bodies(tracks)):
                terms += self._acceleration_terms(name, *responses[name], dense.nodes, u, rows)
            for term in terms if self.displaces else ():
                if term.process.name in knots:
                    residuals[rows] += term.columns @ knots[term.process.name]
            terms += [
                self._noise_term(t, noises[t.label], rows) for t in tracks if t.label in noises
            ]
            terms += [self._shared_term(error, tracks, rows) for error in shared]
            groups.append(Group(tracks, rows, terms))

        jacobian = plain.forward.priors.chain(dense.slopes, u)[:, free]
        tracked = [row for row, track in enumerate(plain.row_tracks()) if track is not None]
        priors = np.delete(point.rows, tracked, axis=0)[:, np.r_[free, True]]
        return LinearModel(
            readings, u, free, residuals, jacobian, dense.slopes, priors, groups, undisplaced
        )

    def _displaced(self, shifts: list[np.ndarray]) -> Forward:
        forward = self.readings.forward
        if not self.displaces:
            return forward
        return replace(forward, fleets=tuple(map(DisplacedBodies, forward.fleets, shifts)))

    def _rows_of(self, tracks: list[Track]) -> np.ndarray:
        labels = {track.label for track in tracks}
        everyone = self._assembly.layout.problem.tracks
        numbers = [number for number, track in enumerate(everyone) if track.label in labels]
        return np.flatnonzero(np.isin(self.readings.track, numbers))

    def _response(self, vehicle: str, u: np.ndarray) -> tuple[np.ndarray, list[Term]]:
        """The readings that see the vehicle; and terms whose columns are still its displacements
        (readings, 6, unknowns) at those."""
        assembly, readings = self._assembly, self.readings
        layout, grid = assembly.layout, assembly.grids[vehicle]
        tracks = layout.problem.tracks_of(vehicle)
        seen = self._rows_of([track for track in tracks if track.vehicle == vehicle])
        seeing = self._rows_of([track for track in tracks if track.vehicle != vehicle])
        t_s = np.r_[readings.vehicle_t_s[seen], readings.observer_t_s[seeing]]
        nodes_s = grid.edges_s[:, :1] + np.diff(grid.edges_s) * NODES
        response = Response(
            layout,
            vehicle,
            assembly.named(u),
            layout.problem.epoch_s(vehicle),
            self.accelerations[vehicle],
            np.r_[t_s, nodes_s.ravel()] if self.displaces else t_s,
            grid,
        )
        terms = []
        for process in self.accelerations[vehicle]:
            at_rows, at_nodes = np.split(response.basis(process), [len(t_s)])
            nodes = (
                at_nodes.reshape(*nodes_s.shape, 6, -1).swapaxes(1, 2) if self.displaces else None
            )
            terms.append(Term(process, vehicle, at_rows, nodes))
        return np.r_[seen, seeing], terms

    def _acceleration_terms(
        self,
        vehicle: str,
        seen: np.ndarray,
        displacements: list[Term],
        nodes: list[np.ndarray],
        u: np.ndarray,
        rows: np.ndarray,
    ) -> list[Term]:
        moved = [np.zeros(len(still)) for still in self._still]
        fleet, segments = self._assembly.segments_of(vehicle)
        moved[fleet][segments] = 1.0
        sensors = replace(self.readings.forward, fleets=(), clocks=None)
        slopes = _state_slopes(sensors, sensors.priors(u), nodes, moved)
        terms = []
        for term in displacements:
            columns = np.zeros((len(rows), term.process.count))
            columns[np.searchsorted(rows, seen)] = -np.einsum(
                "sn,nsk->nk", slopes[:, seen], term.columns
            )
            columns = self.readings.without_clocks(columns, rows)
            terms.append(replace(term, columns=columns, state_slopes=np.asarray(slopes)[:, rows]))
        return terms

    def _noise_term(self, track: Track, process: Process, rows: np.ndarray) -> Term:
        own, readings = self._rows_of([track]), self.readings
        columns = np.zeros((len(rows), process.series, len(process.knots_s)))
        weights = interpolation(process, readings.vehicle_t_s[own])
        places = np.searchsorted(rows, own)
        columns[places, readings.component[own]] = weights
        if process.unit != IN_SIGMAS:  # one in sigmas has the white noise's own ellipse
            columns[places, 0] -= readings.shears[own, None] * weights
        columns = readings.without_clocks(columns.reshape(len(rows), -1), rows)
        return Term(process, track.label, columns)

    def _shared_term(self, error: SharedError, tracks: list[Track], rows: np.ndarray) -> Term:
        def of_readings(by_track: dict[str, np.ndarray]) -> np.ndarray:
            tables = {
                t.label: np.zeros(t.readings.shape) + np.c_[by_track.get(t.label, 0.0)]
                for t in self._assembly.layout.problem.tracks
            }
            return self.readings.reduced(self._assembly.in_chunks(tables))[rows]

        process, every = error.process, np.arange(len(rows))
        cells, weights = of_readings(error.cells).astype(int), of_readings(error.weights)
        columns = np.zeros((len(rows), process.series, len(process.knots_s)))
        columns[every, self.readings.component[rows] % process.series, cells] = weights
        if process.unit != IN_SIGMAS:
            columns[every, 0, cells] -= self.readings.shears[rows] * weights
        return Term(process, tracks[0].vehicle, columns.reshape(len(rows), -1))


def is_acceleration(term: Term) -> bool:
    return isinstance(term.process, Acceleration)


def _bodies(tracks: list[Track]) -> set[str | None]:
    return {body for track in tracks for body in (track.vehicle, track.observer)}


def _tied_tracks(layout: Layout) -> list[list[Track]]:
    """The tracks, grouped so that no vehicle is in two groups."""
    leader = {name: name for name in layout.problem.vehicles}
    for track in layout.problem.tracks:
        if track.observer in leader:
            old, new = leader[track.observer], leader[track.vehicle]
            leader = {name: new if own == old else own for name, own in leader.items()}
    tracks = layout.problem.tracks
    return [
        [track for track in tracks if leader[track.vehicle] == name]
        for name in dict.fromkeys(leader.values())
    ]
