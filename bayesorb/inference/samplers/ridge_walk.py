"""Proposals along a ridge that no polynomial can follow, which is found anew for each.

Given the few most bent directions, Gauss-Newton finds the conditional mode and covariance of all
the others, and those are drawn from that normal.
"""

import numpy as np

from bayesorb.inference.mode.linearisation import Lineariser
from bayesorb.inference.reparam.curvature import Curvature
from bayesorb.inference.samplers.metropolis import Proposals
from bayesorb.inference.samplers.mixture import MAX_DIMENSIONS, Mixture, capped_weights
from bayesorb.progress import Advance

_SHARP = 1.0  # the bend from which a direction is not left to the conditional normal
_NOISE_WIDTH = 1.15  # the noise levels' proposal must be wider than their posterior
_FIRST_WIDTH = 0.6  # sds: near the mode, where the ridge is surely found


def can_walk(curvature: Curvature) -> bool:
    return 0 < int(np.sum(curvature.bends > _SHARP)) <= min(MAX_DIMENSIONS, curvature.size - 1)


class AlongRidge:
    """Completes points in the bent directions, starting from the nearest one already solved."""

    rounds = (100, 150, 250, 300, 400, 400)  # few, as each proposal takes several linearisations

    def __init__(
        self, linearise: Lineariser, curvature: Curvature, rng: np.random.Generator
    ) -> None:
        self._linearise, self._curvature, self._rng = linearise, curvature, rng
        bent = np.flatnonzero(curvature.bends > _SHARP)
        self.held, self._frame = len(bent), curvature.frame(bent)
        self._solved = np.zeros((1, curvature.size))
        self._tangents = [np.eye(curvature.size)[:, : self.held]]
        self._noise_centre = np.zeros(linearise.size - curvature.size)
        self._noises: list[np.ndarray] = []  # of the rounds that adapt
        self.transform, unit = curvature.linear, np.eye(self.held)[None]
        self.first = Mixture(np.ones(1), np.zeros((1, self.held)), _FIRST_WIDTH * unit)

    def thinnings(self, efficiency: float) -> tuple[int, ...]:
        return 1, 2

    def completed(self, x: np.ndarray, adapting: bool, advance: Advance) -> Proposals:
        size, held = self._curvature.size, self.held
        normal = self._rng.normal(size=(len(x), self._linearise.size - held))
        z = np.zeros((len(x), self._linearise.size))
        z[:, size:] = self._noise_centre + _NOISE_WIDTH * normal[:, size - held :]
        target = np.full(len(x), -np.inf)
        density = -0.5 * np.sum(normal**2 + np.log(2 * np.pi), axis=1)
        density -= len(self._noise_centre) * np.log(_NOISE_WIDTH) + self._frame.log_volume
        for row in np.argsort(np.sum(x * x, axis=1)):  # outwards, so that neighbours come first
            nearest = int(np.argmin(np.sum((self._solved[:, :held] - x[row]) ** 2, axis=1)))
            start = self._solved[nearest]
            start = start + self._tangents[nearest] @ (x[row] - start[:held])
            found = self._curvature.conditional(start, self._frame, held)
            advance(1)
            if found is None:
                continue
            mode, factor = found
            z[row, :size] = np.r_[x[row], mode + factor @ normal[row, : size - held]]
            target[row] = -self._linearise(self._standard(z[row])).cost
            density[row] -= np.sum(np.log(np.diag(factor)))
            if adapting:
                self._learn(np.r_[x[row], mode])
        if adapting:
            self._noises.append(z[:, size:])
        return Proposals(x, self._standard(z), target, target - density)

    def fitted(self, proposals: Proposals, log_weights: np.ndarray) -> Mixture:
        weights, noises = capped_weights(log_weights), np.concatenate(self._noises)
        if len(noises) == len(weights):  # while adapting
            self._noise_centre = weights @ noises
        return Mixture.fitted(proposals.x, weights, self._rng)

    def _learn(self, z: np.ndarray) -> None:
        factor = self._curvature.newton(z, self._frame, 0)[1][:, : self.held]
        if np.isfinite(factor).all():
            self._solved = np.vstack([self._solved, z])
            self._tangents.append(factor @ np.linalg.inv(factor[: self.held]))

    def _standard(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(self._frame(z)[0])
