"""Building the arrays of the model from a problem, and mapping results back to its tracks."""

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from bayesorb.errors import InputError
from bayesorb.model.batch import Batch, grouped, structure
from bayesorb.model.forward import (
    Chunks,
    Fleet,
    Forward,
    FreeClocks,
    Lookup,
    PropagatedBodies,
    SplineBody,
)
from bayesorb.model.layout import Layout
from bayesorb.model.paths import HEAVY, body_grid
from bayesorb.model.priors.constraints import Slow
from bayesorb.model.priors.short_arc import short_arc_prior_of
from bayesorb.model.priors.unconstrained import prior_map
from bayesorb.model.templates import Values, bind_draws, references
from bayesorb.model.tracks.normal_points import (
    DENSE_ROWS,
    LEAST_CHUNKS,
    NormalPoints,
    normal_points,
)
from bayesorb.model.tracks.sensing import Sensor
from bayesorb.model.tracks.track_geometry import as_states, placed_motion
from bayesorb.motion.grid import NODES, Grid
from bayesorb.motion.propagator import Propagator, work
from bayesorb.problem.track import CORRELATION, Track
from bayesorb.runtime import light_program
from bayesorb.sensors.measurement import Measurement, States

T = TypeVar("T")

_SIZES = np.r_[1, 2, 4, 8:2049:8]  # of chunks, in rows
_CHUNK_OVERHEAD_ROWS = 8  # what one more chunk costs, in rows
_ROW_STEPS, _SEGMENT_STEPS = (8, 16, 32, 256, 512, 1024, 2048), (2, 4, 8, 32, 64, 128)


@dataclass(frozen=True)
class Piece:
    """The rows of a track that one chunk holds; or with no track, a span of a smoothness prior."""

    track: Track | None
    rows: np.ndarray
    sensor: Sensor


class _Slot(NamedTuple):
    """Where a body's states are among the model's nodes."""

    fleet: int
    first_segment: int


