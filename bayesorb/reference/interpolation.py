"""Polynomials through a table of states, and where they cannot be trusted; or through knots."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import chebyshev

# A step that stands out from those on both sides is a gap if it costs accuracy that matters.
_LONG_STEP = 1.75  # times the usual; a row that is missing makes it 2
_NEIGHBOURS = 5  # steps on each side
_HOLE_ERROR_M, _HOLE_ERROR_RATIO = 0.01, 5.0
# A run of long steps may be an adaptive integrator's, and is a gap only if it is far worse.
_SPARSE_ERROR_M, _SPARSE_ERROR_RATIO = 100.0, 1000.0
# Steps this many times shorter than their neighbours often mark a burn, where no polynomial holds.
_CROWDED = 4.0
_CHUNK = 20_000  # times at once, which bounds the memory
_QUINTIC_KNOTS = np.arange(-2.0, 4.0)  # in steps, from the last knot before a time


@dataclass(frozen=True)
class Table:
    """`states`, rows of 3 or 6 numbers, at increasing `times`, and how to interpolate them."""

    times: np.ndarray
    states: np.ndarray
    hermite: bool
    degree: int

    def __getitem__(self, rows: slice) -> "Table":
        return Table(self.times[rows], self.states[rows], self.hermite, self.degree)

    def __len__(self) -> int:
        return len(self.times)

    @property
    def points(self) -> int:
        """The rows that the degree calls for. For Hermite each gives a value and a slope."""
        return max((self.degree + 1) // (1 + self.hermite), 2)

    @property
    def middles(self) -> np.ndarray:
        return np.asarray((self.times[1:] + self.times[:-1]) / 2)

    def _first_rows(self, t_s: np.ndarray, count: int) -> np.ndarray:
        """Of `count` rows about each time; to one side, if that keeps clear of crowded rows."""
        following, steps = np.searchsorted(self.times, t_s), np.diff(self.times)
        centred = np.clip(following - (count + 1) // 2, 0, len(self) - count)
        if count < 3 or steps.max() < _CROWDED * steps.min():
            return np.asarray(centred)
        own = np.clip(following - 1, 0, len(steps) - 1)[:, None]
        padded, away = np.pad(steps, count), np.arange(1, count - 1)
        before, after = (
            np.cumprod(_CROWDED * padded[count + own + side * away] > steps[own], axis=1).sum(1)
            for side in (-1, 1)
        )
        lowest, highest = own[:, 0] - before, own[:, 0] + after + 2 - count
        return np.where(lowest <= highest, np.clip(centred, lowest, highest), centred)

    def motion(self, t_s: np.ndarray) -> np.ndarray:
        """Position, velocity and acceleration (3, n, 3)."""
        times, count = self.times, min(self.points, len(self))
        starts, which = np.unique(self._first_rows(t_s, count), return_inverse=True)
        rows = starts[:, None] + np.arange(count)
        middle, half = times[rows[:, [0, -1]]].mean(axis=1), np.ptp(times[rows], axis=1) / 2
        unit = np.eye(count * (1 + self.hermite))

        def basis(x: np.ndarray, order: int) -> np.ndarray:
            return np.moveaxis(chebyshev.chebval(x, chebyshev.chebder(unit, order)), 0, -1)

        nodes, known = (times[rows] - middle[:, None]) / half[:, None], self.states[rows]
        matrix = basis(nodes, 0)
        if self.hermite:
            matrix = np.concatenate([matrix, basis(nodes, 1)], axis=1)
            known = np.concatenate([known[..., :3], known[..., 3:] * half[:, None, None]], axis=1)
        terms, x = np.linalg.solve(matrix, known)[which], (t_s - middle[which]) / half[which]
        value, slope, curvature = (
            np.einsum("nk,nkc->nc", basis(x, n), terms) / half[which, None] ** n for n in range(3)
        )
        if value.shape[1] == 6:
            return np.array([value[:, :3], value[:, 3:], slope[:, 3:]])
        return np.array([value, slope, curvature])

    def _through(self, rows: np.ndarray, t_s: np.ndarray) -> np.ndarray:
        """Positions from rows (n, count), by divided differences, which no spacing defeats."""
        rows = np.repeat(rows, 1 + self.hermite, axis=1)
        nodes, differences = self.times[rows][..., None], self.states[rows, :3]
        position, product = differences[:, 0], np.ones((len(t_s), 1))
        for order in range(1, rows.shape[1]):
            spans = nodes[:, order:] - nodes[:, :-order]
            differences = np.diff(differences, axis=1) / np.where(spans == 0, 1, spans)
            if self.hermite and order == 1:
                differences[:, ::2] = self.states[rows[:, ::2], 3:]
            product = product * (t_s[:, None] - nodes[:, order - 1])
            position = position + product * differences[:, 0]
        return np.asarray(position)

    def errors_m(self, t_s: np.ndarray) -> np.ndarray:
        """About how wrong the positions are: what two more rows change, or else one fewer."""
        count = min(self.points, len(self))
        other = min(count + 2, len(self)) if len(self) > count else count - 1
        errors = []
        for t in np.array_split(t_s, 1 + len(t_s) // _CHUNK):
            ours, theirs = (
                self._through(self._first_rows(t, n)[:, None] + np.arange(n), t)
                for n in (count, other)
            )
            errors.append(np.linalg.norm(ours - theirs, axis=1))
        return np.concatenate(errors)

    def misses_m(self, rows: np.ndarray) -> np.ndarray:
        """How far each of these rows lies from the polynomial through those around it."""
        count = min(self.points, len(self) - 1)
        others = np.clip(rows - count // 2, 0, len(self) - count - 1)[:, None] + np.arange(count)
        others += others >= rows[:, None]
        found = self._through(others, self.times[rows])
        return np.asarray(np.linalg.norm(found - self.states[rows, :3], axis=1))

    def gaps(self) -> list[int]:
        """The rows that follow a gap: a long step, across which interpolation goes wrong."""
        steps = np.diff(self.times)
        if len(steps) < 2 or steps.max() < _LONG_STEP * steps.min():
            return []
        errors = self.errors_m(self.middles)
        hole = steps > _LONG_STEP * _beside(steps)
        hole &= errors > np.maximum(_HOLE_ERROR_M, _HOLE_ERROR_RATIO * _beside(errors))
        usual = steps <= _LONG_STEP * np.quantile(steps, 0.5, method="lower")
        allowed_m = max(_SPARSE_ERROR_M, _SPARSE_ERROR_RATIO * float(np.median(errors[usual])))
        return [int(step) + 1 for step in np.flatnonzero(hole | (~usual & (errors > allowed_m)))]


def _beside(values: np.ndarray) -> np.ndarray:
    """For each value, the median of those just before it or of those just after: the greater."""
    padded = np.pad(values, _NEIGHBOURS, constant_values=np.nan)
    windows = np.sort(sliding_window_view(padded, _NEIGHBOURS))  # the padding sorts last
    middle = np.maximum(np.isfinite(windows).sum(axis=1) - 1, 0) // 2
    medians = windows[np.arange(len(windows)), middle]
    return np.asarray(np.fmax(medians[: len(values)], medians[_NEIGHBOURS + 1 :]))


def from_knots(
    function: Callable[[np.ndarray], np.ndarray], times: np.ndarray, step: float
) -> np.ndarray:
    """A slow but costly `function` (components, times), by quintics through evenly spaced knots.

    It is evaluated at the times themselves if they are fewer than the knots.
    """
    steps, shares = np.divmod(times / step, 1)
    knots, places = np.unique(steps + _QUINTIC_KNOTS[:, None], return_inverse=True)
    if len(knots) >= len(times):
        return function(times)
    powers = np.vander(shares, len(_QUINTIC_KNOTS))
    lagrange = np.linalg.solve(np.vander(_QUINTIC_KNOTS).T, powers.T)
    table = function(knots * step)
    return np.asarray(np.sum(table[:, places.reshape(lagrange.shape)] * lagrange, axis=1))
