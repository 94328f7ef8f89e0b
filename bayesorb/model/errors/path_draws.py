"""Draws of a vehicle's path, unmodelled acceleration and all, within the fitted arc and beyond."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from bayesorb.model.errors.acceleration import Acceleration
from bayesorb.model.errors.perturbation import Perturbation
from bayesorb.model.layout import Layout, restart_names
from bayesorb.model.paths import body_states
from bayesorb.model.templates import Values
from bayesorb.motion.grid import DensePath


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

    @property
    def processes(self) -> list[Acceleration]:
        return [part.process for part in self.ends[0].parts]

    def states(
        self, layout: Layout, draws: Values, t_s: np.ndarray
    ) -> Float[np.ndarray, "draws times 6"]:
        """`draws` are those of the parameters that go with these paths."""
        before, after = t_s < self.nodes_s[0], t_s > self.nodes_s[-1]
        if (within := ~before & ~after).all():
            return self._within(layout, draws, t_s)
        found = np.empty((self.deviations.shape[1], len(t_s), 6))
        if within.any():
            found[:, within] = self._within(layout, draws, t_s[within])
        for end, beyond in zip(self.ends, (before, after), strict=True):
            if beyond.any():
                found[:, beyond] = self._beyond(layout, draws, end, t_s[beyond])
        return found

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

    def _beyond(
        self, layout: Layout, draws: Values, end: Perturbation, t_s: np.ndarray
    ) -> np.ndarray:
        start = self._within(layout, draws, np.array([end.anchor_s]))[:, 0]
        layout = layout.covering(t_s).restarted(self.vehicle, end.anchor_s)
        values = {**draws, **dict(zip(restart_names(self.vehicle), start.T, strict=True))}
        # The mean of a curved cloud may be no possible flight, and its most central draw is one.
        central = np.argmin(np.linalg.norm(start[:, :3] - start[:, :3].mean(axis=0), axis=1))
        names = layout.parameters_of(self.vehicle)
        reference = {name: float(np.ravel(values[name])[central]) for name in names}
        states = end.displacements(layout, reference, t_s)
        states += body_states(layout, self.vehicle, values, t_s)
        return states


def _hermite(nodes_s: np.ndarray, states: np.ndarray, t_s: np.ndarray) -> np.ndarray:
    """States (times, draws, 6) on the cubics through positions and velocities at the nodes."""
    left = np.clip(np.searchsorted(nodes_s, t_s, "right") - 1, 0, len(nodes_s) - 2)
    step = np.diff(nodes_s)[left]
    step = np.where(step > 0, step, 1.0)
    x = (t_s - nodes_s[left]) / step
    rise, slope = x * x * (3 - 2 * x), 6 * x * (1 - x) / step
    of_position = [1 - rise, step * x * (1 - x) ** 2, rise, step * x * x * (x - 1)]
    of_velocity = [-slope, (1 - x) * (1 - 3 * x), slope, x * (3 * x - 2)]
    weights = np.kron(np.array([of_position, of_velocity]).T, np.eye(3))  # (times, 12, 6)
    return np.asarray(states[left] @ weights[:, :6] + states[left + 1] @ weights[:, 6:])
