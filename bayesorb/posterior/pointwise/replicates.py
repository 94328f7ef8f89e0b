"""The posterior predictive: what the same flight might have read, with new white noise.

The unmodelled acceleration, the correlated noise and any free clock are unknowns of the flight, so
they are drawn from their posterior, as the parameters are.
"""

from typing import NamedTuple

import numpy as np

from bayesorb.model.layout import Layout
from bayesorb.posterior.pointwise.density import log_densities, white_noise
from bayesorb.posterior.pointwise.white_residuals import batches, kept_count
from bayesorb.posterior.rebuilt import Rebuilt
from bayesorb.problem.track import Track


class Replicates(NamedTuple):
    """By track, at the `kept_draws`."""

    readings: dict[str, np.ndarray]  # (draws, rows, components)
    # Of each observed row, (draws, rows), given all that its replicate was drawn from. Their
    # reciprocals are the importance weights that leave the row out of its own replicates.
    log_densities: dict[str, np.ndarray]


def replicates(rebuilt: Rebuilt, rng: np.random.Generator) -> Replicates:
    layout, count = rebuilt.layout, kept_count(rebuilt.record)
    tracks, weighting = layout.problem.tracks, layout.weighting
    found = {track.label: np.empty((count, *track.readings.shape)) for track in tracks}
    densities = {track.label: np.empty((count, len(track.times))) for track in tracks}
    for batch in batches(rebuilt, rng):
        clocks = rng.normal(size=(len(batch.places), len(weighting.counts)))
        clocks /= np.sqrt(weighting.counts)  # about each epoch's mean residual, in sigmas
        for track in tracks:
            residuals = batch.residuals[track.label]
            sigmas, dof = white_noise(layout, track, batch.values)
            shape = residuals.shape
            scores = rng.normal(size=shape) if dof is None else rng.standard_t(dof, shape)
            if (epochs := weighting.epochs.get(track.label)) is not None:
                residuals = residuals / weighting.inflation[epochs, None]
                residuals = residuals - sigmas * clocks[:, epochs, None]
            found[track.label][batch.places] = _moved(layout, track, sigmas * scores - residuals)
            densities[track.label][batch.places] = log_densities(
                layout, track, batch.values, residuals, None
            )
    return Replicates(found, densities)


def _moved(layout: Layout, track: Track, changes: np.ndarray) -> np.ndarray:
    """The readings whose residuals are greater by `changes`, which are decorrelated."""
    with_errors, observed = layout.sensors[track.label].measurement.with_errors, track.readings
    moved = np.array([with_errors(observed, track.row_noise.recorrelated(x)) for x in changes])
    # An angle that wraps comes back within 0 to 2π, but may have been given within ±π.
    if np.any(with_errors(observed, 0 * observed)[:, 0] - observed[:, 0] > np.pi):
        moved[..., 0] = (moved[..., 0] + np.pi) % (2 * np.pi) - np.pi
    return moved
