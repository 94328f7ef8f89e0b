"""How much each row counts, where rows are not independent."""

from dataclasses import dataclass

import numpy as np

from bayesorb.problem.kinds import RECEIVED_RANGES
from bayesorb.problem.problem import Problem
from bayesorb.problem.track import Track

NEW_NIGHT_S = 8 * 3600.0  # a gap between rows


@dataclass(frozen=True)
class Weighting:
    """`weights` multiply the rows' log densities. `epochs` number the rows that share a free clock.

    Such a clock is integrated out exactly. Each of its n residuals loses their mean and is scaled
    back to the noise level by `inflation`, and then counts as (n - 1) / n of a row. Code and phase
    each have their own, since their noise differs.
    """

    weights: dict[str, np.ndarray]  # by track
    epochs: dict[str, np.ndarray]
    counts: np.ndarray  # of each epoch's rows

    @classmethod
    def of(cls, problem: Problem) -> "Weighting":
        weights = {
            t.label: t.share * (_nightly(t, problem) if t.per_night else np.ones(len(t.times)))
            for t in problem.tracks
        }
        free = [track for track in problem.tracks if problem.has_free_clock(track)]
        if not free:
            return cls(weights, {}, np.zeros(0))
        vehicles = list(problem.vehicles)
        keys = [
            (vehicles.index(t.vehicle), RECEIVED_RANGES.index(t.kind), time)
            for t in free
            for time in t.times.round(6)
        ]
        _, which, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        parts = np.split(which.ravel(), np.cumsum([len(track.times) for track in free])[:-1])
        epochs = {track.label: part for track, part in zip(free, parts, strict=True)}
        kept = {name: weights[name] * (1 - 1 / counts[own]) for name, own in epochs.items()}
        return cls(weights | kept, epochs, counts)

    @property
    def inflation(self) -> np.ndarray:
        return np.sqrt(self.counts / np.maximum(self.counts - 1, 1))

    def without_clocks(self, residuals: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Residuals (n, 1) by track, less their epochs' means and scaled as the model has them."""
        sums = sum(
            np.bincount(e, residuals[k][:, 0], len(self.counts)) for k, e in self.epochs.items()
        )
        return residuals | {
            name: (residuals[name] - (sums / self.counts)[own, None]) * self.inflation[own, None]
            for name, own in self.epochs.items()
        }


def _nightly(track: Track, problem: Problem) -> np.ndarray:
    """An observer's rows of one night count, all together, as no more than `per_night`."""
    alike = [t for t in problem.tracks_of(track.vehicle) if t.observer == track.observer]
    times = np.sort(np.concatenate([t.times for t in alike if t.kind_name == track.kind_name]))
    nights = np.cumsum(np.r_[0, np.diff(times) > NEW_NIGHT_S])
    counts = np.bincount(nights)[nights[np.searchsorted(times, track.times)]]
    return np.asarray(np.minimum(1.0, (track.per_night or 1.0) / counts))
