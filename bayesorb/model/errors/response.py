"""How far a small acceleration displaces a flight, by variation of parameters.

With Φ the state transition matrix, the displacement is Φ(t) ∫ Φ⁻¹(s) (0, a(s)) ds from the anchor.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Float

from bayesorb.model.errors.acceleration import Acceleration, velocity_axes
from bayesorb.model.errors.process import Continuation, Covariance, KnotValues
from bayesorb.model.layout import Layout
from bayesorb.model.paths import body_grid
from bayesorb.model.templates import Values, bind_draws
from bayesorb.motion.grid import Grid
from bayesorb.motion.propagator import Propagator
from bayesorb.problem.priors import median

_DIFFERENCE = 1e-7  # of the distance and of the circular speed, for Φ by central differences
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)

AtKnot = Callable[[int], Float[np.ndarray, "draws series"]]


class Response:
    """Of the flight with the parameters `reference`, at `times_s`, to each of `processes`."""

    def __init__(
        self,
        layout: Layout,
        vehicle: str,
        reference: Values,
        anchor_s: float,
        processes: Sequence[Acceleration],
        times_s: np.ndarray,
        grid: Grid | None = None,
    ) -> None:
        self._anchor_s = anchor_s
        self._times_s, self._places = np.unique(times_s, return_inverse=True)
        reach = np.r_[self._times_s, anchor_s]
        self._span_s = reach.min(), reach.max()
        layout = (layout.covering(reach) if grid is None else layout).rough
        grid = grid or body_grid(layout, vehicle, reference, reach, layout.tolerance_m)
        flights = bind_draws(layout.flights[vehicle], reference)
        self._flight = flights.first

        # Between two times of the mesh, everything that is integrated is smooth.
        stops = [self._stops(process) for process in processes]
        edges = grid.halved().edges_s.ravel().clip(*self._span_s)
        self._mesh_s = np.unique(np.concatenate([edges, *stops]))
        half = np.diff(self._mesh_s)[:, None] / 2
        self._points_s = np.ravel(self._mesh_s[:-1, None] + half * (1 + _GAUSS_POINTS))
        weights_s = np.ravel(half * _GAUSS_WEIGHTS)

        distance = np.linalg.norm(flights.states[0, :3])
        speed = np.sqrt(median(layout.problem.gravity.gm) / distance)
        steps = _DIFFERENCE * np.repeat([distance, speed], 3)
        starts = flights.states + np.vstack([np.zeros(6), np.diag(steps), -np.diag(steps)])
        moved = Propagator(replace(flights.rows(np.zeros(13, int)), states=starts))
        states = moved.states(grid, np.r_[self._points_s, reach])
        transitions = np.moveaxis(states[1:7] - states[7:], 0, -1) / (2 * steps)

        count = len(self._points_s)
        self._point_states, self._states = states[0, :count], states[0, count:-1]
        self._anchor = states[0, -1]
        self._transitions = transitions[count:-1]
        back = np.linalg.solve(transitions[:count], np.eye(6)[:, 3:]) * weights_s[:, None, None]
        self._back = back @ velocity_axes(self._point_states).mT  # from a push on each of `AXES`

    def flow(self) -> tuple[Float[np.ndarray, "times 6"], Float[np.ndarray, "times 6 6"]]:
        """The states, and Φ from the epoch."""
        return self._states[self._places], self._transitions[self._places]

    def basis(self, process: Acceleration) -> Float[np.ndarray, "times 6 unknowns"]:
        """The displacement for a unit of each of the process's unknowns."""
        units = np.eye(process.count).reshape(process.count, process.series, -1)
        last = units.shape[-1] - 1  # a burn with uncertain times may have outgrown its knots
        found = self.displacements([(process, lambda knot: units[..., min(max(knot, 0), last)])])
        return np.moveaxis(found, 0, -1)

    def displacements(
        self, parts: Sequence[tuple[Acceleration, AtKnot]]
    ) -> Float[np.ndarray, "draws times 6"]:
        """The displacements of several processes together."""
        integrals = np.zeros((len(self._times_s), len(parts[0][1](0)), 6))
        for process, at_knot in parts:
            self._integrate(process, at_knot, integrals)
        for own, transition in zip(integrals, self._transitions, strict=True):
            own[:] = own @ transition.T
        in_order = np.array_equal(self._places, np.arange(len(integrals)))
        return (integrals if in_order else integrals[self._places]).swapaxes(0, 1)

    def _integrate(self, process: Acceleration, at_knot: AtKnot, integrals: np.ndarray) -> None:
        """Add its integral from the anchor to each time."""
        stops = self._stops(process)
        knots, before, after = self._integrals(process, stops)
        wanted = {stop: row for row, stop in enumerate(np.searchsorted(stops, self._times_s))}
        start, end = process.window_s(self._flight)
        acting = (start < stops[1:]) & (stops[:-1] < end)

        anchor = int(np.searchsorted(stops, self._anchor_s))
        for sign, intervals in ((1, range(anchor, len(knots))), (-1, range(anchor)[::-1])):
            total = np.zeros(integrals.shape[1:])
            for i in intervals:
                if acting[i]:
                    total += at_knot(knots[i]) @ (sign * before[i])
                    total += at_knot(knots[i] + 1) @ (sign * after[i])
                if (row := wanted.get(i + (sign > 0))) is not None:
                    integrals[row] += total

    def accelerations(
        self, process: Acceleration, at_knot: AtKnot
    ) -> Float[np.ndarray, "draws times 3"]:
        """On `AXES`, for times that lie within the knots or after them."""
        parts = process.components(self._flight, self._times_s, self._states, self._anchor)
        knots, shares = np.divmod(_in_knots(process, self._times_s), 1)
        found = np.zeros((len(self._times_s), len(at_knot(0)), 3))
        for row in np.flatnonzero(parts.any(axis=(1, 2))):
            knot, share = int(knots[row]), shares[row]
            found[row] = ((1 - share) * at_knot(knot) + share * at_knot(knot + 1)) @ parts[row].T
        return found[self._places].swapaxes(0, 1)

    def _stops(self, process: Acceleration) -> np.ndarray:
        """The anchor, the times, and between them the process's knots and window's ends."""
        window = np.clip(process.window_s(self._flight), *self._span_s)
        first, last = _in_knots(process, window)
        step_s = process.knots_s[1] - process.knots_s[0]
        knots_s = process.knots_s[0] + step_s * np.arange(np.ceil(first), last)
        return np.unique(np.r_[self._times_s, self._anchor_s, window, knots_s.clip(*window)])

    def _integrals(
        self, process: Acceleration, stops: np.ndarray
    ) -> tuple[list[int], np.ndarray, np.ndarray]:
        """From each stop to the next: the knot before, and what a unit at it and at the next adds
        to the integral, each (intervals, series, 6)."""
        if len(stops) == 1:
            return [], np.empty(0), np.empty(0)
        knots = np.floor(_in_knots(process, (stops[:-1] + stops[1:]) / 2)).astype(int)
        firsts = len(_GAUSS_POINTS) * np.searchsorted(self._mesh_s, stops)
        shares = _in_knots(process, self._points_s) - knots.repeat(np.diff(firsts))
        parts = process.components(self._flight, self._points_s, self._point_states, self._anchor)
        terms = (self._back @ parts).mT
        after = np.add.reduceat(terms * shares[:, None, None], firsts[:-1])
        return knots.tolist(), np.add.reduceat(terms, firsts[:-1]) - after, after


