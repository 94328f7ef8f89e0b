"""The model's readings as one flat list."""

from collections.abc import Callable, Sequence

import numpy as np
from jaxtyping import Float
from scipy import sparse

from bayesorb.arrays import Array
from bayesorb.model.assembly import Assembly, Piece
from bayesorb.model.forward import Chunks, Lookup
from bayesorb.model.templates import Ref
from bayesorb.problem.track import Track
from bayesorb.sensors.measurement import States

Flat = Float[np.ndarray, " readings"]


class Readings:
    """Each component of each row of each chunk, in the order of the model's residuals."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly, self._groups = assembly, assembly.forward.chunks
        self._shapes = [np.stack(group.observed, axis=1).shape for group in self._groups]
        self.weights = self._by_row(lambda group: group.weights)
        self.vehicle_t_s = self._by_row(lambda group: _times_s(group.vehicle))
        self.observer_t_s = self._by_row(lambda group: _times_s(group.observer))
        self.component = self.flat([np.arange(shape[1])[:, None] for shape in self._shapes])
        # The place of the first component of each reading's row.
        strides = self.flat([shape[2] for shape in self._shapes])
        self.row = np.arange(len(strides)) - self.component * strides
        self._row_sigmas = self.flat(
            [np.stack(g.row_sigmas, axis=1) if g.row_sigmas else 1.0 for g in self._groups]
        )
        # What each reading loses of its row's first component; see `RowNoise`.
        shears = self._by_row(lambda group: 0.0 if group.shears is None else group.shears)
        self.shears = shears * (self.component == 1)
        self.level, self._fixed_sigma = self._slots(lambda piece: piece.sensor.noise.sigma)
        self._dof, self._fixed_dof = self._slots(lambda piece: [piece.sensor.noise.dof or np.inf])
        self.heavy_tailed = bool(np.isfinite(self._fixed_dof).any())

        tracks = assembly.layout.problem.tracks
        self._numbers = {track.label: number for number, track in enumerate(tracks)}
        self.track = self._by_piece(lambda p: [self._numbers[p.track.label] if p.track else -1])
        self.track[self.weights == 0] = -1  # neither padding nor a smoothness prior is a reading
        # A normal point is one reading. The rest of its rows tell only of the white noise: by
        # their number, and by their sum of squares, which is put with a chunk's first point.
        is_point = self._by_row(lambda group: group.leftovers is not None) & (self.weights > 0)
        self.counts = np.where(is_point, 1.0, self.weights)
        self.leftovers = self.flat(
            [
                np.stack(group.leftovers, axis=1) * np.eye(1, shape[2]) if group.leftovers else 0.0
                for group, shape in zip(self._groups, self._shapes, strict=True)
            ]
        )
        # Which free clock each reading has, or -1.
        self.clock = self._by_row(lambda g: -1 if g.epochs is None else g.epochs).astype(int)
        self.clock[self.track < 0] = -1

    def flat(self, groups: Sequence[np.ndarray | float]) -> Flat:
        """From an array (chunks, components, rows) for each group, or what broadcasts to it."""
        pairs = zip(groups, self._shapes, strict=True)
        return np.concatenate([np.broadcast_to(own, shape).ravel() for own, shape in pairs])

    def grouped(self, flat: np.ndarray) -> list[np.ndarray]:
        """The inverse of `flat`. Any further axes are kept."""
        parts = np.split(flat, np.cumsum([np.prod(shape) for shape in self._shapes])[:-1])
        pairs = zip(parts, self._shapes, strict=True)
        return [part.reshape(*shape, *flat.shape[1:]) for part, shape in pairs]

    def by_track(self, flat: Flat) -> dict[str, np.ndarray]:
        return self._assembly.by_track(self.grouped(flat))

    def of_tracks(self, tables: dict[str, np.ndarray]) -> Flat:
        """The inverse of `by_track`, with zeros for the tracks that `tables` lacks."""
        blank = {t.label: np.zeros(t.readings.shape) for t in self._assembly.layout.problem.tracks}
        filled = {label: own + tables.get(label, 0.0) for label, own in blank.items()}
        return self.flat(self._assembly.in_chunks(filled))

    def rows_of(self, tracks: Sequence[Track]) -> np.ndarray:
        return np.flatnonzero(np.isin(self.track, [self._numbers[t.label] for t in tracks]))

    def sigmas(self, values: np.ndarray) -> np.ndarray:
        """Each reading's white noise level (..., readings), at the parameters' `values`."""
        levels = np.concatenate([values, np.ones((*values.shape[:-1], 1))], axis=-1)
        return np.asarray(levels[..., self.level] * self._fixed_sigma * self._row_sigmas)

    def robust_weights(self, values: np.ndarray, residuals: Flat) -> Flat:
        """What Student-t noise makes of each residual: small for an outlier. Else 1."""
        dof = np.append(values, 1)[self._dof] * self._fixed_dof
        return np.asarray((1 + 1 / dof) / (1 + (residuals / self.sigmas(values)) ** 2 / dof))

    def without_clocks(self, columns: np.ndarray) -> np.ndarray:
        """`columns` (readings, n), with free clocks taken out as the model does."""
        if (clocks := self._assembly.forward.clocks) is None:
            return columns
        own = np.flatnonzero(self.clock >= 0)
        shape = len(clocks.counts), len(self.clock)
        members = sparse.csr_array((np.ones(len(own)), (self.clock[own], own)), shape=shape)
        means = members @ columns / np.asarray(clocks.counts)[:, None]
        inflation = np.where(self.clock >= 0, clocks.inflation[self.clock], 1.0)
        return np.asarray((columns - members.T @ means) * inflation[:, None])

    def clock_matrices(self, rows: np.ndarray) -> np.ndarray | None:
        """The same map as a matrix for each of some blocks of `rows`, which hold whole epochs."""
        clocks, epochs = self._assembly.forward.clocks, np.where(rows >= 0, self.clock[rows], -1)
        if clocks is None or epochs.max() < 0:
            return None
        together = (epochs[..., None] == epochs[:, None]) & (epochs[..., None] >= 0)
        means = together / np.asarray(clocks.counts)[epochs, None]
        inflation = np.where(epochs >= 0, clocks.inflation[epochs], 1.0)
        return np.asarray(inflation[..., None] * (np.eye(rows.shape[1]) - means))

    def _by_row(self, of_group: Callable[[Chunks], Array | float]) -> Flat:
        """From an array (chunks, rows), or a number, for each group."""
        return self.flat([np.atleast_2d(of_group(group))[:, None] for group in self._groups])

    def _by_piece(self, of_piece: Callable[[Piece], Sequence[float]]) -> Flat:
        """From a number for each component of a piece, or one for all."""
        groups = [np.array([of_piece(piece) for piece in own]) for own in self._assembly.pieces]
        return self.flat([group[..., None] for group in groups])

    def _slots(self, of_piece: Callable[[Piece], Sequence[object]]) -> tuple[np.ndarray, Flat]:
        """The place of each reading's parameter, one past the last if it has a value instead; and
        that value, or 1."""
        places = self._assembly.places

        def place(slot: object) -> int:
            return places[slot.name] if isinstance(slot, Ref) else len(places)

        def value(slot: object) -> float:
            return 1.0 if isinstance(slot, Ref) else float(np.asarray(slot))

        return (
            self._by_piece(lambda piece: list(map(place, of_piece(piece)))),
            self._by_piece(lambda piece: list(map(value, of_piece(piece)))),
        )


def _times_s(body: Lookup | States | None) -> Array | float:
    return 0.0 if body is None else body.t_s
