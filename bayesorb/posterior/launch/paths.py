"""A launch's drawn paths, as plain data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from jaxtyping import Float

from bayesorb.errors import InputError
from bayesorb.inference.launch.columns import ACCELERATION, LOG_DRAG, NET, THRUST
from bayesorb.inference.launch.path import LocalFrame
from bayesorb.model.environment import Environment
from bayesorb.posterior.events import Event
from bayesorb.posterior.trajectory import round_step
from bayesorb.problem.problem import Problem
from bayesorb.reference.standard_atmosphere import density
from bayesorb.runtime import cached_slices, on_all_cores

_ROWS = 300  # of the table, at the least
_POSITION, _VELOCITY = slice(0, 3), slice(3, 6)
_QUANTITIES = "height_above_pad_m", "speed_m_s", "thrust_m_s2", "drag_m_s2", "acceleration_m_s2"
_QUANTILES = {"q025": 0.025, "q975": 0.975}


@dataclass(frozen=True)
class LaunchPaths:
    """On east, north and up axes from `origin_m`, relative to the ground.

    A draw at a node is `mean` plus `sds` times its `scores`, in the columns of
    `inference.launch.columns`. Where no track showed which way the flight went, each draw is then
    turned about the vertical.
    """

    origin_m: np.ndarray  # Earth-fixed
    t_s: Float[np.ndarray, " nodes"]
    mean: Float[np.ndarray, "nodes columns"]
    sds: Float[np.ndarray, "nodes columns"]
    scores: Float[np.ndarray, "nodes draws columns"]  # as float16
    turns_rad: Float[np.ndarray, " draws"]
    pads_m: Float[np.ndarray, "draws 3"]
    from_pad: bool  # whether the first node is at rest there
    end_s: float  # of the table: the apogee, or the last row
    ends_at: str  # that, in words
    events: tuple[Event, ...]

    def times_s(self, problem: Problem) -> np.ndarray:
        """Round ones, from the first row to the end."""
        first_s = problem.times_s(str(problem.launched)).min()
        step_s = round_step((self.end_s - first_s) / (2 * _ROWS))
        inner = np.arange(np.ceil(first_s / step_s), np.floor(self.end_s / step_s) + 1) * step_s
        return np.unique(np.round(np.append(inner, self.end_s), 6).clip(max=self.t_s[-1]))

    def about_pad(self, problem: Problem, t_s: np.ndarray) -> np.ndarray:
        """States (draws, times, 6), each from its own draw of the pad."""
        return self._in_slices(partial(self._about_pad, problem), t_s).transpose(2, 0, 1)

    def inertial(self, problem: Problem, t_s: np.ndarray) -> np.ndarray:
        """States (draws, times, 6) in the problem's frame."""
        frame = LocalFrame(self.origin_m, None)
        spin = np.cross(frame.site.spin(), np.eye(3)).T
        to_inertial = (frame.axes @ Environment.of(problem).to_fixed(t_s)).mT

        def states(rows: np.ndarray) -> np.ndarray:
            local = self._about_pad(problem, t_s[rows])
            r_m = local[:, _POSITION] + (self.pads_m + frame.site.origin_m).T
            v_m_s = local[:, _VELOCITY] + spin @ r_m
            return np.hstack([to_inertial[rows] @ r_m, to_inertial[rows] @ v_m_s])

        return self._in_slices(states, np.arange(len(t_s))).transpose(2, 0, 1)

    def columns(self, problem: Problem, t_s: np.ndarray) -> dict[str, np.ndarray]:
        """For the trajectory's table."""
        names = [
            name
            for one in _QUANTITIES
            for name in (one, f"sd_{one}", *(one.replace("_m", f"_{q}_m") for q in _QUANTILES))
        ]
        summaries = self._in_slices(partial(self._summaries, problem), t_s)
        return dict(zip(names, summaries.reshape(len(t_s), -1).T, strict=True))

    def _in_slices(self, at: Callable[[np.ndarray], np.ndarray], times: np.ndarray) -> np.ndarray:
        slices = cached_slices(len(times), len(self.pads_m) * 2)
        return np.concatenate(on_all_cores(at, (times[one] for one in slices)))

    def _summaries(self, problem: Problem, t_s: np.ndarray) -> np.ndarray:
        """(times, `_QUANTITIES`, the mean, the sd and `_QUANTILES`)."""
        now, site = self._interpolated(problem, t_s), LocalFrame(self.origin_m, None).site
        heights_m = np.asarray(site.height_m(now[:, _POSITION].mT))
        speeds_m_s = np.linalg.norm(now[:, _VELOCITY], axis=1)
        drag_m_s2 = np.exp(now[:, LOG_DRAG]) * density(heights_m) * speeds_m_s**2
        above_pad_m = heights_m - site.height_m(self.pads_m)
        draws = np.stack([above_pad_m, speeds_m_s, now[:, THRUST], drag_m_s2, now[:, NET]], axis=1)
        ends = np.quantile(np.sort(draws), list(_QUANTILES.values()), axis=2)  # quicker once sorted
        return np.stack([draws.mean(axis=2), draws.std(axis=2), *ends], axis=2)

    def _about_pad(self, problem: Problem, t_s: np.ndarray) -> np.ndarray:
        """(times, 6, draws)."""
        states = self._interpolated(problem, t_s)[:, :6]
        states[:, _POSITION] -= self.pads_m.T
        cos, sin = np.cos(self.turns_rad), np.sin(self.turns_rad)
        east, north = states[:, 0::3], states[:, 1::3]
        states[:, 0::3], states[:, 1::3] = cos * east + sin * north, cos * north - sin * east
        return states

    def _steps(self, problem: Problem, t_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each time's step, and the share of it that has gone, as a column."""
        if t_s.max() > self.t_s[-1]:
            raise InputError(
                f"this launch ends {self.ends_at}, at {problem.when(self.end_s)}, and is followed "
                "no further; give earlier times"
            )
        if t_s.min() < self.t_s[0] and not self.from_pad:
            raise InputError(
                f"this launch is known from {problem.when(self.t_s[1])}, when its tracks begin; "
                "give later times, or state its `time` and `pad` and fit it again"
            )
        before = np.clip(np.searchsorted(self.t_s, t_s) - 1, 0, len(self.t_s) - 2)
        share = np.maximum(t_s - self.t_s[before], 0) / np.diff(self.t_s)[before]
        return before, share[:, None]

    def _interpolated(self, problem: Problem, t_s: np.ndarray) -> np.ndarray:
        """(times, columns, draws). Positions and velocities are on Hermite's cubics, by their
        rates at the nodes, and the other columns on straight lines."""
        before, s = self._steps(problem, t_s)
        dt_s = np.diff(self.t_s)[before, None]
        # The weights (times, columns, the columns at both of a step's nodes).
        start, end = np.split(np.eye(2 * self.mean.shape[1]), 2)
        s, dt_s, rates = s[..., None], dt_s[..., None], slice(_VELOCITY.start, ACCELERATION.stop)
        weights = start + s * (end - start)
        weights[:, :6] = start[:6] + s**2 * (3 - 2 * s) * (end[:6] - start[:6])
        weights[:, :6] += dt_s * s * (1 - s) * ((1 - s) * start[rates] - s * end[rates])
        found = np.empty((*weights.shape[:2], len(self.pads_m)))
        for step in np.unique(before):
            both = slice(step, step + 2)
            nodes = self.mean[both, :, None] + self.sds[both, :, None] * self.scores[both].mT
            found[before == step] = weights[before == step] @ np.vstack(nodes)
        return found
