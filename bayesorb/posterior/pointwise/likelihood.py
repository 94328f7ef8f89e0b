"""The log density of each row at each draw, given that draw and all the other rows.

The model's own error is integrated out, so the rows are not independent given the parameters. This
is the density that importance sampling then needs for leaving a row out (Bürkner, Gabry and Vehtari
2021). For an exact model it is the row's own term of the likelihood.
"""

import numpy as np

from bayesorb.posterior.pointwise.density import log_densities
from bayesorb.posterior.pointwise.white_residuals import batches, kept_count
from bayesorb.posterior.rebuilt import Rebuilt


def pointwise_log_likelihood(rebuilt: Rebuilt) -> dict[str, np.ndarray]:
    """For each track an array (draws, rows), at the `kept_draws` of one chain after another."""
    tracks, count = rebuilt.layout.problem.tracks, kept_count(rebuilt.record)
    found = {track.label: np.empty((count, len(track.times))) for track in tracks}
    for batch in batches(rebuilt):
        for track in tracks:
            residuals, deletion = (
                batch.residuals[track.label],
                batch.given.deletions.get(track.label),
            )
            found[track.label][batch.places] = log_densities(
                rebuilt.layout, track, batch.values, residuals, deletion
            )
    return found
