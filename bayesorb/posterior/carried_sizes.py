"""How a fit's noise levels, sizes and time scales become the priors of a later one, and its
unmodelled accelerations go on into that."""

from collections.abc import Mapping

import numpy as np

from bayesorb.model.errors.path_draws import PathDraws
from bayesorb.posterior.record import Record
from bayesorb.problem.parts.earlier import ProcessStates

LEAST_LOG_SD = 0.3  # since they change from day to day
SDS_IN_95 = 2 * 1.96
TIME_SCALE_KEYS = {
    "along": "time_scale",
    "per_rev": "per_rev_time_scale",
    "fast": "fast_time_scale",
}
_SAME_TIME_S = 1e-3  # as a date is written


def process_states(
    record: Record, name: str, last_s: float, draws: Mapping[str, np.ndarray]
) -> ProcessStates | None:
    """By regression on `draws`. None if the run does not have them at `last_s`."""
    modes, keys = record.model_error.perturbations.get(name, []), list(draws)
    if len(modes) != 1 or not isinstance(paths := modes[0].perturbation, PathDraws):
        return None
    end = paths.ends[1]
    if abs(end.anchor_s - last_s) > _SAME_TIME_S or len(modes[0].rows) <= 2 * len(keys):
        return None
    states = np.hstack([part.states.reshape(len(part.states), -1) for part in end.parts])
    known = np.reshape([draws[key] - draws[key].mean() for key in keys], (-1, len(states))).T
    sds, mean = known.std(axis=0), states.mean(axis=0)
    if not sds.all():
        return None
    regression = np.linalg.lstsq(known / sds, states - mean)[0] / sds[:, None]
    return ProcessStates(
        states=tuple(part.process.name for part in end.parts for _ in range(part.states[0].size)),
        time_scales={p.process.name: float(np.median(p.size.time_scale_s)) for p in end.parts},
        mean=mean.tolist(),
        centre={key: float(draws[key].mean()) for key in keys},
        regression=dict(zip(keys, regression.tolist(), strict=True)),
        covariance=np.atleast_2d(np.cov((states - known @ regression).T)).tolist(),
    )
