"""Errors in the times of a satellite's angles, where the rows state their uncertainty.

A time that is late by τ changes the angles by their rate times τ, so the error lies along the
apparent path. A clock's error or an observer's reaction is shared by a pass, and each row has an
error of its own as well. The stated uncertainty is nominal: the standard deviation of each part is
inferred for each track.
"""

import math

import numpy as np

from bayesorb.model.errors.process import Process
from bayesorb.model.errors.shared_errors import SharedError
from bayesorb.model.layout import Layout
from bayesorb.model.paths import body_states, observer_states
from bayesorb.model.templates import Values, bind
from bayesorb.motion.grid import DensePath
from bayesorb.problem.priors import LogNormal
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import SIGMA_TIME, Track
from bayesorb.reference.constants import EARTH_ROTATION_RAD_S

_NEW_PASS_S = 1200.0  # a gap between rows
_PASS_SHARE, _ROW_SHARE = 0.7, 0.2  # of the stated uncertainty: the priors' medians
_LOG_SD = 0.8  # observers overstate or understate it by up to a factor of five
_MOST_CELLS = 200  # beyond so many, each row's own error is left to the track's white noise
_DIFFERENCE_RAD = 1e-6


def has_timing_errors(problem: Problem, track: Track) -> bool:
    return SIGMA_TIME in track.extras and not problem.exact_model


def timing_errors(
    layout: Layout, track: Track, values: Values, path: DensePath | None
) -> list[SharedError]:
    """That of each pass, and that of each row. `path` is the vehicle's, if that is propagated."""
    t_s = track.times
    states = path(t_s) if path else body_states(layout, track.vehicle, values, t_s)[0]
    typical_s = float(np.median(track.extras[SIGMA_TIME]))
    weights = _rates(layout, track, values, states) * track.extras[SIGMA_TIME][:, None] / typical_s
    times, rows = np.unique(track.times, return_inverse=True)
    passes = np.cumsum(np.r_[0, np.diff(times) > _NEW_PASS_S])[rows]
    parts = {"pass_timing": (passes, _PASS_SHARE)}
    if len(times) <= _MOST_CELLS:
        parts["row_timing"] = rows, _ROW_SHARE
    found = []
    for name, (cells, share) in parts.items():
        size = LogNormal(math.log(share * typical_s), _LOG_SD)
        process = Process(f"{track.label}.{name}", "s", cells.max() + 1, "independent", size, 1.0)
        found.append(SharedError(process, {track.label: cells}, {track.label: weights}))
    return found


def _rates(layout: Layout, track: Track, values: Values, states: np.ndarray) -> np.ndarray:
    """Of the angles (rows, 2), as the residuals measure them."""
    observer = observer_states(layout, track, values)
    assert observer is not None, "angles are seen from somewhere"
    distances_m = np.linalg.norm(states[:, :3] - observer.r_m.T, axis=1, keepdims=True)
    measurement = bind(layout.sensors[track.label].measurement, values)

    def lines(errors: np.ndarray) -> np.ndarray:
        readings = measurement.with_errors(track.readings, np.tile(errors, (len(states), 1)))
        return np.asarray(measurement.sight_lines(readings, observer))

    sight = lines(np.zeros(2))
    turning = (states[:, 3:] - observer.v_m_s.T) / distances_m
    if track.kind == "az_el":  # whose axes turn with the Earth
        turning -= EARTH_ROTATION_RAD_S * np.cross(observer.known["pole"].T, sight)
    axes = np.stack([lines(step) - lines(-step) for step in _DIFFERENCE_RAD * np.eye(2)], axis=-1)
    return np.asarray((np.linalg.pinv(axes / (2 * _DIFFERENCE_RAD)) @ turning[..., None])[..., 0])
