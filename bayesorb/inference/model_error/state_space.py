"""The error in some tied tracks, as a linear state-space model.

The readings are taken in steps, outwards in time from an anchor: first one way, then the other.
With w standard normals, a step gives its readings y, less their white noise, and the next state:

    (y, x') = T x + G w.

The state x holds, in this order:
- the correlated noise of each series (a component of a track) that is under way;
- for each vehicle, its displacement as the present segment began, the acceleration at that
  segment's two ends, and the states of its processes as it ends;
- until time turns back at the anchor, copies of the processes' states there.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from bayesorb.inference.model_error.carried import Carried
from bayesorb.inference.model_error.rows import Readings
from bayesorb.inference.model_error.shooting import Flow
from bayesorb.model.errors.acceleration import Acceleration
from bayesorb.model.errors.correlated_noise import IN_SIGMAS
from bayesorb.model.errors.process import SYSTEMS, Process, Sizes, Transition, transition
from bayesorb.motion.grid import Grid, weights

_STEP_ROWS = (3, 6, 9, 12, 15, 18, 24, 30)  # of which the cheapest is taken
_TYPICAL_STATES = 40  # by which that cost is judged; it includes a step's overhead
_DIGITS = 9  # to which steps must agree in length, to share a transition


class Noise(NamedTuple):
    """The white noise at each of some points."""

    sigmas: Float[np.ndarray, "points readings"]
    scales: Float[np.ndarray, "points readings"]  # the root of each one's weight, over its sigma


class Seen(NamedTuple):
    """The readings in which a body takes part."""

    rows: np.ndarray
    t_s: np.ndarray
    partials: Float[np.ndarray, "rows 6"]  # of the predicted readings, in the body's state


class Moving(NamedTuple):
    """A vehicle that has an unmodelled acceleration."""

    flow: Flow
    seen: Seen
    processes: Sequence[Acceleration]
    carried: Carried | None = None


@dataclass(frozen=True)
class Drive:
    """One process's place in the model."""

    process: Acceleration
    vehicle: str
    states: slice
    normals: slice  # its columns in the accelerations' block of G
    copy: slice | None  # its states at the anchor
    directions: Float[np.ndarray, "steps 6xseries 2"]  # from its ends to the acceleration's


class Steps:
    """Which readings each step takes. Step 0, and that at which time turns back, take none."""

    def __init__(self, readings: Readings, rows: np.ndarray, grid: Grid) -> None:
        # A row's components stay together, and so do the rows that share a free clock.
        keys = np.where(readings.clock[rows] >= 0, -1 - readings.clock[rows], readings.row[rows])
        _, first, unit = np.unique(keys, return_index=True, return_inverse=True)
        t_s = readings.vehicle_t_s[rows][first][unit]
        anchor_s, segment = grid.edges_s[0, 0], grid.segment(t_s)
        order = np.lexsort((unit, np.abs(t_s - anchor_s), segment))
        rows, unit, t_s, segment = (x[order] for x in (rows, unit, t_s, segment))

        # How many readings of its segment come before each one's unit.
        index = np.arange(len(rows))
        before = np.maximum.accumulate(index * (np.diff(unit, prepend=-1) != 0))
        before -= np.searchsorted(segment, segment)
        largest = int(np.bincount(unit).max())

        def counted(room: int) -> np.ndarray:
            counts = np.ones(len(grid.edges_s), int)
            np.maximum.at(counts, segment, before // room + 1)
            return counts

        sizes = {max(size, largest) for size in (*_STEP_ROWS, 2 * largest)}
        size = min(sizes, key=lambda n: counted(n - largest + 1).sum() * (n + _TYPICAL_STATES) ** 2)
        counts = counted(size - largest + 1) + grid.restarts
        step = (np.cumsum(counts) - counts + grid.restarts)[segment] + before // (
            size - largest + 1
        )
        slot = index - np.searchsorted(step, step)

        self.rows = np.full((counts.sum(), slot.max() + 1), -1)
        self.rows[step, slot] = rows
        self.segment = np.repeat(np.arange(len(counts)), counts)
        self.starts = np.cumsum(counts) - counts + grid.restarts  # each segment's first step
        self.turn = int(self.starts[grid.restarts][-1] - 1) or None  # the step at which time turns

        # Times are distances from the anchor. A step's state is at the last reading before it.
        away_s = np.zeros(self.rows.shape)
        away_s[step, slot] = np.abs(t_s - anchor_s)
        legs = np.split(away_s.max(axis=1), [self.turn] if self.turn else [])
        until_s = np.concatenate([np.maximum.accumulate(leg) for leg in legs])
        since_s = np.minimum(np.r_[0, until_s[:-1]], until_s)
        self.lags_s = np.maximum(np.c_[away_s, until_s] - since_s[:, None], 0)

    def __len__(self) -> int:
        return len(self.rows)


