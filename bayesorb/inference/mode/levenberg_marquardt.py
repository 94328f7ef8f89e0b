"""The posterior's mode, by Levenberg-Marquardt: classical batch least squares, with priors.

The damping is Marquardt's (1963), and the steps are solved by SVD (Nocedal and Wright 2006, 10.3).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesorb.inference.mode.linearisation import Linearisation, Lineariser
from bayesorb.progress import count_step
from bayesorb.stopping import must_stop

MAX_ITERATIONS = 400
_SETTLED = 1e-6  # the gain in log density that a further full step promises
_STALLED = 1e-2  # the same, when round-off stops any step from succeeding
_LOOK_AHEAD = 4  # steps taken before the first is judged; see `_descend`
_SAME_MODE_SDS = 0.3  # far inside a mode's own spread
_MAX_DAMPING = 1e3  # times the greatest curvature: steps are then too short to matter
_NOISE_STEP_SHARES = (1.0, 0.5, 0.1, 0.01)  # a backtracking line search


@dataclass(frozen=True)
class Mode:
    point: Linearisation
    converged: bool

    @property
    def u(self) -> np.ndarray:
        return self.point.u

    @cached_property
    def _inverse_factor(self) -> np.ndarray:
        return np.linalg.inv(np.linalg.qr(self.point.matrix, mode="r"))

    @property
    def grid_error(self) -> float | None:
        """How far its integration may move the answer, in sds, if it has a check of its own."""
        return None

    @property
    def log_constant(self) -> float:
        """What its model's log density lacks, beside those of other modes."""
        return 0.0

    @property
    def log_evidence(self) -> float:
        """The Laplace approximation to the log of the probability about this mode."""
        log_volume = np.sum(np.log(np.abs(np.diag(self._inverse_factor)) * np.sqrt(2 * np.pi)))
        return float(log_volume - self.point.cost + self.log_constant)

    def holds(self, u: np.ndarray) -> bool:
        """Whether `u` is this mode, to a fraction of every parameter's standard deviation."""
        return bool(
            np.all(
                np.abs(u - self.u) < _SAME_MODE_SDS * np.linalg.norm(self._inverse_factor, axis=1)
            )
        )


def find_mode(
    linearise: Lineariser,
    start: np.ndarray,
    known: Sequence[Mode] = (),
    iterations: int = MAX_ITERATIONS,
) -> Mode:
    """Descend from standard coordinates `start`, by turns in the noise levels and in the rest.

    A descent that reaches one of the `known` modes returns it.
    """
    point, damping = linearise(start), 0.0
    if not np.isfinite(point.cost):
        return Mode(point, False)
    motion = ~linearise.is_noise
    for _ in range(iterations):
        count_step()
        for mode in known:
            if mode.point.cost <= point.cost and mode.holds(point.u):
                return mode
        point, noise_gain = _settle_noise(linearise, point)
        stepper = _Stepper(point, motion)
        if stepper.gain + noise_gain < (_STALLED if linearise.assembly.heavy else _SETTLED):
            return Mode(point, True)
        while stepper.gain > _SETTLED / 2:
            trial = _descend(linearise, stepper, damping)
            if trial is not None:
                point, damping = trial, damping / 10
                break
            if stepper.gain < _STALLED and damping >= stepper.weakest:
                return Mode(point, True)
            if damping > _MAX_DAMPING * stepper.stiffest:
                return Mode(point, False)
            damping = max(damping * 10, stepper.weakest)
        if must_stop():  # the noise levels are still those of the point before
            return Mode(_settle_noise(linearise, point)[0], False)
    return Mode(point, stepper.gain + noise_gain < _STALLED)


def improved(
    linearise: Lineariser, point: Linearisation, free: np.ndarray
) -> tuple[Linearisation, float]:
    """A lower point in the `free` coordinates if there is one, and the gain that was promised."""
    stepper, damping = _Stepper(point, free), 0.0
    while stepper.gain > _STALLED and damping < _MAX_DAMPING * stepper.stiffest:
        if (trial := _descend(linearise, stepper, damping)) is not None:
            return trial, stepper.gain
        damping = max(damping * 100, stepper.weakest)
    return point, stepper.gain


class _Stepper:
    """Damped Gauss-Newton steps from one point in the coordinates marked `free`, by SVD."""

    def __init__(self, point: Linearisation, free: np.ndarray) -> None:
        self.point, self.free = point, free
        left, self._singular, self._right = np.linalg.svd(point.matrix[:, free], False)
        self._pull = left.T @ point.offset
        self.gain = float(self._pull @ self._pull / 2)
        self.stiffest = float(self._singular.max(initial=1.0)) ** 2
        self.weakest = float(self._singular.min(initial=np.inf)) ** 2

    def target(self, damping: float, share: float = 1.0) -> np.ndarray:
        u = self.point.u.copy()
        lengths = self._pull * self._singular / (self._singular**2 + damping)
        u[self.free] -= share * lengths @ self._right
        return u


def _descend(linearise: Lineariser, stepper: _Stepper, damping: float) -> Linearisation | None:
    """A point of lower cost, or None.

    A long step along a curved valley climbs its wall, and the next falls back in further on.
    So a step is judged only after a few more, which saves hundreds of short ones.
    """
    origin = stepper.point
    for _ in range(_LOOK_AHEAD):
        trial = linearise(stepper.target(damping))
        if trial.cost < origin.cost:
            return trial
        if not np.isfinite(trial.cost):
            break
        stepper = _Stepper(trial, stepper.free)
        damping = max(10 * damping, stepper.weakest)
    return None


def _settle_noise(linearise: Lineariser, point: Linearisation) -> tuple[Linearisation, float]:
    stepper = _Stepper(point, linearise.is_noise)
    if stepper.gain > _SETTLED / 2:
        for share in _NOISE_STEP_SHARES:
            trial = linearise(stepper.target(0.0, share))
            if trial.cost < point.cost:
                return trial, stepper.gain
    return point, 0.0
