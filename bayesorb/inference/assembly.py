"""Building the arrays of the model from a problem, and mapping results back to its tracks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from bayesorb.errors import InputError
from bayesorb.inference.batch import Batch, grouped, structure
from bayesorb.inference.forward import Chunks, Fleet, Forward, Lookup
from bayesorb.inference.standard import prior_map
from bayesorb.motion.propagator import Propagator
from bayesorb.problem.layout import Layout, bind_draws, references
from bayesorb.problem.paths import body_grid
from bayesorb.problem.track import Track
from bayesorb.runtime import Program
from bayesorb.sensors.measurement import States

_SIZES = np.r_[1, 2, 4, 8:2049:8]  # of chunks, in rows
_CHUNK_OVERHEAD_ROWS = 8  # what one more chunk costs, in rows


@dataclass(frozen=True)
class Piece:
    """The rows of a track that one chunk holds."""

    track: Track
    rows: np.ndarray


class Assembly:
    """A problem on its grids: the `Forward` model, and where each track's rows went in it."""

    def __init__(self, layout: Layout, values: Mapping[str, Any], tolerance_m: float) -> None:
        """The grids hold every body to `tolerance_m` at `values`, which may be arrays of draws."""
        if not layout.parameters:
            raise InputError("every number in the problem is fixed; give at least one a prior")
        self.layout, self.tolerance_m = layout, tolerance_m
        self.grids = {
            body: body_grid(layout, body, values, layout.problem.times_s(body), tolerance_m)
            for body in layout.flights
        }
        self.names = list(layout.parameters)
        self.places = {name: place for place, name in enumerate(self.names)}
        self._seats: dict[str, tuple[int, int]] = {}  # body -> its fleet, its first segment there
        self._known_nodes: dict[str, np.ndarray] = {}
        fleets = self._fleets()
        tracks = grouped((self._structure(track), track) for track in layout.problem.tracks)
        self.pieces = [self._cut(group) for group in tracks]
        self.constraints = grouped((structure(c), c) for c in layout.constraints.values())
        self.forward = Forward(
            prior_map(layout),
            fleets,
            tuple(self._chunks(pieces) for pieces in self.pieces),
            tuple(Batch.of(group, self.places) for group in self.constraints),
        )

    def standard(self, values: Mapping[str, Any]) -> np.ndarray:
        """Named values as standard coordinates, on the last axis."""
        return self.forward.priors.inverse(np.stack([values[n] for n in self.names], axis=-1))

    def named(self, u: np.ndarray) -> dict[str, Any]:
        """Standard coordinates, on the last axis, as named values."""
        return dict(zip(self.names, np.moveaxis(self.forward.priors(u), -1, 0), strict=True))

    def by_track(self, groups: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        """Each group's array (chunks, components, rows), as (rows, components) for each track."""
        tracks = {t.label: np.empty(t.readings.shape) for t in self.layout.problem.tracks}
        for pieces, group in zip(self.pieces, groups, strict=True):
            for piece, chunk in zip(pieces, group, strict=True):
                tracks[piece.track.label][piece.rows] = chunk[:, : len(piece.rows)].T
        return tracks

    def _bodies(self, track: Track) -> list[str]:
        """The bodies of a track that are propagated inside the model."""
        return [body for body in (track.vehicle, track.observer) if body and body in self._seats]

    def _fleets(self) -> tuple[Fleet, ...]:
        flights, vehicles = self.layout.flights, self.layout.problem.vehicles
        inside = [body for body in flights if body in vehicles or references(flights[body])]
        fleets: list[Fleet] = []
        for bodies in grouped((structure(flights[body]), body) for body in inside):
            count = max(len(self.grids[body].edges_s) for body in bodies)
            grids = [self.grids[body].padded(count) for body in bodies]
            self._seats |= {body: (len(fleets), i * count) for i, body in enumerate(bodies)}
            fleets.append(
                Fleet(
                    Batch.of([flights[body] for body in bodies], self.places),
                    np.array([grid.edges_s for grid in grids]),
                    np.array([grid.restarts for grid in grids]),
                )
            )
        return tuple(fleets)

    def _structure(self, track: Track) -> Any:
        fleets = tuple(self._seats[body][0] for body in self._bodies(track))
        has_orbit = track.observer in self.layout.flights
        return structure(self.layout.sensors[track.label]), fleets, has_orbit

    def _runs(self, track: Track) -> Iterator[np.ndarray]:
        """A track's rows, in order of time, split wherever a body enters another segment."""
        order = np.argsort(track.times, kind="stable")
        segments = [self.grids[body].segment(track.times[order]) for body in self._bodies(track)]
        yield from np.split(order, np.flatnonzero(np.diff(segments).any(axis=0)) + 1)

    def _cut(self, tracks: list[Track]) -> list[Piece]:
        runs = [Piece(track, rows) for track in tracks for rows in self._runs(track)]
        lengths = np.array([len(run.rows) for run in runs])
        costs = np.ceil(lengths / _SIZES[:, None]).sum(axis=1) * (_SIZES + _CHUNK_OVERHEAD_ROWS)
        size = int(_SIZES[np.argmin(costs)])
        return [
            Piece(run.track, run.rows[first : first + size])
            for run in runs
            for first in range(0, len(run.rows), size)
        ]

    def _chunks(self, pieces: list[Piece]) -> Chunks:
        # Rounded up, so that tracks of nearly equal length share one compilation.
        slots = np.arange(_SIZES[np.searchsorted(_SIZES, max(len(piece.rows) for piece in pieces))])
        rows = [piece.rows[np.minimum(slots, len(piece.rows) - 1)] for piece in pieces]
        tracks = [piece.track for piece in pieces]
        t_s = np.array([track.times[own] for track, own in zip(tracks, rows, strict=True)])
        sensors = [self.layout.sensors[track.label] for track in tracks]
        observers = [str(track.observer) for track in tracks]
        observer = geometry = None
        if len(self._bodies(tracks[0])) == 2:
            observer = self._lookup(observers, t_s)
        elif tracks[0].observer in self.layout.flights:
            states = np.array([self._known(*pair).T for pair in zip(observers, t_s, strict=True)])
            function = jax.tree_util.Partial(sensors[0].measurement.geometry)
            geometry = _geometry(function, States(t_s, states[:, :3], states[:, 3:]))
        return Chunks(
            Batch.of(sensors, self.places),
            self._lookup([track.vehicle for track in tracks], t_s),
            observer,
            geometry,
            t_s,
            tuple(np.stack([t.readings[own].T for t, own in zip(tracks, rows, strict=True)], 1)),
            np.array([slots < len(piece.rows) for piece in pieces]),
        )

    def _lookup(self, bodies: list[str], t_s: np.ndarray) -> Lookup:
        segments, weights = [], []
        for body, times in zip(bodies, t_s, strict=True):
            segment, weight = self.grids[body].locate(times)
            segments.append(self._seats[body][1] + segment[0])
            weights.append(weight)
        return Lookup(self._seats[bodies[0]][0], np.array(segments, np.int32), np.array(weights))

    def _known(self, body: str, times_s: np.ndarray) -> np.ndarray:
        if body not in self._known_nodes:
            propagator = Propagator(bind_draws(self.layout.flights[body], {}))
            self._known_nodes[body] = propagator.nodes(self.grids[body])[0]
        return self.grids[body].interpolate(self._known_nodes[body], times_s)


@Program
def _geometry(function: Any, observers: States) -> Any:
    return jax.vmap(function)(observers)
