"""The error of the air's density where its indices are forecast, as a share of that density.

Its RMS by lead time, height and solar activity is that of persistence in the record of 1958 to
2016, from runs/builders/density_errors.py.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy  # whose subpackages load when they are first used

from bayesorb.arrays import Array
from bayesorb.model.errors.process import Kernel
from bayesorb.motion.forces.drag import Drag
from bayesorb.motion.forces.force import Flight
from bayesorb.problem.priors import LogNormal
from bayesorb.problem.problem import Problem
from bayesorb.reference import space_weather
from bayesorb.reference.constants import DAY_S, EARTH_POLAR_RADIUS_M, EARTH_RADIUS_M
from bayesorb.reference.time_scales import modified_julian
from bayesorb.runtime import Program

# The Sun's flux changes smoothly, and a storm begins at once.
KERNELS: dict[str, Kernel] = {"solar_flux": "matern", "geomagnetic": "markov"}
_FARTHEST_S = 365 * DAY_S  # an orbit that feels drag is lost before it is predicted so far
_MEAN_RADIUS_M = (2 * EARTH_RADIUS_M + EARTH_POLAR_RADIUS_M) / 3
_BATCH = 1024  # times in one compiled call


@cache
def _table() -> dict[str, Any]:
    path = Path(space_weather.__file__).with_name("density_errors.json")
    return dict(json.loads(path.read_text(encoding="utf-8")))


@Program
def _drag_m_s2(drag: Drag, t_s: Array, states: Array) -> jax.Array:
    return jnp.linalg.norm(jax.vmap(drag)(t_s, states[:, :3], states[:, 3:]), axis=1)


@dataclass(frozen=True)
class DensityError:
    """The RMS error from one index, which is 0 while that is measured."""

    record_s: tuple[float, float]  # outside this span there is no index
    times_s: tuple[float, ...]  # the first is where the measured values end
    heights_m: tuple[float, ...]
    rms: tuple[tuple[float, ...], ...]  # (heights, times)
    rms_with_no_index: tuple[float, ...]  # by height

    def share(self, t_s: np.ndarray, height_m: np.ndarray) -> np.ndarray:
        """Of the density."""
        recorded = (self.record_s[0] <= t_s) & (t_s <= self.record_s[1])
        return np.sum(
            [
                np.interp(height_m, self.heights_m, weights)
                * np.where(recorded, np.interp(t_s, self.times_s, rms), unrecorded)
                for weights, rms, unrecorded in zip(
                    np.eye(len(self.rms)), self.rms, self.rms_with_no_index, strict=True
                )
            ],
            axis=0,
        )

    def acceleration_m_s2(self, flight: Flight, t_s: np.ndarray, states: np.ndarray) -> np.ndarray:
        """That share of the flight's own drag."""
        found = self.share(t_s, np.linalg.norm(states[:, :3], axis=1) - _MEAN_RADIUS_M)
        drag = next(force for force in flight.forces if isinstance(force, Drag))
        rows = np.flatnonzero(found)
        for first in range(0, len(rows), _BATCH):
            some = rows[first : first + _BATCH]
            padded = np.resize(some, _BATCH)
            found[some] *= _drag_m_s2(drag, t_s[padded], states[padded])[: len(some)]
        return found


def density_errors(problem: Problem) -> dict[str, DensityError]:
    """By cause, for a problem with drag. None if every index in reach of its arc is measured."""
    assert problem.origin is not None, "the problem has checked that it has a calendar"
    weather, table = problem.weather(), _table()
    origin_mjd = modified_julian(problem.origin, [0.0]).item()

    def seconds(mjd: float) -> float:
        return float((mjd - origin_mjd) * DAY_S)

    first_s, last_s = problem.span_s()
    if seconds(weather.days[0]) < first_s and last_s + _FARTHEST_S < seconds(weather.ap_until):
        return {}
    level = np.interp(weather.flux_until, weather.days, weather.filled[1])
    level = np.clip(level, table["mean_flux"][0], table["mean_flux"][-1])
    found = {}
    for cause, until in zip(KERNELS, (weather.flux_until, weather.ap_until), strict=True):
        rms = scipy.interpolate.make_interp_spline(table["mean_flux"], table[cause]["rms"], k=1)(
            level
        )
        found[cause] = DensityError(
            (seconds(weather.days[0]), seconds(weather.days[-1] + 1)),
            tuple(seconds(until + lead) for lead in (0, *table["leads_days"])),
            tuple(1e3 * height for height in table["heights_km"]),
            tuple((0.0, *own) for own in rms.T.tolist()),
            tuple(np.maximum(table[cause]["rms_with_no_index"], rms.max(axis=0)).tolist()),
        )
    return found


def size_and_time_scale(cause: str) -> tuple[LogNormal, float]:
    """The size multiplies the RMS. Its mean square is 1, and it gives the record's long tails."""
    log_sd = _table()[cause]["log_sd"]
    return LogNormal(-(log_sd**2), log_sd), _table()[cause]["time_scale_days"] * DAY_S
