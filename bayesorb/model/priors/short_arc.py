"""The prior of a vehicle that is seen only in a short arc of directions.

A prior that is flat in position and velocity puts nearly all its weight far from the observer,
where the volume is, and a few minutes of data cannot outweigh that. So the distance is lognormal
instead, and the direction and its rate are all but flat. In these terms the posterior is also
much straighter.
"""

from dataclasses import dataclass

import numpy as np
from jax.tree_util import register_dataclass
from jaxtyping import Float

from bayesorb.arrays import COMPLEX_STEP, Array, namespace
from bayesorb.model.layout import Layout
from bayesorb.model.paths import observer_states
from bayesorb.model.templates import bind, references
from bayesorb.problem.problem import Problem
from bayesorb.reference.constants import AU_M, DAY_S, LIGHT_M_S

# An arc is short if it lasts no longer than this, and keeps this near its middle direction.
_LONGEST_S = {"sun": 60 * DAY_S, "earth": 7200.0, "moon": 7200.0}
_WIDEST_RAD = 0.8
DISTANCE_M = {"sun": AU_M, "earth": 1e7, "moon": 1e7}  # the prior's median
LOG_DISTANCE_SD = 2.5
_WIDE = 10.0  # times what is plausible: the sd of a coordinate that is meant to be flat
PLAUSIBLE_RATE = 1 / _WIDE  # the sd that the prior on speed leaves to the range rate's coordinate
_LIGHT_TIME_STEPS = 4  # each shrinks the error by the speed over that of light


@register_dataclass
@dataclass(frozen=True)
class ShortArcPrior:
    """From six standard normals: the direction, the log distance, and the rates of the three."""

    picks: Float[Array, "6 parameters"]  # a 1 in each row
    observer: Float[Array, "2 3"]  # its position and velocity
    axes: Float[Array, "3 3"]  # two across the sight line, then one along it
    scales: Float[Array, "3"]  # the median distance; the sds of angular rate and of range rate

    def states(self, u: Array) -> Array:
        """From (..., 6), in NumPy or in JAX as `u` is. The sight line is that of light time."""
        xp = namespace(u)
        depth = self.scales[0] * xp.exp(LOG_DISTANCE_SD * u[..., 2:3])
        line = u[..., :2] @ self.axes[:2] + self.axes[2]
        turning = self.scales[1] * u[..., 3:5] @ self.axes[:2]
        receding = self.scales[2] * u[..., 5:]
        v = (self.observer[1] + depth * turning + receding * line) * (1 + receding / LIGHT_M_S)
        return xp.concatenate([self.observer[0] + depth * (line + v / LIGHT_M_S), v], axis=-1)

    def inverse(self, states: Array) -> Array:
        """The standard normals (..., 6) that give these states, likewise."""
        xp = namespace(states)
        r, own = (states[..., :3] - self.observer[0]) @ self.axes.T, states[..., 3:] @ self.axes.T
        depth = xp.maximum(r[..., 2:] / (1 + own[..., 2:] / LIGHT_M_S), 1.0)
        r, v = r - depth * own / LIGHT_M_S, 0 * own
        for _ in range(_LIGHT_TIME_STEPS):
            v = own / (1 + v[..., 2:] / LIGHT_M_S) - self.observer[1] @ self.axes.T
        turning = (v[..., :2] - v[..., 2:] * r[..., :2] / depth) / depth / self.scales[1]
        distance = xp.log(depth / self.scales[0]) / LOG_DISTANCE_SD
        return xp.concatenate(
            [r[..., :2] / depth, distance, turning, v[..., 2:] / self.scales[2]], -1
        )

    def slopes(self, u: Array) -> np.ndarray:
        """The Jacobian (6, 6) of `states`, by complex steps."""
        return np.asarray(self.states(u + 1j * COMPLEX_STEP * np.eye(6)).imag.T / COMPLEX_STEP)


def short_arc_epoch(problem: Problem, name: str) -> float | None:
    """The middle observation of a vehicle whose keys and times suit this prior."""
    vehicle, tracks = problem.vehicles[name], problem.tracks_of(name)
    stated = vehicle.state or vehicle.near or vehicle.ephemeris or vehicle.thrust or vehicle.spline
    if stated or not all(
        t.kind in ("ra_dec", "az_el") and t.observer in problem.observers for t in tracks
    ):
        return None
    times = np.sort(problem.times_s(name))
    return (
        float(times[len(times) // 2]) if np.ptp(times) < _LONGEST_S[problem.gravity.body] else None
    )


def short_arc_prior_of(layout: Layout, name: str) -> ShortArcPrior | None:
    """For a vehicle whose epoch is `short_arc_epoch`, and whose sight lines keep close together."""
    problem, values, lines = layout.problem, layout.medians(), []
    epoch = short_arc_epoch(problem, name)
    if epoch != problem.epoch_s(name):
        return None
    for track in problem.tracks_of(name):
        observer = observer_states(layout, track, values)
        assert observer is not None
        measurement = bind(layout.sensors[track.label].measurement, values)
        own = measurement.sight_lines(track.readings, observer)
        assert own is not None, "angles give sight lines"
        lines.append(np.column_stack([track.times, own, observer.r_m.T, observer.v_m_s.T]))
    rows = np.concatenate(lines)
    middle = rows[np.argmin(np.abs(rows[:, 0] - epoch))]
    if np.min(rows[:, 1:4] @ middle[1:4]) < np.cos(_WIDEST_RAD):
        return None
    state = references(layout.flights[name].state)
    picks = np.array([[float(own == other) for other in layout.parameters] for own in state])
    axes = np.vstack([np.linalg.svd(middle[None, 1:4])[2][1:], middle[1:4]])
    rate = _WIDE * _WIDEST_RAD / max(np.ptp(rows[:, 0]), 1.0)
    scales = DISTANCE_M[problem.gravity.body], rate, _WIDE * problem.gravity.speed_m_s
    return ShortArcPrior(picks, middle[4:].reshape(2, 3), axes, np.array(scales))
