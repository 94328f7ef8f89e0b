"""Draws of a vehicle's path, unmodelled acceleration and all, within the fitted arc and beyond."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from bayesorb.model.errors.acceleration import Acceleration, burns_of
from bayesorb.model.errors.perturbation import Perturbation
from bayesorb.model.layout import Layout, restart_names
from bayesorb.model.linear_flight import LinearFlight
from bayesorb.model.paths import body_states
from bayesorb.model.templates import Values
from bayesorb.motion.grid import DensePath
from bayesorb.motion.segments import switch_edges_s
from bayesorb.runtime import cached_slices, on_all_cores

# Of the distance from the centre. The error is then about that share of the spread.
_LINEAR_SPREAD = 1e-3


class _Onward(NamedTuple):
    """The flight from one end of the arc."""

    layout: Layout
    values: Values  # of its parameters, at each draw
    reference: dict[str, float]
    linear: LinearFlight


@dataclass(frozen=True)
class PathDraws:
    """Within the arc, each draw is the `common` path plus its own deviation from that.

    Where the path is not linear in the parameters it is `propagated`: each draw's motion under the
    forces alone is added too. Beyond the arc, each draw goes on from its state at the nearer end.
    """

    vehicle: str
    common: DensePath
    propagated: bool
    nodes_s: Float[np.ndarray, " nodes"]  # in order; an uncertain switch has one for either side
    deviations: Float[np.ndarray, "nodes draws 6"]
    ends: tuple[Perturbation, Perturbation]  # at the first node, and at the last
    middles_s: Float[np.ndarray, " segments"]  # in order
    mean_accelerations: Float[np.ndarray, "segments some_draws 3"]  # over each, on `AXES`
    # Of the motion under the forces alone, to the vehicle's parameters, if it is linear in them.
    sensitivities: Float[np.ndarray, "nodes parameters 6"] | None

    @property
    def processes(self) -> list[Acceleration]:
        return [part.process for part in self.ends[0].parts]

    def states(
        self, layout: Layout, draws: Values, t_s: np.ndarray
    ) -> Float[np.ndarray, "draws times 6"]:
        """`draws` are those of the parameters that go with these paths."""
        before, after = self._outside(t_s)
        if (within := ~before & ~after).all():
            return self._within(layout, draws, t_s)
        found = np.empty((self.deviations.shape[1], len(t_s), 6))
        if within.any():
            found[:, within] = self._within(layout, draws, t_s[within])
        for end, beyond in zip(self.ends, (before, after), strict=True):
            if beyond.any():
                found[:, beyond] = self._beyond(layout, draws, end, t_s[beyond])
        return found

    def moments(self, t_s: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The mean and covariance of `states`, from the nodes' own; None where that cannot be."""
        if self.propagated or np.any(self._outside(t_s)):
            return None
        (left, weights), (means, covariances) = _cubics(self.nodes_s, t_s), self._of_segments
        mean = self.common(t_s) + (means[left, None] @ weights)[:, 0]
        return mean, weights.mT @ covariances[left] @ weights

    @cached_property
    def _of_segments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of the deviations at each two nodes in turn."""

        def of_pairs(rows: slice) -> tuple[np.ndarray, np.ndarray]:
            sides = self.deviations[:-1][rows].mT, self.deviations[1:][rows].mT
            pairs = np.concatenate(sides, axis=1, out=np.empty((len(sides[0]), 12, count)))
            means = pairs.mean(axis=2)
            pairs -= means[..., None]
            return means, pairs @ pairs.mT / max(count - 1, 1)

        count = self.deviations.shape[1]
        parts = on_all_cores(of_pairs, cached_slices(len(self.nodes_s) - 1, 12 * count))
        means, covariances = map(np.concatenate, zip(*parts, strict=True))
        return means, covariances

    def accelerations(self, layout: Layout, t_s: np.ndarray) -> Float[np.ndarray, "draws times 3"]:
        """Of some of the draws, within the arc, in m/s²."""
        nearest = np.searchsorted((self.middles_s[1:] + self.middles_s[:-1]) / 2, t_s)
        return self.mean_accelerations[nearest].swapaxes(0, 1).astype(float)

    def _within(self, layout: Layout, draws: Values, t_s: np.ndarray) -> np.ndarray:
        states = _hermite(self.nodes_s, self.deviations, t_s).swapaxes(0, 1)
        states += self.common(t_s)
        if self.propagated:
            states += body_states(layout, self.vehicle, draws, t_s)
        return states

    def partials(
        self, layout: Layout, draws: Values, t_s: np.ndarray
    ) -> Float[np.ndarray, "parameters times 6"] | None:
        """The `sensitivities` at any times, if there are any."""
        if self.sensitivities is None:
            return None
        found = _hermite(self.nodes_s, self.sensitivities, t_s.clip(*self.nodes_s[[0, -1]]))
        names = layout.parameters_of(self.vehicle)
        for end, beyond in zip(self.ends, self._outside(t_s), strict=True):
            if beyond.any():
                onward = self._onward(layout, draws, end, t_s[beyond])
                own = onward.layout.parameters_of(self.vehicle)
                same = np.equal.outer(np.array(names), np.array(own))
                found[beyond] = found[beyond] @ onward.linear.transitions(t_s[beyond]).mT
                found[beyond] += same @ onward.linear.sensitivities(t_s[beyond]).mT
        return found.swapaxes(0, 1)

    def _outside(self, t_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return t_s < self.nodes_s[0], t_s > self.nodes_s[-1]

    @cached_property
    def _onwards(self) -> dict[tuple[float, bool], _Onward]:
        """By the end that each leaves, and whether forwards."""
        return {}

    def _onward(self, layout: Layout, draws: Values, end: Perturbation, t_s: np.ndarray) -> _Onward:
        key = end.anchor_s, bool(t_s[0] > end.anchor_s)
        if known := self._onwards.get(key):
            edges_s = known.linear.states.grid.edges_s
            if edges_s.min() <= t_s.min() and t_s.max() <= edges_s.max():
                return known
        start = self._within(layout, draws, np.array([end.anchor_s]))[:, 0]
        layout = layout.covering(t_s).restarted(self.vehicle, end.anchor_s)
        values = {**draws, **dict(zip(restart_names(self.vehicle), start.T, strict=True))}
        values = {name: np.ravel(values[name]) for name in layout.parameters_of(self.vehicle)}
        # The mean of a curved cloud may be no possible flight, and its most central draw is one.
        central = np.argmin(np.linalg.norm(start[:, :3] - start[:, :3].mean(axis=0), axis=1))
        reference = {name: float(own[central]) for name, own in values.items()}
        step_s = min(process.step_s for process in self.processes)
        linear = LinearFlight.of(layout, self.vehicle, reference, t_s, step_s)
        self._onwards[key] = _Onward(layout, values, reference, linear)
        return self._onwards[key]

    def _beyond(
        self, layout: Layout, draws: Values, end: Perturbation, t_s: np.ndarray
    ) -> np.ndarray:
        layout, values, reference, linear = self._onward(layout, draws, end, t_s)
        states = end.along(linear, t_s)
        # Only a satellite's coast is worth sparing, and has no scale finer than its distance.
        flight, about_sun = linear.flight, layout.problem.gravity.body == "sun"
        crossed = (switch_edges_s(flight) > end.anchor_s) == (t_s[0] > end.anchor_s)
        if flight.costly and not (about_sun or crossed.any() or burns_of(flight)):
            changes = np.column_stack([values[name] - reference[name] for name in values])
            moves, central = (
                np.tensordot(changes, linear.sensitivities(t_s), (1, 2)),
                linear.states(t_s),
            )
            spread_m = np.sqrt(np.einsum("dti,dti->t", moves[..., :3], moves[..., :3]) / len(moves))
            if np.all(spread_m < _LINEAR_SPREAD * np.linalg.norm(central[:, :3], axis=1)):
                states += moves
                states += central
                return states
        states += body_states(layout, self.vehicle, values, t_s)
        return states


def _cubics(nodes_s: np.ndarray, t_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The node before each time, and the weights (times, 12, 6) of its state and the next."""
    left = np.clip(np.searchsorted(nodes_s, t_s, "right") - 1, 0, len(nodes_s) - 2)
    step = np.diff(nodes_s)[left]
    step = np.where(step > 0, step, 1.0)
    x = (t_s - nodes_s[left]) / step
    rise, slope = x * x * (3 - 2 * x), 6 * x * (1 - x) / step
    of_position = [1 - rise, step * x * (1 - x) ** 2, rise, step * x * x * (x - 1)]
    of_velocity = [-slope, (1 - x) * (1 - 3 * x), slope, x * (3 * x - 2)]
    return left, np.kron(np.array([of_position, of_velocity]).T, np.eye(3))


def _hermite(nodes_s: np.ndarray, states: np.ndarray, t_s: np.ndarray) -> np.ndarray:
    """States (times, draws, 6) on the cubics through positions and velocities at the nodes."""
    left, weights = _cubics(nodes_s, t_s)
    found = np.empty((len(t_s), *states.shape[1:]))

    def fill(rows: slice) -> None:
        np.matmul(states[left[rows]], weights[rows, :6], out=found[rows])
        found[rows] += states[left[rows] + 1] @ weights[rows, 6:]

    on_all_cores(fill, cached_slices(len(t_s), states[0].size))
    return found
