"""Checking the fixed grid against a tight adaptive solve, in units of the noise."""

import numpy as np

from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.model.errors.correlated_noise import stated_noise
from bayesorb.model.layout import Layout
from bayesorb.model.templates import Values, bind
from bayesorb.model.tracks.readings import exact_residuals
from bayesorb.model.tracks.row_weights import independent_share

# No parameter can move by more posterior standard deviations than the measure below.
MAX_GRID_ERROR = 0.1


def grid_error(linearise: Lineariser, u: np.ndarray) -> float:
    """The most that the grid's error can move the answer, in its standard deviations.

    The worst is returned for points `u`, shape (points, parameters). The bound is
    the root sum of squares, over all readings, of that error in sigmas.
    """
    assembly, worst = linearise.assembly, 0.0
    for point in u if assembly.layout.flights else ():
        values = assembly.named(point)
        residuals = assembly.by_track(linearise(point).residuals)
        exact = exact_residuals(assembly.layout, values)
        errors = {label: own - exact[label] for label, own in residuals.items()}
        total = _white_squares(assembly.layout, values, errors, residuals)
        worst = max(worst, float(np.sqrt(total)))
    return worst


def _white_squares(
    layout: Layout, values: Values, errors: dict[str, np.ndarray], residuals: dict[str, np.ndarray]
) -> float:
    """Where correlated noise is still to be inferred, the residuals show how much rows count."""
    total = 0.0
    for track in layout.problem.tracks:
        sigma = np.array(bind(layout.sensors[track.label].noise, values).sigma)
        scores = errors[track.label] / (sigma * track.row_noise.independent_sigmas)
        weights = layout.weighting.weights[track.label]
        if stated_noise(layout.problem, track):
            weights = weights * independent_share(track, residuals[track.label])
        total += float(np.sum(weights @ scores**2))
    return total
