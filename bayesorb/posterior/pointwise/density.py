"""A row's density given the other rows, from its residual in a fit that has seen it.

If a linear fit gives a row the residual e and its fitted reading the covariance H, then without
that row, whose noise has the precision P, it would miss by (I - H P)⁻¹ e and have the covariance
(I - H P)⁻¹ H (Rasmussen and Williams 2006, section 5.4.2).
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float
from scipy.stats import norm, t

from bayesorb.inference.model_error.conditional import Conditional
from bayesorb.inference.model_error.kalman import information
from bayesorb.model.layout import Layout
from bayesorb.model.templates import Values, bind
from bayesorb.problem.track import Track

Blocks = Float[np.ndarray, "rows components components"]


@dataclass(frozen=True)
class Deletion:
    """What leaving out each row of a track does to that row's own prediction."""

    stretch: Blocks  # from its residual to its miss
    covariance: Blocks  # of the prediction


def deletions(given: Conditional, with_parameters: bool = False) -> dict[str, Deletion]:
    """By track, with the parameters held; or with those fitted to the other rows too."""
    readings, scales = given.model.readings, given.noise.scales[0]
    columns = given.system.jacobian @ np.linalg.inv(given.factor) if with_parameters else None

    # The covariance of each reading's white residual with each of its row's, in sigmas: I - H P.
    width = int(readings.component.max()) + 1
    left = np.eye(width)[readings.component]
    for one in given.filters:
        rows, taken = one.space.rows, one.taken_by_cells().white[0]
        if columns is not None:
            taken = np.concatenate([taken, one.smoothed(columns, None).white[0]], axis=-1)
        blocks = information(one.stretches).of_readings[0] - taken @ taken.mT
        row = np.where(rows >= 0, readings.row[rows], -1)
        step, first, second = np.nonzero((row[..., None] == row[:, None]) & (row[..., None] >= 0))
        left[rows[step, first], readings.component[rows[step, second]]] = blocks[
            step, first, second
        ]

    found, by_component = {}, [readings.by_track(column) for column in left.T]
    for name, own in readings.by_track(np.where(scales > 0, scales, 1.0)).items():
        count = own.shape[1]
        inverse = np.linalg.inv(np.stack([x[name] for x in by_component[:count]], axis=-1))
        stretch = inverse * own[:, None] / own[..., None]
        found[name] = Deletion(stretch, (inverse - np.eye(count)) / (own[:, None] * own[..., None]))
    return found


def white_noise(
    layout: Layout, track: Track, values: Values
) -> tuple[np.ndarray, np.ndarray | None]:
    """Its level and any degrees of freedom, which broadcast to (draws, rows, components)."""
    noise = bind(layout.sensors[track.label].noise, values)
    levels = np.stack(np.broadcast_arrays(*noise.sigma), axis=-1)[..., None, :]
    dof = None if noise.dof is None else np.asarray(noise.dof)[..., None, None]
    return levels * track.row_noise.independent_sigmas, dof


def log_densities(
    layout: Layout, track: Track, values: Values, residuals: np.ndarray, deletion: Deletion | None
) -> np.ndarray:
    """Of each row, times its weight, from white `residuals` (..., rows, components).

    With no `deletion` nothing ties the rows together.
    """
    scales, dof = white_noise(layout, track, values)
    if deletion is None:
        scores = residuals / scales
    else:
        variances = scales[..., None] ** 2 * np.eye(residuals.shape[-1])
        roots = np.linalg.cholesky(deletion.covariance + variances)
        scores = np.linalg.solve(roots, deletion.stretch @ residuals[..., None])[..., 0]
        scales = np.diagonal(roots, axis1=-2, axis2=-1)
    densities = norm.logpdf(scores) if dof is None else t.logpdf(scores, dof)
    return np.asarray(
        layout.weighting.weights[track.label] * np.sum(densities - np.log(scales), -1)
    )
