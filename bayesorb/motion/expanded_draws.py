"""Many draws of a costly flight, as a polynomial in its parameters that serves a whole grid."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from bayesorb.motion.grid import Grid
from bayesorb.motion.propagator import Flights, Propagator
from bayesorb.motion.taylor import Taylor, expand

_CHECKED_DRAWS, _CHECKED_IF_LINEAR = 24, 6
_CHECKED_TIMES = 200  # at most
_NUMBERS_KEPT = 25_000_000  # of the farthest draws' nodes, which take 200 MB
_ERROR = 0.02  # at the farthest draws, as a share of the spread of all
_LINEAR_SHARE = 0.01  # of that error, since the thin directions matter too


class ExpandedDraws:
    """The draws that lie too far out for the polynomial are propagated."""

    def __init__(
        self,
        flights_at: Callable[[np.ndarray], Flights],
        cloud: np.ndarray,
        grid: Grid,
        tolerance_m: float,
        try_linear: bool,
    ) -> None:
        """`flights_at` takes points like the `cloud` of draws, (draws, parameters)."""
        self._flights_at, self._cloud, self.grid = flights_at, cloud, grid
        checked_s = np.unique(grid.inner_nodes_s)
        checked_s = checked_s[np.linspace(0, len(checked_s) - 1, _CHECKED_TIMES).astype(int)]
        self._checked_s = np.union1d(checked_s, () if grid.switches_s is None else grid.switches_s)
        self._checked_s = self._checked_s.clip(grid.edges_s.min(), grid.edges_s.max())
        self._far = np.zeros(0, int)
        if try_linear:
            self._taylor = expand(self._nodes, cloud, linear=True)
            states, order, spread_m = self._farthest_first(tolerance_m)
            allowed_m = np.maximum(_LINEAR_SHARE * _ERROR * spread_m, tolerance_m)
            if self._holds(states, order[:_CHECKED_IF_LINEAR], allowed_m):
                return
        self._taylor = expand(self._nodes, cloud)
        states, order, spread_m = self._farthest_first(tolerance_m)
        count = _CHECKED_DRAWS if self._taylor.curved else _CHECKED_IF_LINEAR
        while len(order) and not self._holds(states, order[:count], _ERROR * spread_m):
            self._far, order, count = np.r_[self._far, order[:count]], order[count:], 2 * count

    def covers(self, times_s: np.ndarray) -> bool:
        edges_s = self.grid.edges_s
        return bool(edges_s.min() <= times_s.min() and times_s.max() <= edges_s.max())

    def states(self, times_s: np.ndarray) -> np.ndarray:
        """(draws, times, 6)."""
        states = self._at(times_s)(self._cloud)
        if not len(self._far):
            return states
        numbers = len(self._far) * self._taylor.coefficients[0].size
        # Near an uncertain switch, the grid's nodes do not follow a draw.
        if self.grid.switches_s is None and numbers < _NUMBERS_KEPT:
            states[self._far] = self.grid.interpolator(times_s)(self._far_nodes)
        else:
            states[self._far] = self._exact(self._far, times_s)
        return states

    @cached_property
    def _far_nodes(self) -> np.ndarray:
        return self._nodes(self._cloud[self._far])

    def _nodes(self, points: np.ndarray) -> np.ndarray:
        return Propagator(self._flights_at(points)).nodes(self.grid)

    def _at(self, times_s: np.ndarray) -> Taylor:
        coefficients = self.grid.interpolator(times_s)(np.asarray(self._taylor.coefficients))
        return replace(self._taylor, coefficients=coefficients)

    def _exact(self, rows: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        return Propagator(self._flights_at(self._cloud[rows])).states(self.grid, times_s)

    def _holds(self, states: np.ndarray, rows: np.ndarray, allowed_m: np.ndarray) -> bool:
        misses = self._exact(rows, self._checked_s) - states[rows]
        return bool(np.all(np.linalg.norm(misses[..., :3], axis=-1) < allowed_m))

    def _farthest_first(self, least_m: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At the times that are checked: the polynomial's states, the draws in order of their
        distance from the mean, and the RMS distance at each time."""
        states = self._at(self._checked_s)(self._cloud)
        offsets = states[..., :3] - states.mean(axis=0)[:, :3]
        offsets_m = np.sqrt(np.einsum("dti,dti->dt", offsets, offsets))
        spread_m = np.sqrt(np.mean(offsets_m**2, axis=0)) + least_m
        return states, np.argsort(-(offsets_m / spread_m).max(axis=1)), spread_m
