"""How far a small acceleration displaces a flight, by variation of parameters.

With Φ the state transition matrix, the displacement is Φ(t) ∫ Φ⁻¹(s) (0, a(s)) ds from the anchor.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from jaxtyping import Float

from bayesorb.model.errors.acceleration import velocity_axes
from bayesorb.model.linear_flight import LinearFlight
from bayesorb.motion.forces.force import Flight

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)


class Forcing(Protocol):
    """Draws of an acceleration that is a straight line over each of its even steps."""

    @property
    def steps_s(self) -> tuple[float, float]:
        """When step 0 begins, and how long each lasts."""

    def window_s(self, flight: Flight) -> tuple[float, float]:
        """When it acts."""

    def components(
        self, flight: Flight, t_s: np.ndarray, states: np.ndarray
    ) -> Float[np.ndarray, "times 3 series"]:
        """What a unit of each series adds on `AXES`."""

    def ends(self, step: int) -> Float[np.ndarray, "2 draws series"]:
        """The values as a step begins and ends. Steps are asked for outwards from the anchor."""


class Response:
    """Of a flight, at `times_s`, to `forcings` together."""

    def __init__(
        self,
        linear: LinearFlight,
        anchor_s: float,
        forcings: Sequence[Forcing],
        times_s: np.ndarray,
    ) -> None:
        self._flight, self._anchor_s, self._forcings = linear.flight, anchor_s, forcings
        self._times_s, self._places = np.unique(times_s, return_inverse=True)
        self._span_s = min(self._times_s[0], anchor_s), max(self._times_s[-1], anchor_s)
        self._states, self._transitions = (
            x(self._times_s) for x in (linear.states, linear.transitions)
        )

        # Between two times of the mesh, everything that is integrated is smooth.
        stops = [self._stops(forcing) for forcing in forcings]
        edges = linear.states.grid.halved().edges_s.ravel().clip(*self._span_s)
        self._mesh_s = np.unique(np.concatenate([edges, *stops]))
        half = np.diff(self._mesh_s)[:, None] / 2
        self._points_s = np.ravel(self._mesh_s[:-1, None] + half * (1 + _GAUSS_POINTS))
        weights_s = np.ravel(half * _GAUSS_WEIGHTS)[:, None, None]

        self._point_states = linear.states(self._points_s)
        back = np.linalg.solve(linear.transitions(self._points_s), np.eye(6)[:, 3:]) * weights_s
        self._back = back @ velocity_axes(self._point_states).mT  # from each of `AXES`

    def displacements(self, draws: int) -> Float[np.ndarray, "draws times 6"]:
        integrals = np.zeros((len(self._times_s), draws, 6))
        for forcing in self._forcings:
            self._integrate(forcing, integrals)
        for own, transition in zip(integrals, self._transitions, strict=True):
            own[:] = own @ transition.T
        in_order = np.array_equal(self._places, np.arange(len(integrals)))
        return (integrals if in_order else integrals[self._places]).swapaxes(0, 1)

    def accelerations(self, draws: int) -> Float[np.ndarray, "draws times 3"]:
        """On `AXES`."""
        found = np.zeros((len(self._times_s), draws, 3))
        outwards = np.argsort(np.abs(self._times_s - self._anchor_s))
        for forcing in self._forcings:
            parts = forcing.components(self._flight, self._times_s, self._states)
            steps, shares = np.divmod(_in_steps(forcing, self._times_s), 1)
            start, end = forcing.window_s(self._flight)
            for row in (row for row in outwards if start <= self._times_s[row] <= end):
                first, last = forcing.ends(int(steps[row]))
                found[row] += (first + shares[row] * (last - first)) @ parts[row].T
        return found[self._places].swapaxes(0, 1)

    def _integrate(self, forcing: Forcing, integrals: np.ndarray) -> None:
        """Add its integral from the anchor to each time."""
        stops = self._stops(forcing)
        steps, before, after = self._integrals(forcing, stops)
        wanted = {stop: row for row, stop in enumerate(np.searchsorted(stops, self._times_s))}
        start, end = forcing.window_s(self._flight)
        acting = (start < stops[1:]) & (stops[:-1] < end)
        anchor = int(np.searchsorted(stops, self._anchor_s))
        for sign, intervals in ((1, range(anchor, len(steps))), (-1, range(anchor)[::-1])):
            total = np.zeros(integrals.shape[1:])
            for i in intervals:
                if acting[i]:
                    first, last = forcing.ends(steps[i])
                    total += first @ (sign * before[i]) + last @ (sign * after[i])
                if (row := wanted.get(i + (sign > 0))) is not None:
                    integrals[row] += total

    def _stops(self, forcing: Forcing) -> np.ndarray:
        """The anchor, the times, and between them the ends of the forcing's steps and window."""
        window = np.clip(forcing.window_s(self._flight), *self._span_s)
        (first, last), (origin_s, step_s) = _in_steps(forcing, window), forcing.steps_s
        ends_s = origin_s + step_s * np.arange(np.ceil(first), last)
        return np.unique(np.r_[self._times_s, self._anchor_s, window, ends_s.clip(*window)])

    def _integrals(
        self, forcing: Forcing, stops: np.ndarray
    ) -> tuple[list[int], np.ndarray, np.ndarray]:
        """From each stop to the next: the step that holds it, and what a unit at either end of
        that step adds to the integral, each (intervals, series, 6)."""
        if len(stops) == 1:
            return [], np.empty(0), np.empty(0)
        steps = np.floor(_in_steps(forcing, (stops[:-1] + stops[1:]) / 2)).astype(int)
        firsts = len(_GAUSS_POINTS) * np.searchsorted(self._mesh_s, stops)
        shares = _in_steps(forcing, self._points_s) - steps.repeat(np.diff(firsts))
        parts = forcing.components(self._flight, self._points_s, self._point_states)
        terms = (self._back @ parts).mT
        after = np.add.reduceat(terms * shares[:, None, None], firsts[:-1])
        return steps.tolist(), np.add.reduceat(terms, firsts[:-1]) - after, after


def _in_steps(forcing: Forcing, t_s: np.ndarray) -> np.ndarray:
    origin_s, step_s = forcing.steps_s
    return np.asarray((t_s - origin_s) / step_s)
