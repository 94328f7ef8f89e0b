"""The rival explanation of what looks like an event: one wild reading.

The test is that of the deletion residual (de Jong and Penzer 1998). A wild reading is only set
aside while events are sought; the fit itself keeps it.
"""

from typing import NamedTuple

import numpy as np

from bayesorb.inference.model_error.conditional import Conditional
from bayesorb.inference.model_error.kalman import information


class Wild(NamedTuple):
    log_bayes_factor: float  # that some reading is wild, against none
    columns: np.ndarray  # (readings, components): that row's errors, as standard normals


def wildest(given: Conditional) -> Wild:
    readings, scales = given.model.readings, given.noise.scales[0]
    unknowns = given.system.jacobian @ np.linalg.inv(given.factor)
    misses, precisions = np.zeros(len(scales)), np.zeros(len(scales))  # in sigmas
    for one in given.filters:
        rows, used = one.space.rows, one.space.rows >= 0
        white = one.smoothed(np.c_[given.fitted_residuals, unknowns], None).white[0]
        taken = np.concatenate([white[..., 1:], one.taken_by_cells().white[0]], axis=-1)
        own = information(one.stretches).of_readings[0].diagonal(0, 1, 2) - np.sum(
            taken**2, axis=-1
        )
        precisions[rows[used]] = own = np.maximum(own[used], 1e-12)
        misses[rows[used]] = white[used, 0] / own
    squares = misses**2 * precisions
    worst = np.argmax(squares)
    # Its error's prior sd is its own size, and it could have been any reading.
    occam = np.log1p(squares[worst]) / 2 + np.log(np.count_nonzero(scales))
    row = np.flatnonzero((readings.row == readings.row[worst]) & (scales > 0))
    columns = np.zeros((len(scales), len(row)))
    columns[row, np.arange(len(row))] = misses[worst] / scales[row]
    return Wild(float(squares[worst] / 2 - occam), readings.without_clocks(columns))
