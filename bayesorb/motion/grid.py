"""The fixed time grid: segments of Chebyshev nodes, and interpolation between them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

STEPS = 12
_INSTANT = 1e-4  # of the longest segment: one that is shorter holds only an impulse
_TIMES_AT_ONCE = 500  # to bound the memory
# Chebyshev-Lobatto nodes on [0, 1]. One integration step joins each to the next.
NODES = (1 - np.cos(np.pi * np.arange(STEPS + 1) / STEPS)) / 2
_BARYCENTRIC = (-1.0) ** np.arange(STEPS + 1) * np.r_[0.5, np.ones(STEPS - 1), 0.5]
# From values at the nodes to their slopes there, on [0, 1].
SLOPES = _BARYCENTRIC / _BARYCENTRIC[:, None] / (NODES[:, None] - NODES + np.eye(STEPS + 1))
SLOPES -= np.diag(SLOPES.sum(axis=1))
# Likewise to their integrals from 0.
INTEGRALS = chebyshev.chebval(
    2 * NODES - 1,
    chebyshev.chebint(np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, STEPS)), lbnd=-1, scl=0.5),
).T


@dataclass(frozen=True)
class Grid:
    """Segments in the order of integration: from the epoch forwards, then from it backwards."""

    edges_s: np.ndarray  # (segments, 2): where each begins and where it ends
    switches_s: np.ndarray | None = None  # nominal times of the flight's uncertain switches

    @property
    def restarts(self) -> np.ndarray:
        """Which segments begin at the epoch, and so from the initial state."""
        return self.edges_s[:, 0] == self.edges_s[0, 0]

    def padded(self, count: int) -> "Grid":
        """The same grid with empty segments added, up to `count` in all."""
        empty = np.full((count - len(self.edges_s), 2), self.edges_s[0, 0])
        return Grid(np.concatenate([self.edges_s, empty]), self.switches_s)

    def halved(self) -> "Grid":
        """The grid with every segment cut in two."""
        begin, end = self.edges_s.T
        middle = (begin + end) / 2
        return Grid(np.stack([begin, middle, middle, end], axis=1).reshape(-1, 2), self.switches_s)

    @property
    def nodes_s(self) -> np.ndarray:
        """The times of the nodes, (segments, nodes)."""
        return np.asarray(self.edges_s[:, :1] + np.diff(self.edges_s) * NODES)

    @property
    def inner_nodes_s(self) -> np.ndarray:
        """The same, with each segment's ends just inside it, for what may jump at an edge."""
        t_s = self.nodes_s
        t_s[:, [0, -1]] = np.nextafter(self.edges_s, self.edges_s[:, ::-1])
        return t_s

    @classmethod
    def outwards(cls, epoch_s: float, cuts_s: np.ndarray) -> "Grid":
        """With an edge at the epoch and at each cut."""
        cuts_s = np.unique(np.r_[cuts_s, epoch_s])
        edges = [*pairwise(cuts_s[cuts_s >= epoch_s]), *pairwise(cuts_s[cuts_s <= epoch_s][::-1])]
        return cls(np.array(edges or [(epoch_s, epoch_s)]))

    def segment(self, times_s: np.ndarray) -> np.ndarray:
        """The segment that holds each time."""
        low = self.edges_s.min(axis=1)
        order = np.argsort(low)
        return order[np.maximum(np.searchsorted(low[order], times_s, side="right") - 1, 0)]

    def locate(self, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each time's segment, shape (n,), and its weights on that segment's nodes, (nodes, n)."""
        segment = self.segment(times_s)
        begin, end = self.edges_s[segment].T
        return segment, weights((times_s - begin) / np.where(end == begin, 1.0, end - begin))

    def interpolator(self, times_s: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """From states at the nodes (..., segments, nodes, 6) to those at the times (..., n, 6)."""
        segment, weight = self.locate(times_s)
        order = np.argsort(segment, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(segment[order])) + 1)

        def interpolate(nodes: np.ndarray) -> np.ndarray:
            states = np.empty((*nodes.shape[:-3], len(times_s), 6))
            for rows in groups:
                states[..., rows, :] = weight[:, rows].T @ nodes[..., segment[rows[0]], :, :]
            return states

        return interpolate

    def per_second(self, segment: np.ndarray) -> np.ndarray:
        """One over each segment's signed length; zero for an empty one."""
        length = np.diff(self.edges_s[segment])[..., 0]
        return np.asarray((length != 0) / np.where(length == 0, 1.0, length))

    def motion(self, nodes: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        """Position, velocity and acceleration (3, n, 3) from one body's nodes."""
        rates = SLOPES @ nodes * self.per_second(np.arange(len(nodes)))[:, None, None]
        states, slopes = self.interpolator(times_s)(np.array([nodes, rates]))
        return np.array([states[:, :3], states[:, 3:], slopes[:, 3:]])


def weights(fractions: np.ndarray) -> np.ndarray:
    """Lagrange weights (nodes, n) at `fractions` of a segment, by the barycentric formula."""
    gap = fractions - NODES[:, None]
    # On a node, the tiny gap gives that node all of the weight.
    terms = _BARYCENTRIC[:, None] / np.where(np.abs(gap) < 1e-200, 1e-200, gap)
    return terms / terms.sum(axis=0)


@dataclass(frozen=True)
class DensePath:
    """States at any time, from those at the nodes of a grid."""

    grid: Grid
    nodes: np.ndarray  # (segments, nodes, ...), with a state or a matrix at each

    def without_instants(self) -> "DensePath":
        """Within an impulse whose time was moved to first order, the velocity means nothing."""
        lengths_s = np.abs(np.diff(self.grid.edges_s))[:, 0]
        kept = lengths_s >= _INSTANT * lengths_s.max()
        return DensePath(Grid(self.grid.edges_s[kept]), self.nodes[kept])

    def __call__(self, times_s: np.ndarray) -> np.ndarray:
        """Shape (*times, ...)."""
        segment, weight = self.grid.locate(np.ravel(times_s))
        table = self.nodes.reshape(*self.nodes.shape[:2], -1)
        found = np.empty((len(segment), table.shape[-1]))
        for first in range(0, len(segment), _TIMES_AT_ONCE):
            rows = slice(first, first + _TIMES_AT_ONCE)
            found[rows] = (weight.T[rows, None] @ table[segment[rows]])[:, 0]
        return np.reshape(found, (*np.shape(times_s), *self.nodes.shape[2:]))
