"""How well each row is predicted from all the others, where the model's own error is inferred.

About the heaviest mode the readings are linear in the parameters and in the processes' states, so
all of those are integrated out in closed form. The processes' sizes are the most probable ones.
"""

import numpy as np
from scipy.special import logsumexp

from bayesorb.inference.model_error.conditional import Conditional
from bayesorb.inference.surrogates.accuracy import evenly_spaced
from bayesorb.posterior.pointwise.density import deletions, log_densities
from bayesorb.posterior.rebuilt import Rebuilt
from bayesorb.posterior.record import Record

_DRAWS = 200  # of the noise levels, which are all that is left to average over


def left_out_log_densities(record: Record) -> dict[str, np.ndarray] | None:
    """By track, the log density of each row given all the others. None for an exact model."""
    if not record.model_error.sizes:
        return None
    rebuilt = Rebuilt(record)
    if (mode := rebuilt.inexact_mode(0)) is None:
        return None

    assembly, given = rebuilt.assembly, Conditional(mode.conditional.system, mode.best.scores[None])
    white = given.solution(given.fitted_residuals[:, None]).white[0, :, 0]
    residuals, without = mode.model.readings.by_track(white), deletions(given, with_parameters=True)
    draws = [assembly.named(u) for u in evenly_spaced(rebuilt.u[rebuilt.mode_numbers == 0], _DRAWS)]

    found = {}
    for track in record.problem.tracks:
        own = residuals[track.label], without[track.label]
        each = [log_densities(rebuilt.layout, track, values, *own) for values in draws]
        # The harmonic mean, as the levels' draws have seen the row.
        found[track.label] = np.log(len(each)) - logsumexp(-np.array(each), axis=0)
    return found