def _in_knots(process: Acceleration, t_s: np.ndarray) -> np.ndarray:
    return np.asarray((t_s - process.knots_s[0]) / (process.knots_s[1] - process.knots_s[0]))


@dataclass(frozen=True)
class AccelerationDraws:
    """Draws of one process, which go on past its knots as `covariance` and `seed` say."""

    process: Acceleration
    covariance: Covariance
    values: KnotValues
    seed: int

    def continued(self) -> Continuation:
        return Continuation(self.process, self.covariance, self.values, self.seed)


@dataclass(frozen=True)
class Perturbation:
    """Draws of a vehicle's whole unmodelled acceleration, about one reference flight."""

    vehicle: str
    reference: dict[str, float]
    anchor_s: float  # when the displacement is zero
    parts: tuple[AccelerationDraws, ...]

    def displacements(self, layout: Layout, t_s: np.ndarray) -> Float[np.ndarray, "draws times 6"]:
        """What is to be added to the states that the forces alone give."""
        response = self._response(layout, t_s)
        return response.displacements([(p.process, p.continued()) for p in self.parts])

    def accelerations(self, layout: Layout, t_s: np.ndarray) -> Float[np.ndarray, "draws times 3"]:
        """In m/s², on `AXES`."""
        response = self._response(layout, t_s)
        return np.asarray(sum(response.accelerations(p.process, p.continued()) for p in self.parts))

    def _response(self, layout: Layout, t_s: np.ndarray) -> Response:
        processes = [part.process for part in self.parts]
        return Response(layout, self.vehicle, self.reference, self.anchor_s, processes, t_s)
