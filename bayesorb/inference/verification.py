"""Checking the fixed grid against a tight adaptive solve, in units of the noise."""

import numpy as np

from bayesorb.inference.linearisation import Lineariser
from bayesorb.problem.layout import bind
from bayesorb.problem.readings import exact_readings

# No parameter can move by more posterior standard deviations than the measure below.
MAX_GRID_ERROR = 0.1


def grid_error(linearise: Lineariser, u: np.ndarray) -> float:
    """The root sum of squares, over all readings, of the grid's error in sigmas.

    The worst is returned for points `u`, shape (points, parameters).
    """
    assembly, worst = linearise.assembly, 0.0
    for point in u:
        values = assembly.named(point)
        residuals = assembly.by_track(linearise(point).residuals)
        exact = exact_readings(assembly.layout, values)
        squares = 0.0
        for track in assembly.layout.problem.tracks:
            sigma = bind(assembly.layout.sensors[track.label].noise, values).sigma
            error = track.readings - residuals[track.label] - exact[track.label]
            squares += float(np.sum((error / sigma) ** 2))
        worst = max(worst, float(np.sqrt(squares)))
    return worst
