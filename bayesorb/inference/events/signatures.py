"""What a jump in a vehicle's acceleration, at any time, would add to the readings.

With Φ the transition matrix from the epoch, an acceleration a moves the state by
Φ(t) ∫ Φ⁻¹(s) (0, a(s)) ds.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from jaxtyping import Float

from bayesorb.inference.model_error.linear_model import LinearModel
from bayesorb.model.errors.acceleration import burns_of
from bayesorb.motion.grid import INTEGRALS, SLOPES
from bayesorb.problem.priors import median
from bayesorb.reference.frames import orbit_axes

POWERS = 3  # a step, a ramp and a parabola: the next stage has its own thrust and mass flow
FEWEST_TIMES = 4  # on either side of an event, or it could not be told from an outlier


@dataclass(frozen=True)
class Stretch:
    """An observed part of a vehicle's flight, within one `burn` or coasting."""

    vehicle: str
    first_s: float
    last_s: float
    burn: int | None
    earliest_s: float  # of an event in it
    latest_s: float
    by_velocity: bool  # whether a track measures that, and so steps at a burn

    @property
    def span_s(self) -> float:
        return self.last_s - self.first_s


class Signatures:
    """For one stretch: columns of the linear model's Jacobian.

    Under thrust the unknowns are an impulse along the thrust, in m/s, and after it the `POWERS` of
    the time since, in spans, each in m/s². In a coast they are an impulse on the orbit's axes.
    """

    def __init__(self, model: LinearModel, stretch: Stretch) -> None:
        self.stretch, self._readings = stretch, model.readings
        flow, seen = model.flows[stretch.vehicle], model.seen[stretch.vehicle]
        grid, states, lengths_s = flow.grid, flow.reference, np.diff(flow.grid.edges_s)
        self.edges_s = np.unique(grid.edges_s.clip(stretch.earliest_s, stretch.latest_s))
        self.times_s, transitions = np.unique(seen.t_s), flow.from_epoch()
        self._rows, self._t_s = seen.rows, np.r_[seen.t_s, flow.flight.epoch_s]
        self._to_readings = -seen.partials[:, None] @ flow.dense(transitions)(seen.t_s)

        back = np.linalg.solve(transitions, np.eye(6)[:, 3:])
        self.thrust_m_s2 = 0.0
        if stretch.burn is None:
            pushes = back @ orbit_axes(states.reshape(-1, 6)).reshape(*states.shape[:2], 3, 3).mT
        else:
            # All the acceleration but a point mass's, however the burn is steered.
            gm, r_m = median(model.assembly.layout.problem.gravity.gm), states[..., :3]
            thrust = SLOPES @ states[..., 3:] / np.where(lengths_s, lengths_s, 1.0)[..., None]
            thrust += gm * r_m / np.linalg.norm(r_m, axis=-1, keepdims=True) ** 3
            sizes = np.linalg.norm(thrust, axis=-1, keepdims=True)
            within = np.abs(self._in_spans(grid.edges_s.mean(axis=1)) - 0.5) < 0.5
            self.thrust_m_s2 = float(sizes[within].mean())
            powers = self._in_spans(grid.nodes_s)[..., None, None] ** np.arange(POWERS)
            pushes = back @ (thrust / np.where(sizes, sizes, 1.0))[..., None] * powers

        integrals = np.einsum("ij,sjab->siab", INTEGRALS, pushes) * lengths_s[..., None, None]
        for index in np.flatnonzero(~grid.restarts):
            integrals[index] += integrals[index - 1, -1]
        self._push, self._integral = flow.dense(pushes), flow.dense(integrals)
        self._t_s = self._t_s.clip(stretch.first_s, stretch.last_s)
        self._integrals = self._integral(self._t_s)

    def __call__(
        self, middle_s: float, duration_s: float
    ) -> Float[np.ndarray, "readings unknowns"]:
        """For an impulse that is spread evenly over `duration_s`."""
        start_s, end_s = middle_s - duration_s / 2, middle_s + duration_s / 2
        after = self._since(end_s)
        if duration_s:
            changes = (self._since(start_s) - after) / duration_s
        else:
            changes = (self._t_s > middle_s)[:, None, None] * self._push(np.array([middle_s]))
        if self.stretch.burn is not None:
            x = self._in_spans(end_s)
            about_end = np.array([[1, -x, x**2], [0, 1, -2 * x], [0, 0, 1]])
            changes = np.concatenate([changes[..., :1], after @ about_end], axis=-1)
        columns = np.zeros((len(self._readings.track), changes.shape[-1]))
        columns[self._rows] = (self._to_readings @ (changes[:-1] - changes[-1]))[:, 0]
        return self._readings.without_clocks(columns)

    def _since(self, t_s: float) -> np.ndarray:
        later = (self._t_s > t_s)[:, None, None]
        return np.asarray(later * (self._integrals - self._integral(np.array([t_s]))))

    def _in_spans(self, t_s: np.ndarray | float) -> np.ndarray:
        return np.asarray((t_s - self.stretch.first_s) / self.stretch.span_s)


def stretches(model: LinearModel, vehicle: str) -> list[Stretch]:
    """Those in which enough was observed to show an event."""
    times_s = np.unique(model.assembly.layout.problem.times_s(vehicle))
    if len(times_s) <= 2 * FEWEST_TIMES:
        return []
    windows = np.array([burn.window_s() for burn in burns_of(model.flows[vehicle].flight)])
    tracks, found = model.assembly.layout.problem.tracks_of(vehicle), []
    by_velocity = any(track.description.unit in ("m/s", "Hz") for track in tracks)
    for first, last in pairwise(
        np.unique(np.append(windows, times_s[[0, -1]]).clip(*times_s[[0, -1]]))
    ):
        burn = next((n for n, (lit, out) in enumerate(windows) if lit <= first < out), None)
        # A burn's two parts each need readings of their own; a coast is seen from afar as well.
        seen_s = times_s if burn is None else times_s[(first <= times_s) & (times_s <= last)]
        if len(seen_s) > 2 * FEWEST_TIMES:
            earliest = max(first, seen_s[FEWEST_TIMES - 1])
            latest = min(last, seen_s[-FEWEST_TIMES])
            if earliest < latest:
                found.append(Stretch(vehicle, first, last, burn, earliest, latest, by_velocity))
    return found
