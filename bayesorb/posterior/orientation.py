"""The error of forecast Earth orientation, in the draws of a satellite's state.

Data that are tied to the ground fix the orbit in the Earth's frame. The orientation's error over
their span then turns the inertial states, and only its later growth turns the Earth-fixed ones.
"""

import numpy as np

from bayesorb.model.environment import Environment
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track
from bayesorb.reference import iers
from bayesorb.reference.constants import EARTH_ROTATION_RAD_S
from bayesorb.reference.time_scales import modified_julian


def with_orientation_error(
    problem: Problem, body: str, t_s: np.ndarray, states: np.ndarray, frame: str | None
) -> np.ndarray:
    """Of inertial states (draws, times, 6) that are to be given in `frame`."""
    if len(states) == 1 or not (sds := orientation_sds_rad(problem, body, t_s, frame)).any():
        return states
    normals = np.random.default_rng(0).normal(size=(len(states), 1, 3))  # the same at every call
    to_fixed = Environment.of(problem).to_fixed(t_s)
    angles = np.einsum("dti,tij->dtj", (normals - normals.mean(axis=0)) * sds, to_fixed)
    return states + np.concatenate([np.cross(angles, x) for x in np.split(states, 2, -1)], axis=-1)


def orientation_sds_rad(
    problem: Problem, body: str, t_s: np.ndarray, frame: str | None
) -> np.ndarray:
    """Of the angles by which that error turns them, (times, 3)."""
    sds = np.zeros((len(t_s), 3))
    # A simulation takes the tables for the truth, unless they are withheld from its fit.
    exact = problem.exact_model or (problem.simulated and problem.as_of is None)
    if exact or problem.origin is None or problem.gravity.body != "earth" or problem.launched:
        return sds

    def sds_rad(times_s: np.ndarray) -> np.ndarray:
        """About the Earth's x, y and z axes, (times, 3)."""
        assert problem.origin is not None
        x, y, ut1_s = iers.forecast_sds(modified_julian(problem.origin, times_s), problem.as_of_mjd)
        return np.column_stack([y, x, EARTH_ROTATION_RAD_S * ut1_s])

    tied = [track.times for track in problem.tracks_of(body) if _is_tied(problem, track)]
    if tied:
        sds += sds_rad(t_s.clip(min(map(np.min, tied)), max(map(np.max, tied))))
    if frame == "ITRF":
        sds -= sds_rad(t_s)
    return sds


def _is_tied(problem: Problem, track: Track) -> bool:
    """Whether its readings, or its observer's place, are given in the Earth's frame."""
    path = problem.ephemeris_of(track.observer)
    on_ground = track.kind_name == "ground_position" or problem.station_of(track.observer)
    return bool(on_ground or "ITRF" in (track.frame, path and path.frame))
