"""How finely a vehicle's tracks can place it, judged before any fit."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bayesorb.initial.guess import guessed_paths
from bayesorb.initial.positions import near_epochs
from bayesorb.model.layout import Layout
from bayesorb.model.templates import bind, references
from bayesorb.model.tracks.readings import exact_residuals
from bayesorb.problem.priors import median
from bayesorb.problem.track import SIGMA_TIME, Track
from bayesorb.reference.constants import LIGHT_M_S, SD_PER_MEDIAN

ORDER = 5  # of the differences that take the orbit's smooth error out of its residuals


def precisions_m(
    layout: Layout, values: Mapping[str, float], vehicles: list[str]
) -> dict[str, float]:
    """The noise of each vehicle's best track, as a distance. `values` are a first guess."""
    layout = near_epochs(layout)
    tracks = [track for track in layout.problem.tracks if track.vehicle in vehicles]
    unknown = [t.label for t in tracks if _may_be_finer(layout, t)]
    residuals = exact_residuals(layout, values, guessed_paths(layout, values)) if unknown else {}
    found: dict[str, dict[str, list[float]]] = {name: {} for name in vehicles}
    for track in tracks:
        levels = np.array(bind(layout.sensors[track.label].noise, values).sigma)
        sigma = float(np.median(levels * track.row_noise.independent_sigmas))
        if track.label in unknown:
            sigma = min(sigma, roughness(track.times, residuals[track.label]))
        in_metres = sigma * _metres_per_unit(layout, values, track)
        found[track.vehicle].setdefault(track.kind_name, []).append(in_metres)
    return {
        name: min((float(np.median(own)) for own in kinds.values()), default=np.inf)
        for name, kinds in found.items()
    }


def _may_be_finer(layout: Layout, track: Track) -> bool:
    """Whether its noise is unknown. Rows that state all their uncertainties tell it roughly."""
    unknown = references(layout.sensors[track.label].noise.sigma)
    return bool(unknown) and not (SIGMA_TIME in track.extras and track.row_sigmas is not None)


def roughness(t_s: np.ndarray, series: np.ndarray) -> float:
    """The sd of white noise on smooth series (n, components), by divided differences.

    Infinite where there are too few times to tell.
    """
    times, rows = np.unique(t_s, return_index=True)
    if len(times) <= 2 * ORDER:
        return np.inf
    return float(SD_PER_MEDIAN * np.median(np.abs(differences(times, series[rows]))))


def differences(t_s: np.ndarray, series: np.ndarray) -> np.ndarray:
    """The divided difference of each ORDER + 1 rows in turn, scaled to the sd of white noise."""
    windows = sliding_window_view(t_s, ORDER + 1)
    gaps = windows[:, :, None] - windows[:, None, :]
    weights = 1 / np.prod(gaps + np.eye(ORDER + 1), axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return np.asarray(np.sum(sliding_window_view(series, ORDER + 1, 0) * weights[:, None], -1))


def _metres_per_unit(layout: Layout, values: Mapping[str, float], track: Track) -> float:
    """With the vehicle's height for its distance, and the time to fly as far for that of a pass."""
    state = np.array(bind(layout.flights[track.vehicle].state, values))
    height_m = max(float(np.linalg.norm(state[:3])) - layout.problem.gravity.radius, 1e5)
    passing_s = height_m / max(float(np.linalg.norm(state[3:])), 1.0)
    per_unit = {"m": 1.0, "m/s": passing_s, "rad": height_m, "rad/s": height_m * passing_s}
    if track.frequency is not None:
        per_unit["Hz"] = passing_s * LIGHT_M_S / median(track.frequency)
    return float(per_unit.get(track.description.unit, np.inf))