class _CorrelatedStates:
    """Gauss-Markov noise, at each step's readings and then in the next state's first slots.

    Each of those entries decays from a slot of the present state, or else begins a series. A slot
    serves another series once its own has ended.
    """

    def __init__(self, readings: Readings, steps: Steps, by_track: Mapping[int, Process]) -> None:
        rows, count = steps.rows, steps.rows.shape[1]
        self.processes = list({one.name: one for one in by_track.values()}.values())
        width = int(readings.component.max()) + 1
        noisy = (rows >= 0) & np.isin(readings.track[rows], list(by_track))
        of_rows = np.where(noisy, readings.track[rows] * width + readings.component[rows], -1)

        # Each spell is a series, and the first and last steps whose states hold it.
        spells: list[tuple[int, int, int]] = []
        for series in np.unique(of_rows[noisy]).tolist():
            first, last = np.flatnonzero((of_rows == series).any(axis=1))[[0, -1]].tolist()
            if steps.turn and first < steps.turn < last:
                spells += [(0, last, series), (0, steps.turn - 1, -2 - series)]  # and its copy
            elif first < last:
                spells.append((first + 1, last, series))
        slots: list[np.ndarray] = []
        for first, last, series in sorted(spells):
            slot = next((own for own in slots if own[first] == -1), None)
            if slot is None:
                slots.append(slot := np.full(len(steps) + 1, -1))
            slot[first : last + 1] = series
        held = np.array(slots, int).reshape(-1, len(steps) + 1).T
        self.count = held.shape[1]

        entries, present = np.c_[of_rows, held[1:]], held[:-1].copy()
        self.lags_s = np.c_[steps.lags_s[:, :-1], np.repeat(steps.lags_s[:, -1:], self.count, 1)]
        self.sources = (entries[..., None] == present[:, None]) & (entries[..., None] != -1)
        still = entries < -1
        if steps.turn:  # the copies take their series' places
            step, later = steps.turn - 1, entries[steps.turn - 1, count:, None]
            self.sources[step, count:] = (-2 - later == present[step]) & (later >= 0)
            still[step, count:] = True
        self.lags_s[still] = 0.0
        self.series = np.where(still, -1, entries)  # which get fresh noise

        # Each entry is the one before it of its series, decayed, and noise of its own.
        same = (self.series[..., None] == self.series[:, None]) & (self.series[..., None] >= 0)
        self.follows = same & np.tri(entries.shape[1], dtype=bool)
        earlier = self.follows & ~np.eye(entries.shape[1], dtype=bool)
        before_s = np.max(np.where(earlier, self.lags_s[:, None], 0.0), axis=2)
        begun = earlier.any(axis=2) | self.sources.any(axis=2)
        self.gaps_s = np.where(begun, np.maximum(self.lags_s - before_s, 0), np.inf)

        names = [one.name for one in self.processes]
        numbers = np.full(int(readings.track.max()) + 2, len(names))  # the last is for none
        for track, process in by_track.items():
            numbers[track] = names.index(process.name)
        self.first = np.where(held[0] < -1, -2 - held[0], held[0])  # the series of the first state
        self.first_numbers = numbers[self.first // width]
        self.numbers = numbers[self.series // width]

    def table(self, sizes: Sizes, points: int) -> np.ndarray:
        """The sds and time scales (2, points, processes), and a last column for no process."""
        own = [
            np.broadcast_arrays(*sizes[one.name], np.empty(points))[:2] for one in self.processes
        ]
        return np.stack([*own, [np.zeros(points), np.ones(points)]], axis=-1)

    def matrices(self, table: np.ndarray, steps: slice) -> tuple[np.ndarray, np.ndarray]:
        """Its blocks of T and of G, with the entries as rows."""
        sd, time_scale_s = table[:, :, self.numbers[steps]]
        lags = self.lags_s[steps] / time_scale_s
        fresh = sd * np.sqrt(-np.expm1(-2 * self.gaps_s[steps] / time_scale_s))
        root = np.zeros((*lags.shape, lags.shape[-1]))
        step, entry, source = np.nonzero(self.follows[steps])
        decay = np.exp(-np.abs(lags[:, step, entry] - lags[:, step, source]))
        root[:, step, entry, source] = decay * fresh[:, step, source]
        return np.exp(-lags)[..., None] * self.sources[steps], root


class StateSpace:
    """For the readings `rows`, on a `grid` that has the edges of every vehicle's segments."""

    def __init__(
        self,
        readings: Readings,
        rows: np.ndarray,
        grid: Grid,
        vehicles: Mapping[str, Moving],
        noises: Mapping[int, Process],
    ) -> None:
        self.grid, self.vehicles = grid, vehicles
        self.steps = steps = Steps(readings, rows, grid)
        self.rows = steps.rows
        self._correlated = correlated = _CorrelatedStates(readings, steps, noises)
        count = self.rows.shape[1]

        # Where each part lies in the state, and in the accelerations' noise.
        self.size, self.normals = correlated.count, 0
        self.paths = {name: self._more_states(12) for name in vehicles}
        self.segments = {name: _matched(grid, one.flow.grid) for name, one in vehicles.items()}
        self.drives = [self._drive(n, p) for n, one in vehicles.items() for p in one.processes]

        self._fixed = np.zeros((len(steps), count + self.size, self.size))
        for name in vehicles:
            self._add_path(name, len(readings.track))
        for drive in self.drives:
            if drive.copy is not None and steps.turn is not None:
                signs = np.tile(SYSTEMS[drive.process.kernel].reversal, drive.process.series)
                onward = self._fixed[:, count:]
                onward[: steps.turn - 1, drive.copy, drive.copy] = np.eye(len(signs))
                onward[steps.turn - 1, drive.states, drive.copy] = np.diag(signs)

        # A noise in the track's own unit is sheared as the residuals are. One in sigmas has the
        # white noise's ellipse already.
        in_sigmas = np.array([one.unit == IN_SIGMAS for one in correlated.processes] + [True])
        self._in_sigmas = in_sigmas[correlated.numbers[:, :count]]
        self._mixing = readings.clock_matrices(self.rows)
        if self._mixing is not None:
            self._fixed[:, :count] = self._mixing @ self._fixed[:, :count]
        if (shears := readings.shears[self.rows] * ~self._in_sigmas).any():
            of_first = readings.row[self.rows][..., None] == self.rows[:, None]
            sheared = np.eye(count) - shears[..., None] * of_first
            self._mixing = sheared if self._mixing is None else self._mixing @ sheared

        lengths_s = np.zeros(len(steps))  # of the segment that the next step enters, if any
        lengths_s[steps.starts - 1] = np.abs(np.diff(grid.edges_s))[:, 0]
        mantissas, exponents = np.frexp(lengths_s)
        self._lengths_s, self._length = np.unique(
            np.ldexp(mantissas.round(_DIGITS), exponents), return_inverse=True
        )

    @property
    def processes(self) -> list[Process]:
        return [*(drive.process for drive in self.drives), *self._correlated.processes]

    def _more_states(self, count: int) -> slice:
        self.size += count
        return slice(self.size - count, self.size)

    def _drive(self, vehicle: str, process: Acceleration) -> Drive:
        flow, own = self.vehicles[vehicle].flow, self.segments[vehicle]
        parts = flow.directions(process)
        directions = np.zeros((len(self.steps), 2, 3, 2, process.series))
        for side in range(2):
            directions[self.steps.starts[own >= 0] - 1, side, :, side] = parts[own[own >= 0], side]

        count, first = process.series * process.order, self.normals
        self.normals += process.series * (process.order + 2)
        return Drive(
            process,
            vehicle,
            self._more_states(count),
            slice(first, self.normals),
            self._more_states(count) if self.steps.turn else None,
            directions.mT.reshape(-1, 6 * process.series, 2),
        )

    def _add_path(self, vehicle: str, readings: int) -> None:
        """The rows of T that give the vehicle's part in the readings, and its next displacement."""
        (flow, seen, *_), steps, states = self.vehicles[vehicle], self.steps, self.paths[vehicle]
        count, own = self.rows.shape[1], self.segments[vehicle][steps.segment]
        both = np.concatenate([flow.transitions, flow.controls], axis=-1)

        places = np.full(readings + 1, -1)
        places[seen.rows] = np.arange(len(seen.rows))
        step, slot = np.nonzero((places[self.rows] >= 0) & (own[:, None] >= 0))
        place, (begin, end) = places[self.rows[step, slot]], flow.grid.edges_s[own[step]].T
        at_nodes = weights((seen.t_s[place] - begin) / np.where(end == begin, 1.0, end - begin))
        for node, weight in enumerate(at_nodes):
            partials = (weight[:, None] * seen.partials[place])[:, None]
            self._fixed[step, slot, states] += (partials @ both[own[step], node])[:, 0]

        # Within a segment all stays; past its end, the displacement has moved on.
        onward = self._fixed[:, count:][:, states, states]
        onward[:] = np.eye(12)
        leaving = steps.starts - 1
        onward[leaving, 6:] = 0.0
        leaving = leaving[(own[leaving] >= 0) & ~self.grid.restarts]
        onward[leaving, :6] = both[own[leaving], -1]
        if steps.turn:
            onward[steps.turn - 1] = 0.0

    def first_root(self, sizes: Sizes, points: int) -> Float[np.ndarray, "points states states"]:
        """Of the covariance of the first state, in which each process is stationary or carried."""
        root, correlated = np.zeros((points, self.size, self.size)), self._correlated
        if len(first := correlated.first):
            sds = correlated.table(sizes, points)[0][:, correlated.first_numbers]
            root[:, np.arange(len(first)), np.argmax(first[:, None] == first, axis=1)] = sds
        for drive in self.drives:
            block = sizes[drive.process.name].sd[:, None, None] * np.eye(_length(drive.states))
            for rows in filter(None, (drive.states, drive.copy)):
                root[:, rows, drive.states] = block
        for known in filter(None, (one.carried for one in self.vehicles.values())):
            own = [d.states for d in self.drives if d.process.name in known.last_states]
            places = np.r_[np.empty(0, int), *own]
            root[:, places[:, None], places] = known.root
        return root

    def transitions(self, sizes: Sizes) -> list[Transition]:
        """For each drive, at each point and for each distinct length of a segment."""
        found = []
        for process in (drive.process for drive in self.drives):
            sd, time_scale_s = sizes[process.name]
            matrix, root = transition(process.kernel, self._lengths_s / time_scale_s[:, None])
            found.append(Transition(matrix, sd[:, None, None, None] * root))
        return found

    def matrices(
        self, sizes: Sizes, transitions: list[Transition], noise: Noise, steps: slice
    ) -> tuple[Float[np.ndarray, "points steps rows+states states"], tuple[np.ndarray, np.ndarray]]:
        """T, and the two blocks on G's diagonal: the correlated noise's and the accelerations'.

        The readings are in units of their white noise.
        """
        rows, correlated = self.rows[steps], self._correlated
        points, count = len(noise.scales), rows.shape[1]
        matrix, split = np.tile(self._fixed[steps], (points, 1, 1, 1)), count + correlated.count
        scales = (noise.scales[:, rows] * (rows >= 0))[..., None]

        of_noise = np.zeros((points, len(rows), split, 0))
        if correlated.processes:
            decay, of_noise = correlated.matrices(correlated.table(sizes, points), steps)
            loads = np.where(self._in_sigmas[steps], noise.sigmas[:, rows], 1.0)[..., None]
            for block in (decay, of_noise):
                block[:, :, :count] *= loads
                if self._mixing is not None:
                    block[:, :, :count] = self._mixing[steps] @ block[:, :, :count]
            matrix[:, :, :split, : correlated.count] = decay
        matrix[:, :, :count] *= scales
        of_noise[:, :, :count] *= scales

        of_forces = np.zeros((points, len(rows), self.size, self.normals))
        goes_on = (np.arange(len(self.rows))[steps] + 1 != self.steps.turn)[:, None, None]
        for drive, tables in zip(self.drives, transitions, strict=True):
            pushed = slice(self.paths[drive.vehicle].start + 6, self.paths[drive.vehicle].stop)
            blocks = matrix[:, :, count:, drive.states], of_forces[..., drive.normals]
            for block, table in zip(blocks, tables, strict=True):
                own = table[:, self._length[steps]] * goes_on
                ends = drive.directions[steps] @ own[:, :, :2]
                block[:, :, pushed] = ends.reshape(*ends.shape[:2], 6, -1)
                _fill_diagonal(block[:, :, drive.states], own[:, :, 2:])
        return matrix, (of_noise, of_forces[:, :, correlated.count :])

    def of_segments(self, vehicle: str, states: np.ndarray) -> np.ndarray:
        """For `Flow.displacements`, from states (..., steps, states, columns)."""
        own, count = self.segments[vehicle], len(self.vehicles[vehicle].flow.grid.edges_s)
        found = np.zeros((*states.shape[:-3], count, 12, states.shape[-1]))
        found[..., own[own >= 0], :, :] = states[
            ..., self.steps.starts[own >= 0], self.paths[vehicle], :
        ]
        return found


def _fill_diagonal(matrices: np.ndarray, blocks: np.ndarray) -> None:
    """With as many copies of each block as there is room for."""
    rows, columns = blocks.shape[-2:]
    for copy in range(matrices.shape[-2] // rows):
        matrices[..., copy * rows :, copy * columns :][..., :rows, :columns] = blocks


def _length(part: slice) -> int:
    return int(part.stop - part.start)


def _matched(whole: Grid, own: Grid) -> Int[np.ndarray, " segments"]:
    """For each segment of `whole`, the same one of `own`, or -1.

    Between its epoch and the anchor a vehicle's segments run the other way, and so match none: it
    is displaced at neither time.
    """
    numbers = {tuple(edges): number for number, edges in enumerate(own.edges_s.tolist())}
    return np.array([numbers.get(tuple(edges), -1) for edges in whole.edges_s.tolist()])
