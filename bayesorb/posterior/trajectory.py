"""Trajectory tables: the mean state at each time, its spread and its credible radii."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesorb.model.layout import Layout
from bayesorb.model.paths import StatesAt
from bayesorb.posterior.implied import implied_columns
from bayesorb.problem.priors import median
from bayesorb.problem.problem import Problem
from bayesorb.reference.constants import DAY_S
from bayesorb.reference.frames import orbit_axes
from bayesorb.reference.time_scales import Date, format_dates
from bayesorb.runtime import cached_slices, on_all_cores

STATE_COLUMNS = ("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s")
ORBIT_COLUMNS = ("sd_radial_m", "sd_along_m", "sd_cross_m")
_ROWS, _MOST_ROWS = 150, 1200
_NUMBERS_AT_ONCE = 12_000_000
_CLOCK_STEPS_S = (20, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)


def round_step(least_s: float) -> float:
    """The least step of round seconds, minutes, hours or days that is at least this long."""
    if 10 < least_s <= _CLOCK_STEPS_S[-1]:
        return next(step for step in _CLOCK_STEPS_S if step >= least_s)
    unit = DAY_S if least_s > 10 else 1.0
    decade = unit * 10.0 ** math.floor(math.log10(least_s / unit))
    return next(n * decade for n in (1, 2, 5, 10) if n * decade >= least_s)


def default_times(problem: Problem, vehicle: str) -> np.ndarray:
    """Round times that cover the vehicle's observations, close enough to follow a low orbit."""
    times, gravity = problem.times_s(vehicle), problem.gravity
    span = max(float(np.ptp(times)), 1e-3)
    spline = vehicle in problem.vehicles and problem.vehicles[vehicle].spline
    smooth_s = span / (5 * _ROWS) if spline else 0.15 * gravity.radian_s
    step = round_step(min(span / _ROWS, max(smooth_s, span / _MOST_ROWS)))
    inner = np.arange(math.ceil(times.min() / step), math.floor(times.max() / step) + 1) * step
    ends = [
        whole if abs(whole - t) <= step / 2 else t
        for t in (times.min(), times.max())
        for whole in [min(round(t / step) * step, round(t), key=lambda x: abs(x - t))]
    ]
    return np.unique(np.round(np.r_[inner, ends], 9))


def in_blocks(times_s: np.ndarray, draws: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    """Few enough times in each for all the draws' states to be held at once."""
    size = 6 * max(map(np.size, draws.values())) * len(times_s)
    return np.array_split(times_s, -(-size // _NUMBERS_AT_ONCE))


def fastest_turn_rad_s(problem: Problem, states: np.ndarray, within_s: float = np.inf) -> float:
    """About the greatest angular rate on the orbits of states (..., 6), within some time of them.

    It is that at periapsis, at the surface, or as near as their speed can bring them.
    """
    gm, r, v = median(problem.gravity.gm), states[..., :3], states[..., 3:]
    momentum = np.linalg.norm(np.cross(r, v), axis=-1)
    energy = np.sum(v * v, axis=-1) / 2 - gm / np.linalg.norm(r, axis=-1)
    ecc = np.sqrt(np.maximum(1 + 2 * energy * (momentum / gm) ** 2, 0))
    nearest_m = np.maximum(momentum**2 / gm / (1 + ecc), problem.gravity.radius)
    reach_m = np.linalg.norm(r, axis=-1) - np.linalg.norm(v, axis=-1) * within_s
    nearest_m = np.fmax(nearest_m, reach_m)
    speed_m_s = np.sqrt(np.maximum(2 * (energy + gm / nearest_m), gm / nearest_m))
    return float(np.max(speed_m_s / nearest_m))


class _Summary(NamedTuple):
    """Of the draws at some times; see `Spread`."""

    means: np.ndarray
    covariances: np.ndarray
    radii_m: np.ndarray
    farthest_m: np.ndarray  # each draw's greatest distance from the mean
    widest_m: np.ndarray

    @classmethod
    def of(cls, states: np.ndarray) -> "_Summary":
        """From (draws, times, 6)."""
        offsets = states.transpose(1, 2, 0).copy()
        means = offsets.mean(axis=2)
        offsets -= means[..., None]
        covariances = offsets @ offsets.mT / max(len(states) - 1, 1)
        distances_m = np.sqrt(np.einsum("tid,tid->td", offsets[:, :3], offsets[:, :3]))
        radii_m = np.quantile(np.sort(distances_m), [0.5, 0.95], axis=1).T  # quicker once sorted
        widest_m = states[:, np.argmax(radii_m[:, 1]), :3]
        return cls(means, covariances, radii_m, distances_m.max(axis=0), widest_m)

    @classmethod
    def joined(cls, parts: list["_Summary"]) -> "_Summary":
        means, covariances, radii_m, farthest_m, _ = zip(*parts, strict=True)
        widest_m = max(parts, key=lambda one: one.radii_m[:, 1].max()).widest_m.copy()
        by_time = (np.concatenate(own) for own in (means, covariances, radii_m))
        return cls._make([*by_time, np.max(farthest_m, axis=0), widest_m])


@dataclass(frozen=True)
class Spread:
    """The draws of a body's state, summed up at each of some times."""

    t_s: np.ndarray
    means: np.ndarray  # (n, 6)
    covariances: np.ndarray  # (n, 6, 6)
    radii_m: np.ndarray  # (n, 2): about the mean, holding 50% and 95% of the draws
    exact_r95_m: np.ndarray  # the latter, if the model were exact
    implied: dict[str, np.ndarray]  # more columns, for some kinds of path
    widest_m: np.ndarray  # (draws, 3): the positions at the time of the largest 95% radius
    whole_r95_m: float  # which holds 95% of the draws at all the times together

    @classmethod
    def of(
        cls,
        layout: Layout,
        body: str,
        draws: Mapping[str, np.ndarray],
        times_s: np.ndarray,
        states_at: StatesAt,
    ) -> "Spread":
        more, parts = [], list[_Summary]()
        for some in in_blocks(times_s, draws):
            states = states_at(some)
            more.append(implied_columns(layout, body, draws, some, states[..., :3]))
            slices = cached_slices(len(some), states[:, 0].size)
            parts.append(_Summary.joined(on_all_cores(_Summary.of, (states[:, s] for s in slices))))
        means, covariances, radii, farthest_m, widest_m = _Summary.joined(parts)
        implied = {key: np.concatenate([own[key] for own in more]) for key in more[0]}
        whole_m = float(np.quantile(farthest_m, 0.95))
        return cls(times_s, means, covariances, radii, radii[:, 1], implied, widest_m, whole_m)

    def table(self, origin: Date | None) -> dict[str, np.ndarray]:
        axes = orbit_axes(self.means)
        matrices = self.covariances, axes @ self.covariances[:, :3, :3] @ axes.swapaxes(1, 2)
        sds = [np.sqrt(np.abs(np.diagonal(one, axis1=1, axis2=2))) for one in matrices]
        names = (*STATE_COLUMNS, *(f"sd_{name}" for name in STATE_COLUMNS), *ORBIT_COLUMNS)
        columns = zip(
            (*names, "r50_m", "r95_m"), np.hstack([self.means, *sds, self.radii_m]).T, strict=True
        )
        dates = {"time": np.array(format_dates(origin, self.t_s), object)} if origin else {}
        exact = {"r95_exact_model_m": self.exact_r95_m}
        return {"t_s": self.t_s, **dates, **dict(columns), **self.implied, **exact}
