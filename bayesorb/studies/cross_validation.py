"""Which of several models of the same data predicts it best, by leaving out each row."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesorb.posterior.arviz_data import leave_one_out
from bayesorb.posterior.pointwise.left_out import left_out_log_densities
from bayesorb.posterior.pointwise.likelihood import pointwise_log_likelihood
from bayesorb.posterior.rebuilt import Rebuilt
from bayesorb.posterior.record import Record
from bayesorb.problem.track import Track
from bayesorb.runtime import one_blas_thread

_UNRELIABLE_K = 0.7


@dataclass(frozen=True)
class Score:
    """`elpd` is the expected log density of a left-out row, summed over rows: higher is better."""

    run: str
    elpd: float
    behind: float  # the best run of the same data
    behind_se: float
    unreliable_rows: int  # whose Pareto k is above 0.7


def cross_validate(records: Mapping[str, Record]) -> list[list[Score]]:
    """For each set of data that several sampled runs share, their scores, the best first."""
    sharing = defaultdict(list)
    for name, record in records.items():
        if (
            record.settings.method == "nuts"
            and record.can_propagate
            and not record.problem.launched
        ):
            sharing[tuple(sorted(map(_digest, record.problem.tracks)))].append(name)
    return [_scores({n: records[n] for n in names}) for names in sharing.values() if len(names) > 1]


def _order(track: Track) -> np.ndarray:
    return np.lexsort([*track.readings.T, track.times])


def _digest(track: Track) -> bytes:
    return hashlib.sha256(
        np.column_stack([track.times, track.readings])[_order(track)].tobytes()
    ).digest()


@one_blas_thread
def _left_out(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """Each row's log density, and its Pareto k: by PSIS, or with model error in closed form."""
    tracks, closed = sorted(record.problem.tracks, key=_digest), left_out_log_densities(record)
    own = closed or pointwise_log_likelihood(Rebuilt(record))
    rows = np.concatenate([own[t.label][..., _order(t)] for t in tracks], axis=-1)
    return (rows, np.zeros(len(rows))) if closed else leave_one_out(rows)


def _scores(records: Mapping[str, Record]) -> list[Score]:
    results = {name: _left_out(record) for name, record in records.items()}
    ranked = sorted(results, key=lambda name: -results[name][0].sum())
    scores = []
    for name in ranked:
        elpd, shape = results[name]
        gaps = results[ranked[0]][0] - elpd
        error = float(np.sqrt(len(gaps)) * gaps.std())
        scores.append(
            Score(
                name,
                float(elpd.sum()),
                float(gaps.sum()),
                error,
                int(np.sum(shape > _UNRELIABLE_K)),
            )
        )
    return scores
