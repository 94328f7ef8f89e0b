"""A launch's drawn paths, as plain data."""

from dataclasses import dataclass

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

_ROWS = 300  # of the table, at the least
_POSITION, _VELOCITY = slice(0, 3), slice(3, 6)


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
        return self._turned(
            self._states(problem, t_s) - np.pad(self.pads_m, ((0, 0), (0, 3)))[:, None]
        )

    def inertial(self, problem: Problem, t_s: np.ndarray) -> np.ndarray:
        """States (draws, times, 6) in the problem's frame."""
        frame, pads_m = LocalFrame(self.origin_m, None), self.pads_m[:, None]
        local = self.about_pad(problem, t_s)
        r_m = local[..., _POSITION] + pads_m + frame.site.origin_m
        v_m_s = local[..., _VELOCITY] + np.cross(frame.site.spin(), r_m)
        to_local = frame.axes @ Environment.of(problem).to_fixed(t_s)
        return np.concatenate([np.einsum("tji,dtj->dti", to_local, x) for x in (r_m, v_m_s)], -1)

    def columns(self, problem: Problem, t_s: np.ndarray) -> dict[str, np.ndarray]:
        """For the trajectory's table."""
        states, site = self._states(problem, t_s), LocalFrame(self.origin_m, None).site
        before, share = self._steps(problem, t_s)
        start, end = self._at(before), self._at(before + 1)
        linear = start + share * (end - start)
        heights_m = np.asarray(site.height_m(states[..., _POSITION]))
        speeds_m_s = np.linalg.norm(states[..., _VELOCITY], axis=-1)
        draws = {
            "height_above_pad_m": heights_m - site.height_m(self.pads_m)[:, None],
            "speed_m_s": speeds_m_s,
            "thrust_m_s2": linear[..., THRUST],
            "drag_m_s2": np.exp(linear[..., LOG_DRAG]) * density(heights_m) * speeds_m_s**2,
            "acceleration_m_s2": linear[..., NET],
        }
        found: dict[str, np.ndarray] = {}
        for name, own in draws.items():
            found |= {name: own.mean(axis=0), f"sd_{name}": own.std(axis=0)}
            ends = np.quantile(own, [0.025, 0.975], axis=0)
            for level, column in zip(("q025", "q975"), ends, strict=True):
                found[name.replace("_m", f"_{level}_m")] = column
        return found

    def _at(self, nodes: np.ndarray) -> np.ndarray:
        return np.asarray(self.mean[nodes] + self.sds[nodes] * self.scores[nodes].swapaxes(0, 1))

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

    def _states(self, problem: Problem, t_s: np.ndarray) -> np.ndarray:
        """By Hermite's cubics: the position's from velocities, and the velocity's from forces."""
        before, s = self._steps(problem, t_s)
        start, end = self._at(before), self._at(before + 1)
        dt_s = np.diff(self.t_s)[before, None]
        rates = slice(_VELOCITY.start, ACCELERATION.stop)
        line = start[..., :6] + s**2 * (3 - 2 * s) * (end[..., :6] - start[..., :6])
        bend = dt_s * s * (1 - s) * ((1 - s) * start[..., rates] - s * end[..., rates])
        return np.asarray(line + bend)

    def _turned(self, states: np.ndarray) -> np.ndarray:
        cos, sin = (f(self.turns_rad)[:, None, None] for f in (np.cos, np.sin))
        east, north = states[..., 0::3].copy(), states[..., 1::3].copy()
        states[..., 0::3], states[..., 1::3] = cos * east + sin * north, cos * north - sin * east
        return states
