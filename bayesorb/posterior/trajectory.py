"""Trajectory tables: the mean state at each time, its spread and its credible radii."""

import math
from collections.abc import Mapping

import numpy as np

from bayesorb.motion.propagator import Propagator
from bayesorb.problem.layout import Layout, bind_draws, references
from bayesorb.problem.paths import body_grid
from bayesorb.problem.problem import Problem

STATE_COLUMNS = ("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s")
_ROWS = 150
_TIMES_AT_ONCE = 32


def default_times(problem: Problem, vehicle: str) -> np.ndarray:
    """Round times that cover the vehicle's observations, to the nearest step."""
    times = problem.times_s(vehicle)
    span = max(float(np.ptp(times)), 1e-3)
    decade = 10.0 ** math.floor(math.log10(span / _ROWS))
    step = next(n * decade for n in (1, 2, 5, 10) if n * decade >= span / _ROWS)
    inner = np.arange(math.ceil(times.min() / step), math.floor(times.max() / step) + 1) * step
    ends = [
        whole if abs(whole - t) <= step / 2 else t
        for t in (times.min(), times.max())
        for whole in [min(round(t / step) * step, round(t), key=lambda x: abs(x - t))]
    ]
    return np.unique(np.round(np.r_[inner, ends], 9))


def trajectory_table(
    layout: Layout, body: str, draws: Mapping[str, np.ndarray], times_s: np.ndarray
) -> dict[str, np.ndarray]:
    """One row a time. `r95_m` is the radius about the mean that holds 95% of the draws."""
    flight = layout.flights[body]
    grid = body_grid(layout, body, draws, times_s, layout.problem.tolerance)
    own = {name: draws[name] for name in references(flight)}
    nodes = Propagator(bind_draws(flight, own)).nodes(grid)
    blocks = []
    for first in range(0, len(times_s), _TIMES_AT_ONCE):
        states = grid.interpolate(nodes, times_s[first : first + _TIMES_AT_ONCE])
        mean = states.mean(axis=0)
        distances = np.linalg.norm(states[..., :3] - mean[:, :3], axis=-1)
        sd = states.std(axis=0, ddof=min(1, len(states) - 1))
        blocks.append(np.column_stack([mean, sd, np.quantile(distances, [0.5, 0.95], axis=0).T]))
    names = (*STATE_COLUMNS, *(f"sd_{name}" for name in STATE_COLUMNS), "r50_m", "r95_m")
    return {"t_s": times_s, **dict(zip(names, np.concatenate(blocks).T, strict=True))}