class Assembly:
    """A problem on its grids: the `Forward` model, and where each track's rows went in it."""

    def __init__(
        self,
        layout: Layout,
        values: Values,
        tolerance_m: float,
        grids: dict[str, Grid] | None = None,
    ) -> None:
        """New grids hold every body to `tolerance_m` at `values`, which may be arrays of draws."""
        if not layout.parameters:
            raise InputError("every number in the problem is fixed; give at least one a prior")
        self.layout, self.tolerance_m = layout, tolerance_m
        self.grids = {
            body: (grids or {}).get(body)
            or body_grid(layout, body, values, layout.problem.times_s(body), tolerance_m)
            for body in layout.flights
        }
        self.grids |= {name: curve.basis.grid for name, curve in layout.splines.items()}
        self.names = list(layout.parameters)
        self.places = {name: place for place, name in enumerate(self.names)}
        uncertain = layout.uncertain_flights
        self.fleets = grouped((structure(layout.flights[body]), body) for body in uncertain)
        self.work = sum(work(layout.flights[body], self.grids[body]) for body in uncertain)
        self.heavy = any(work(layout.flights[b], self.grids[b]) > HEAVY for b in uncertain)
        self.normal_points: dict[int, NormalPoints] = {}  # by group of chunks; see `averaged`
        self._slots: dict[str, _Slot] = {}  # by body
        self._of_body = {body: layout.parameters_of(body) for body in layout.flights}
        self._known_nodes: dict[str, np.ndarray] = {}
        fleets: list[Fleet] = [self._fleet(i, bodies) for i, bodies in enumerate(self.fleets)]
        fleets += [self._spline(i, name) for i, name in enumerate(layout.splines, len(fleets))]
        tracks = grouped((self._structure(track), track) for track in layout.problem.tracks)
        self.pieces = [self._cut(group) for group in tracks]
        spans = [
            Piece(None, np.zeros(1, int), x) for c in layout.splines.values() for x in c.roughness
        ]
        self.pieces += grouped((structure(piece.sensor), piece) for piece in spans)
        self.short_arcs = {
            name: c for name in layout.stated_epochs if (c := short_arc_prior_of(layout, name))
        }
        speed = layout.problem.gravity.speed_m_s
        slow = [Slow(layout.flights[name].state[3:], speed) for name in self.short_arcs]
        modules = [
            module for condition in layout.constraints for module in condition.modules
        ] + slow
        self.constraints = grouped((structure(module), module) for module in modules)
        weighting = layout.weighting
        self.forward = Forward(
            replace(prior_map(layout), short_arcs=tuple(self.short_arcs.values())),
            tuple(fleets),
            tuple((self._chunks if own[0].track else self._smoothness)(own) for own in self.pieces),
            tuple(Batch.of(group, self.places) for group in self.constraints),
            FreeClocks(weighting.counts, weighting.inflation) if weighting.epochs else None,
        )

    def averaged(
        self, forward: Forward, residuals: Callable[[int], np.ndarray], least_rows: int = 0
    ) -> "Assembly":
        """With `forward` as its model, but normal points for tracks of `least_rows` or more.

        It is the assembly itself if no track allows that, as judged by the `residuals` of each
        group, by its number, at one point.
        """
        found = {}
        for number, (group, pieces) in enumerate(zip(forward.chunks, self.pieces, strict=True)):
            rows = max(len(piece.track.times) if piece.track else 0 for piece in pieces)
            suits = isinstance(group, Chunks) and pieces[0].sensor.noise.dof is None
            if not suits or rows < least_rows:
                continue
            if own := normal_points(group, partial(residuals, number)):
                found[number] = own
        if not found:
            return self
        other = copy.copy(self)
        chunks = [found[n].chunks if n in found else own for n, own in enumerate(forward.chunks)]
        other.forward = replace(forward, chunks=tuple(chunks))
        other.normal_points = self.normal_points | found
        return other

    def standard(self, values: Values) -> np.ndarray:
        """Named values as standard coordinates, on the last axis."""
        return self.forward.priors.inverse(np.stack([values[n] for n in self.names], axis=-1))

    def named(self, u: np.ndarray) -> dict[str, Any]:
        """Standard coordinates, on the last axis, as named values: numbers, or arrays of draws."""
        return dict(zip(self.names, np.moveaxis(self.forward.priors(u), -1, 0), strict=True))

    def by_track(self, groups: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        """Each group's residuals (chunks, components, rows), as each track's (rows, components)."""
        tracks = {t.label: np.empty(t.readings.shape) for t in self.layout.problem.tracks}
        points = self.normal_points
        groups = [points[n].at_rows(own) if n in points else own for n, own in enumerate(groups)]
        for pieces, group in zip(self.pieces, groups, strict=True):
            for piece, chunk in zip(pieces, group, strict=True):
                if piece.track is not None:
                    tracks[piece.track.label][piece.rows] = chunk[:, : len(piece.rows)].T
        return tracks

    def in_chunks(self, tracks: Mapping[str, np.ndarray]) -> list[np.ndarray]:
        """The inverse of `by_track`, with zeros where there is no reading."""
        points = self.normal_points
        groups = [
            np.zeros(points[n].scatter.shape if n in points else np.stack(own.observed, 1).shape)
            for n, own in enumerate(self.forward.chunks)
        ]
        for pieces, group in zip(self.pieces, groups, strict=True):
            for piece, chunk in zip(pieces, group, strict=True):
                if piece.track is not None:
                    chunk[:, : len(piece.rows)] = tracks[piece.track.label][piece.rows].T
        return [points[n].rule.at_points(x) if n in points else x for n, x in enumerate(groups)]

    @property
    def segment_counts(self) -> list[int]:
        """For each fleet, how many segments its nodes have."""
        fleets = [*self.fleets, *([name] for name in self.layout.splines)]
        return [len(own) * self._segments_each(own) for own in fleets]

    def _segments_each(self, bodies: list[str]) -> int:
        count = max(len(self.grids[body].edges_s) for body in bodies)
        pooled = any(track.pool for track in self.layout.problem.tracks_of(bodies[0]))
        return _rounded_up(count, _SEGMENT_STEPS) if pooled and not self.layout.splines else count

    def segments_of(self, body: str) -> tuple[int, slice]:
        """The body's fleet, and its segments there."""
        fleet, first = self._slots[body]
        return fleet, slice(first, first + len(self.grids[body].edges_s))

    def _bodies(self, track: Track) -> list[str]:
        """The bodies of a track that are propagated inside the model."""
        return [body for body in (track.vehicle, track.observer) if body and body in self._slots]

    def _fleet(self, index: int, bodies: list[str]) -> PropagatedBodies:
        count = self._segments_each(bodies)
        grids = [self.grids[body].padded(count) for body in bodies]
        self._slots |= {body: _Slot(index, i * count) for i, body in enumerate(bodies)}
        return PropagatedBodies(
            Batch.of([self.layout.flights[body] for body in bodies], self.places),
            np.array([grid.edges_s for grid in grids]),
            np.array([grid.restarts for grid in grids]),
            None if grids[0].switches_s is None else np.array([grid.switches_s for grid in grids]),
        )

    def _spline(self, index: int, body: str) -> SplineBody:
        self._slots[body] = _Slot(index, 0)
        curve = self.layout.splines[body]
        edges, count = self.grids[body].edges_s, len(self.grids[body].edges_s)
        t_s = np.ravel(edges[:, :1] + np.diff(edges) * NODES)
        spans = np.arange(count).repeat(len(NODES))
        weights = [
            curve.basis.local(t_s, n, spans)[1].reshape(count, len(NODES), -1) for n in (0, 1)
        ]
        places = [[self.places[name] for name in curve.acting(span)] for span in range(count)]
        return SplineBody(np.reshape(places, (count, -1, 3)), np.stack(weights, axis=1))

    def _smoothness(self, pieces: list[Piece]) -> Chunks:
        """A smoothness prior, as readings of zero."""
        sensors = Batch.of([piece.sensor for piece in pieces], self.places)
        zeros = np.zeros((len(pieces), 1))
        return Chunks(sensors, (zeros,) * 3, zeros + 1, None, None)

    def needs(self, piece: Piece) -> set[int]:
        """The parameters on which a piece's residuals depend."""
        names, layout = references(piece.sensor.measurement), self.layout
        if piece.track is None:
            return {self.places[name] for name in names}
        for body in self._bodies(piece.track):
            if body in layout.splines:
                t_s = layout.problem.body_times_s(body, piece.track)[piece.rows[:1]]
                names += layout.splines[body].acting(self.grids[body].segment(t_s)[0])
            else:
                names += self._of_body[body]
        return {self.places[name] for name in names}

    def _structure(self, track: Track) -> Hashable:
        """Equal for tracks whose rows can share a group of chunks."""
        slots = [self._slots.get(str(body)) for body in (track.vehicle, track.observer)]
        fleets = tuple(None if slot is None else slot.fleet for slot in slots)
        located = (
            track.observer in (*self.layout.flights, *self.layout.splines)
            or self.layout.track_geometry(track).motion is not None
        )
        extras = track.row_sigmas is None, track.label in self.layout.weighting.epochs
        return structure(self.layout.sensors[track.label]), fleets, located, extras

    def _runs(self, track: Track) -> list[np.ndarray]:
        """A track's rows, in order of time, split wherever a body enters another segment."""
        order, times = np.argsort(track.times, kind="stable"), self.layout.problem.body_times_s
        segments = [self.grids[b].segment(times(b, track)[order]) for b in self._bodies(track)]
        return np.split(order, np.flatnonzero(np.diff([0 * order, *segments]).any(axis=0)) + 1)

    def _cut(self, tracks: list[Track]) -> list[Piece]:
        """Their runs in pieces of one size: that which wastes least on padding and overhead."""
        if all(track.pool for track in tracks):
            return self._row_by_row(tracks)
        runs = [
            Piece(track, rows, self.layout.sensors[track.label])
            for track in tracks
            for rows in self._runs(track)
        ]
        lengths = np.array([len(run.rows) for run in runs])
        costs = np.ceil(lengths / _SIZES[:, None]).sum(axis=1) * (_SIZES + _CHUNK_OVERHEAD_ROWS)
        longest = max(len(track.times) for track in tracks)
        if longest >= DENSE_ROWS and not self.layout.problem.exact_model:
            costs[longest / LEAST_CHUNKS < _SIZES] = np.inf
        size = int(_SIZES[np.argmin(costs)])
        return [
            replace(run, rows=run.rows[first : first + size])
            for run in runs
            for first in range(0, len(run.rows), size)
        ]

    def _row_by_row(self, tracks: list[Track]) -> list[Piece]:
        """With empty pieces up to a round number, so that objects of like size share a program."""
        pieces = [
            Piece(track, rows, self.layout.sensors[track.label])
            for track in tracks
            for rows in np.arange(len(track.times))[:, None]
        ]
        spare = _rounded_up(len(pieces), _ROW_STEPS) - len(pieces)
        return pieces + [replace(pieces[0], rows=np.zeros(0, int))] * spare

    def _chunks(self, pieces: list[Piece]) -> Chunks:
        # Rounded up, so that tracks of nearly equal length share one compilation.
        slots = np.arange(_SIZES[np.searchsorted(_SIZES, max(len(piece.rows) for piece in pieces))])
        rows = [np.take(p.rows if len(p.rows) else [0], slots, mode="clip") for p in pieces]
        tracks = [piece.track for piece in pieces if piece.track is not None]
        layout, first = self.layout, tracks[0]
        measurement = layout.sensors[first.label].measurement

        def gather(of_track: Callable[[Track], T]) -> T:
            """What a track has for each row, on the last axis, as (chunks, ..., rows)."""
            distinct = {track.label: track for track in tracks}
            whole = {label: of_track(track) for label, track in distinct.items()}
            leaves = {label: jax.tree.leaves(tree) for label, tree in whole.items()}
            parts = [
                [leaf[..., own] for leaf in leaves[track.label]]
                for track, own in zip(tracks, rows, strict=True)
            ]
            stacked = [np.array(leaf) for leaf in zip(*parts, strict=True)]
            return jax.tree.unflatten(jax.tree.structure(whole[first.label]), stacked)

        def lookup(role: str) -> Lookup:
            t_s = gather(lambda track: layout.problem.body_times_s(getattr(track, role), track))
            return self._lookup([getattr(track, role) for track in tracks], t_s, measurement)

        geometry: object
        if first.observer in self._slots:
            observer = lookup("observer")
            geometry = gather(lambda track: layout.track_geometry(track).known or None)
        else:
            observer, geometry = None, gather(self._known_observer)
            if geometry is not None and type(measurement).geometry is not Measurement.geometry:
                geometry = _geometry(jax.tree_util.Partial(measurement.geometry), geometry)
        weights = gather(lambda track: layout.weighting.weights[track.label])
        sigmas = shears = None
        if first.row_sigmas is not None:
            sigmas = gather(lambda track: tuple(track.row_noise.independent_sigmas.T))
        if any(CORRELATION in track.extras or track.pool for track in tracks):
            shears = gather(_shears)
        return Chunks(
            Batch.of([piece.sensor for piece in pieces], self.places),
            gather(lambda track: tuple(track.readings.T)),
            weights * np.array([slots < len(piece.rows) for piece in pieces]),
            sigmas,
            gather(lambda track: layout.weighting.epochs.get(track.label)),
            lookup("vehicle") if first.vehicle in self._slots else gather(self._known_vehicle),
            observer,
            geometry,
            shears,
        )

    def _lookup(self, bodies: list[str], t_s: np.ndarray, measurement: Measurement) -> Lookup:
        segments, weights, per_second = [], [], []
        for body, times in zip(bodies, t_s, strict=True):
            segment, weight = self.grids[body].locate(times)
            segments.append(self._slots[body].first_segment + segment[0])
            weights.append(weight)
            per_second.append(self.grids[body].per_second(segment[0]))
        rates = np.array(per_second) if measurement.needs_acceleration() else None
        fleet = self._slots[bodies[0]].fleet
        return Lookup(fleet, np.array(segments, np.int32), np.array(weights), t_s, rates)

    def _known_motion(self, body: str, times_s: np.ndarray) -> np.ndarray:
        if body not in self._known_nodes:
            propagator = Propagator(bind_draws(self.layout.flights[body], {}))
            self._known_nodes[body] = propagator.nodes(self.grids[body])[0]
        return self.grids[body].motion(self._known_nodes[body], times_s)

    def _known_vehicle(self, track: Track) -> States:
        t_s = self.layout.problem.body_times_s(track.vehicle, track)
        placed = placed_motion(self.layout.problem, track.vehicle, t_s)
        return as_states(t_s, self._known_motion(track.vehicle, t_s) if placed is None else placed)

    def _known_observer(self, track: Track) -> States | None:
        motion, known = self.layout.track_geometry(track)
        if track.observer in self.layout.flights:
            motion = self._known_motion(str(track.observer), track.times)
        return None if motion is None and not known else as_states(track.times, motion, known)


def _rounded_up(count: int, steps: tuple[int, ...]) -> int:
    """To the first step that holds it, or else to a multiple of half the last."""
    unit = steps[-1] // 2
    return next((step for step in steps if step >= count), -(-count // unit) * unit)


def _shears(track: Track) -> np.ndarray:
    """Zeros for a track with no correlation, which cost less than a group of its own."""
    shear = track.row_noise.shear
    return np.zeros(len(track.times)) if shear is None else shear


@light_program
def _geometry(function: Callable[[States], T], observers: States) -> T:
    return jax.vmap(function)(observers)
