"""A vehicle's readings as bare geometry, against which hundreds of orbits are tried at once."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bayesorb.reference.constants import LIGHT_M_S

SIGHT, RANGE, RATE, FIX = range(4)


@dataclass(frozen=True)
class Arc:
    """One row for each number that was read."""

    kind: np.ndarray  # SIGHT, RANGE, RATE or FIX
    t_s: np.ndarray
    observer: np.ndarray  # (rows, 6)
    line: np.ndarray  # (rows, 3): of sight
    axis: np.ndarray  # (rows, 3): along which an angle or a position is read
    value: np.ndarray
    sigma: np.ndarray
    delayed: np.ndarray  # by the light time: 1 for the vehicle, -1 for the observer, or 0
    biases: np.ndarray  # (rows, biases): what one prior sd of each does
    baseline: np.ndarray  # (rows, 6): from the observer to the sender of a three-way link, or 0

    @classmethod
    def of(
        cls,
        kind: int,
        t_s: np.ndarray,
        observer: ArrayLike,
        *,
        sigma: ArrayLike,
        biases: np.ndarray,
        delayed: int = 0,
        value: ArrayLike = 0,
        line: ArrayLike = 0,
        axis: ArrayLike = 0,
        baseline: ArrayLike = 0,
    ) -> "Arc":
        """Readings of one kind. What is given once holds for every row."""
        rows = len(t_s)
        return cls(
            kind=np.broadcast_to(kind, rows),
            t_s=t_s,
            observer=np.broadcast_to(observer, (rows, 6)),
            line=np.broadcast_to(line, (rows, 3)),
            axis=np.broadcast_to(axis, (rows, 3)),
            value=np.broadcast_to(value, rows),
            sigma=np.broadcast_to(sigma, rows),
            delayed=np.broadcast_to(delayed, rows),
            biases=biases,
            baseline=np.broadcast_to(baseline, (rows, 6)),
        )

    @classmethod
    def joined(cls, parts: list["Arc"]) -> "Arc":
        """In order of time."""
        whole = cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))
        return whole.rows(np.argsort(whole.t_s, kind="stable"))

    @property
    def has_only_ranges(self) -> bool:
        """Whether every reading is a range or a range rate."""
        return bool(np.isin(self.kind, (RANGE, RATE)).all())

    def rows(self, rows: np.ndarray) -> "Arc":
        return Arc(*(getattr(self, field.name)[rows] for field in fields(self)))

    def thinned(self, count: int) -> "Arc":
        """About `count` times of each kind: half evenly in rank, half in the widest gaps left."""
        keep = np.zeros(len(self.t_s), bool)
        for kind in np.unique(self.kind):
            times = np.unique(self.t_s[self.kind == kind])
            chosen = list(times[np.linspace(0, len(times) - 1, count // 2).astype(int)])
            for _ in range(count // 2):
                chosen.append(times[np.abs(times[:, None] - chosen).min(axis=1).argmax()])
            keep |= (self.kind == kind) & np.isin(self.t_s, chosen)
        return self.rows(keep)

    @cached_property
    def _whitener(self) -> tuple[np.ndarray, np.ndarray]:
        """U and d, such that I - U diag(d) U' is the inverse root of the covariance I + B B'."""
        directions, sizes, _ = np.linalg.svd(self.biases / self.sigma[:, None], full_matrices=False)
        return directions, 1 - 1 / np.hypot(1, sizes)

    def residuals(self, path: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """In sigmas, with the biases integrated out. `path` gives states (..., times, 6)."""
        times, places = np.unique(self.t_s, return_inverse=True)
        predicted = self._predicted(states := path(times)[..., places, :], self.observer)
        if self.baseline.any():
            predicted = (predicted + self._predicted(states, self.observer + self.baseline)) / 2
        scores = (predicted - self.value) / self.sigma
        directions, shrinks = self._whitener
        return np.asarray(scores - (scores @ directions * shrinks) @ directions.T)

    def _predicted(self, states: np.ndarray, observer: np.ndarray) -> np.ndarray:
        """The readings of a vehicle with states (..., rows, 6)."""
        offset, motion = np.split(states - observer, 2, axis=-1)

        # The light time to first order, with the sender accelerating as if in a circle.
        delay_s = np.sqrt(_dot(offset, offset)) / LIGHT_M_S * self.delayed
        sender = np.where(self.delayed[:, None] < 0, observer, states)
        r, v = np.split(sender, 2, axis=-1)
        turn_rate_squared = _dot(v, v) / (_dot(r, r) + 1)  # finite at the centre too
        offset = offset - v * delay_s[..., None]
        motion = motion + r * (turn_rate_squared * delay_s)[..., None]

        distance, along = np.sqrt(_dot(offset, offset)), _dot(offset, self.axis)
        # In the stereographic projection about the sight line, so infinite straight behind.
        angle = 2 * along / (distance + _dot(offset, self.line))
        rate = _dot(offset, motion) / (distance + _dot(offset, v) * self.delayed / LIGHT_M_S)
        return np.asarray(np.choose(self.kind, [angle, distance, rate, along]))


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("...i,...i->...", first, second))
