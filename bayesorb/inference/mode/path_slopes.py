"""The paths and their slopes in the parameters, by differentiating the integrator's own steps.

That is the variational equations, on the same grid as the path.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, runtime_checkable
from weakref import WeakKeyDictionary

import jax
import numpy as np

from bayesorb.arrays import Array
from bayesorb.model.assembly import Assembly
from bayesorb.model.forward import Fleet
from bayesorb.model.templates import bind_draws
from bayesorb.motion.grid import NODES
from bayesorb.motion.propagator import Propagator
from bayesorb.runtime import Program

Paths = tuple[list[Array], list[Array]]  # each fleet's nodes, and their slopes along the seeds
_REMEMBERED = 8
_SAME_SLOPES_M = 10.0  # paths this near differ in their slopes by a millionth, or less
_slopes_wanted = ContextVar("slopes_wanted", default=True)


@contextmanager
def residuals_only() -> Iterator[None]:
    """Within it, a costly model's slopes may be those of any other point."""
    token = _slopes_wanted.set(False)
    try:
        yield
    finally:
        _slopes_wanted.reset(token)


@runtime_checkable
class Differentiable(Protocol):
    """A fleet that needs nothing compiled."""

    def path(self, seeds: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its nodes, and their slopes along the seeds."""


def paths_of(fleets: Sequence[Fleet], seeds: jax.Array, values: jax.Array) -> Paths:
    def nodes(at: jax.Array) -> list[jax.Array]:
        return [fleet.nodes(at) for fleet in fleets]

    return jax.vmap(lambda seed: jax.jvp(nodes, (values,), (seed,)), out_axes=(None, 0))(seeds)


paths_alone = Program(paths_of)


def blank_paths(assembly: Assembly, seeds: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    nodes = [np.zeros((count, 6, len(NODES))) for count in assembly.segment_counts]
    return nodes, [np.zeros((len(seeds), *own.shape)) for own in nodes]


def padded_paths(
    assembly: Assembly, fleets: Sequence[Differentiable], seeds: np.ndarray, values: np.ndarray
) -> Paths:
    """In the shapes of the assembly's own, so that the same compiled sensors can take them."""
    nodes, slopes = blank_paths(assembly, seeds)
    for fleet, own, own_slopes in zip(fleets, nodes, slopes, strict=True):
        some, some_slopes = fleet.path(seeds, values)
        own[: len(some)], own_slopes[:, : len(some)] = some, some_slopes
    return [*nodes], [*slopes]


class HeavyPaths:
    """A costly propagation, compiled once for all the models on it. It is not repeated where only
    the sensors' parameters change, nor are its slopes where the paths hardly do."""

    _known = WeakKeyDictionary[Assembly, dict[bytes, "HeavyPaths"]]()  # by their seeds

    @classmethod
    def of(cls, assembly: Assembly, seeds: np.ndarray) -> "HeavyPaths":
        known = cls._known.setdefault(assembly, {})
        if seeds.tobytes() not in known:
            known[seeds.tobytes()] = cls(assembly, seeds)
        return known[seeds.tobytes()]

    def __init__(self, assembly: Assembly, seeds: np.ndarray) -> None:
        # The assembly itself is not kept, or `_known` would never let go of it.
        self._layout, self._names, self._seeds = assembly.layout, assembly.names, seeds
        self._propagate = paths_alone.holding(assembly.forward.fleets, seeds)
        self._bodies = [
            (body, assembly.grids[body], *assembly.segments_of(body))
            for fleet in assembly.fleets
            for body in fleet
        ]
        self._places = {
            body: [assembly.places[name] for name in self._layout.parameters_of(body)]
            for body in (*self._layout.flights, *self._layout.splines)
        }
        self._recent: dict[bytes, Paths] = {}
        self._last: tuple[np.ndarray, Paths] | None = None  # where slopes were last taken

    def __call__(self, values: np.ndarray) -> Paths:
        values = np.asarray(values)
        key = b"".join(values[places].tobytes() for places in self._places.values())
        if (paths := self._recent.get(key)) is None:
            if (paths := self._if_near(values)) is None:
                paths = self._propagate(values)
                self._last = values.copy(), paths
            if _slopes_wanted.get():
                self._recent = dict([*self._recent.items(), (key, paths)][-_REMEMBERED:])
        return paths

    def _if_near(self, values: np.ndarray) -> Paths | None:
        """The exact nodes, with the last slopes."""
        if self._last is None or self._layout.splines:
            return None
        before, (nodes, slopes) = self._last
        for body, _, fleet, segments in self._bodies:
            places = self._places[body]
            change = self._seeds[:, places] @ (values - before)[places]
            shifts = np.tensordot(change, slopes[fleet][:, segments, :3], 1)
            if _slopes_wanted.get() and not np.abs(shifts).max() < _SAME_SLOPES_M:
                return None
        named, moved = dict(zip(self._names, values, strict=True)), [np.array(x) for x in nodes]
        for body, grid, fleet, segments in self._bodies:
            flights = bind_draws(self._layout.flights[body], named)
            moved[fleet][segments] = Propagator(flights).nodes(grid)[0].swapaxes(1, 2)
        return [*moved], slopes
